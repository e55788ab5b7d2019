// On-screen keys, for the letters and marks that a keyboard may lack.

import { byId, fill, html } from "./dom.js";
import { backspace, focusInput, typeText } from "./editor.js";
import { t } from "./language.js";
import { prefer, preference } from "./preferences.js";
import { currentLine, on } from "./state.js";

const plain = (letters) => [...letters].map((text) => ({ text, name: text }));
const mark = (text, name) => ({ text, name, face: `\u0640${text}\u0640`, kind: "mark" });

const SETS = {
  "Urdu marks": {
    label: t("Urdu marks"),
    script: "urdu",
    keys: [
      { text: "\u200c", name: t("Zero-width non-joiner (U+200C)"), face: "ZWNJ", kind: "named" },
      mark("\u064e", t("Zabar")),
      mark("\u0650", t("Zer")),
      mark("\u064f", t("Pesh")),
      mark("\u0651", t("Tashdid")),
      mark("\u0652", t("Jazm")),
      mark("\u064b", t("Do zabar")),
      mark("\u064d", t("Do zer")),
      mark("\u064c", t("Do pesh")),
      mark("\u0670", t("Khara zabar")),
      mark("\u0656", t("Khari zer")),
      mark("\u0657", t("Ulta pesh")),
      mark("\u0653", t("Madd")),
      mark("\u0654", t("Hamza above")),
      mark("\u0658", t("Nun ghunna mark")),
      mark("\u0614", t("Takhallus")),
      mark("\u0610", t("Sallallahu alaihi wasallam")),
      mark("\u0611", t("Alaihis salam")),
      mark("\u0612", t("Rahmatullah alaih")),
      mark("\u0613", t("Radi allahu anhu")),
      ...plain("ﷺ۔،؛؟٪؎؏‘’“”۰۱۲۳۴۵۶۷۸۹"),
    ],
  },
  "Urdu letters": {
    label: t("Urdu letters"),
    script: "urdu",
    keys: plain("اآبپتٹثجچحخدڈذرڑزژسشصضطظعغفقکگلمنںوؤہۂۃھءئیےۓ"),
  },
  Arabic: { label: t("Arabic"), script: "urdu", keys: plain("أإآيىكهةؤئء٠١٢٣٤٥٦٧٨٩") },
  Tifinagh: { label: t("Tifinagh"), script: "tifinagh", keys: plain("ⴰⴱⴳⴷⴹⴻⴼⴽⵀⵃⵄⵅⵇⵉⵊⵍⵎⵏⵓⵔⵕⵖⵙⵚⵛⵜⵟⵡⵢⵣⵥⵯ") },
  "More Tifinagh": { label: t("More Tifinagh"), script: "tifinagh", keys: plain("ⴲⴴⴵⴶⴸⴺⴾⴿⵁⵂⵆⵈⵋⵌⵐⵑⵒⵗⵘⵝⵞⵠⵤⵦⵧ⵰") },
  Latin: { label: t("Latin"), script: "latin", keys: plain("ɣɛḍḥṛṣṭẓčǧʷéèêàâçîôùû«»") },
};

const EDITING = [
  { text: " ", name: t("Space"), face: "␣" },
  { name: t("Backspace"), face: "⌫" },
];

const panel = byId("keys");
const caps = byId("key-caps");
let shown = null;

function showSet(name) {
  shown = name;
  const { script, keys } = SETS[name];
  const type = (key) => currentLine() && (key.text ? typeText(key.text) : backspace());
  const capOf = (key, index) =>
    html(
      "button",
      { class: key.kind, title: key.name, "aria-label": key.name, tabindex: index ? -1 : 0, onclick: () => type(key) },
      key.face ?? key.text,
    );
  caps.dataset.keys = script;
  caps.dir = script === "urdu" ? "rtl" : "ltr";
  fill(caps, [...keys, ...EDITING].map(capOf));
  for (const tab of byId("key-sets").children) tab.setAttribute("aria-pressed", tab.dataset.set === name);
}

function followLine() {
  const script = currentLine()?.script;
  if (SETS[shown]?.script !== script)
    showSet(Object.keys(SETS).find((name) => SETS[name].script === script) ?? shown ?? "Urdu marks");
}

function setShown(visible) {
  panel.hidden = !visible;
  byId("keys-switch").setAttribute("aria-pressed", visible);
  prefer("keys", visible);
}

export function toggleKeys() {
  setShown(panel.hidden);
  focusInput();
}

/** Move between the input and the keys, where the arrows choose one and Enter types it. */
export function focusKeys() {
  if (panel.contains(document.activeElement)) return focusInput();
  setShown(true);
  caps.firstElementChild.focus();
}

function nearestInRow(cap, step) {
  const from = cap.getBoundingClientRect();
  const distance = (other) => {
    const to = other.getBoundingClientRect();
    return Math.hypot(to.left - from.left, 4 * (to.top - from.top - step * from.height));
  };
  return [...caps.children].reduce((best, other) => (distance(other) < distance(best) ? other : best));
}

panel.addEventListener("keydown", (event) => {
  const cap = event.target;
  const forwards = caps.dir === "rtl" ? "ArrowLeft" : "ArrowRight";
  if (event.key === "Escape") focusInput();
  else if (!caps.contains(cap) || !event.key.startsWith("Arrow")) return;
  else if (event.key === "ArrowDown" || event.key === "ArrowUp")
    nearestInRow(cap, event.key === "ArrowDown" ? 1 : -1).focus();
  else (event.key === forwards ? cap.nextElementSibling : cap.previousElementSibling)?.focus();
  event.preventDefault();
});
panel.addEventListener("mousedown", (event) => event.preventDefault()); // the cursor stays in the text
fill(
  byId("key-sets"),
  Object.keys(SETS).map((name) =>
    html("button", { class: "quiet", "data-set": name, onclick: () => showSet(name) }, SETS[name].label),
  ),
);
showSet("Urdu marks");
setShown(preference("keys") === "true");
on("select", followLine);
