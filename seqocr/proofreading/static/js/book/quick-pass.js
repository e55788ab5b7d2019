// @ts-check
// The whole book's doubtful words, one after another, by keyboard.

import { call, get } from "../api.js";
import { fill, html, inScript } from "../dom.js";
import { t } from "../language.js";
import { requireSaved } from "../saving.js";
import { refreshProject } from "../project.js";
import { pageLabel } from "../sidebar.js";
import { toast } from "../toast.js";
import { markedAt, printedAt } from "./places.js";
import { element } from "./types.js";

/** @typedef {{ place: import("./types.js").Place, word: number, choices: [string, string][] }} Doubt */

const MOST_CHOICES = 5;
const COMPOSING = 229;

const dialog = element("quick-pass", HTMLDialogElement);
const input = element("doubt", HTMLInputElement);
const list = element("doubt-choices", HTMLElement);
const failure = element("doubt-error", HTMLElement);
/** @type {Doubt | null} */
let doubt = null;
let active = -1; // the word as it was read
let isWaiting = false;

/** @param {Doubt} current */
const wordOf = ({ place }) => place.text.slice(place.start, place.stop);

/** @param {number} index */
function activate(index) {
  if (!doubt) return;
  const count = list.children.length + 1;
  active = ((index + 1 + count) % count) - 1;
  [...list.children].forEach((item, place) => item.setAttribute("aria-selected", String(place === active)));
  input.value = doubt.choices[active]?.[0] ?? wordOf(doubt);
  input.focus();
  input.select();
}

async function showNext() {
  doubt = await get(`/next-doubt${doubt ? `?line=${doubt.place.line}&word=${doubt.word}` : ""}`);
  if (!doubt) {
    dialog.close();
    return toast(t("That was the last doubtful word."));
  }
  const { place, choices } = doubt;
  fill(
    element("doubt-place", HTMLElement),
    html("small", {}, pageLabel(place.page)),
    printedAt(place),
    markedAt(place),
  );
  /** @type {(choice: [string, string], index: number) => HTMLElement} */
  const itemOf = ([text], index) =>
    html("li", { role: "option", onclick: () => activate(index) }, text || html("em", {}, t("No word here")));
  fill(inScript(list, place), choices.slice(0, MOST_CHOICES).map(itemOf));
  inScript(input, place);
  if (!dialog.open) dialog.showModal();
  activate(-1);
}

/** @param {Doubt} current */
async function settle(current) {
  const { place, word, choices } = current;
  const isChoice = input.value === choices[active]?.[0];
  if (!isChoice && input.value === wordOf(current)) return call("POST", `/lines/${place.line}/words/${word}/accept`);
  const typed = place.text.slice(0, place.start) + input.value + place.text.slice(place.stop);
  const text = isChoice ? choices[active][1] : typed;
  await call("PUT", `/lines/${place.line}`, { version: place.version, text, checked: place.checked });
}

/** @param {boolean} settles  Otherwise the word stays doubtful. */
async function goOn(settles) {
  if (isWaiting || !doubt) return;
  isWaiting = input.readOnly = failure.hidden = true;
  try {
    if (settles) await settle(doubt);
    await showNext();
  } catch (error) {
    failure.textContent = /** @type {Error} */ (error).message;
    failure.hidden = false;
  }
  isWaiting = input.readOnly = false;
}

export async function startQuickPass() {
  await requireSaved();
  doubt = null;
  failure.hidden = true;
  await showNext();
}

input.addEventListener("keydown", (event) => {
  if (event.isComposing || event.keyCode === COMPOSING) return;
  if (event.key === "ArrowDown" || event.key === "ArrowUp") activate(active + (event.key === "ArrowUp" ? -1 : 1));
  else if (event.key === "Enter" || (event.key === "Tab" && !event.shiftKey)) {
    if (!event.repeat) goOn(event.key === "Enter");
  } else return;
  event.preventDefault();
});
element("doubt-accept", HTMLElement).addEventListener("click", () => goOn(true));
element("doubt-skip", HTMLElement).addEventListener("click", () => goOn(false));
dialog.addEventListener("close", refreshProject);
