// @ts-check
// Find and replace over the book, and the offer to make a correction at its other places.

import { call, get } from "../api.js";
import { fill, html } from "../dom.js";
import { t } from "../language.js";
import { newName } from "../outbox.js";
import { outbox, requireSaved } from "../saving.js";
import { refreshProject } from "../project.js";
import { pageLabel } from "../sidebar.js";
import { complain, toast } from "../toast.js";
import { offerUndo } from "../undo.js";
import { markedAt, printedAt } from "./places.js";
import { element } from "./types.js";

/** @import { Place } from "./types.js" */

const TYPING_PAUSE_MS = 250;

const dialog = element("replace", HTMLDialogElement);
const [find, replacement, wholeWords, sparesChecked] = ["find", "replacement", "whole-words", "spares-checked"].map(
  (id) => element(id, HTMLInputElement),
);
const confirm = element("replace-all", HTMLButtonElement);
/** @type {Set<Place>} */
const spared = new Set();
let count = 0;
let timer = 0;

const sought = () => ({ find: find.value, whole_words: wholeWords.checked, spares_checked: sparesChecked.checked });

function renderCount() {
  confirm.textContent = t("Replace at {count} places", { count: count - spared.size });
  confirm.disabled = count === spared.size;
}

/** @param {Place} place */
function cardOf(place) {
  const box = html("input", { type: "checkbox", checked: true });
  box.addEventListener("change", () => {
    if (box.checked) spared.delete(place);
    else spared.add(place);
    renderCount();
  });
  return html(
    "label",
    { class: "card place" },
    box,
    html("small", {}, pageLabel(place.page)),
    printedAt(place),
    markedAt(place),
  );
}

async function search() {
  const asked = JSON.stringify(sought());
  const query = new URLSearchParams(Object.entries(sought()).map(([name, value]) => [name, String(value)]));
  /** @type {{ places: Place[], count: number }} */
  const found = await get(`/places?${query}`);
  if (asked !== JSON.stringify(sought())) return;
  count = found.count;
  spared.clear();
  const more = count - found.places.length;
  fill(
    element("places", HTMLElement),
    found.places.map(cardOf),
    more > 0 &&
      html("p", { class: "muted" }, t("{count} more places are not shown, and will be replaced too.", { count: more })),
    Boolean(find.value) && !count && html("p", { class: "muted" }, t("Nothing found")),
  );
  renderCount();
}

/** @param {{ find: string, replacement: string }} [offer] */
export async function showReplace(offer) {
  await requireSaved();
  if (offer) {
    [find.value, replacement.value] = [offer.find, offer.replacement];
    wholeWords.checked = sparesChecked.checked = true;
  }
  await search();
  dialog.showModal();
  (offer ? confirm : find).focus();
}

/**
 * After a line is checked, offer its corrections where the same words stand.
 * @param {number} lineId
 */
export async function offerRepeats(lineId) {
  if (!(await outbox.flush())) return;
  for (const repeat of await get(`/lines/${lineId}/repeats`)) {
    const action = { label: t("Review"), run: () => showReplace(repeat) };
    toast(t("“{find}” stands at {count} other places. Make it “{replacement}” there too?", repeat), { action });
  }
}

async function replaceAll() {
  confirm.disabled = true;
  const places = [...spared].map((place) => [place.line, place.start]);
  const name = newName();
  const wanted = { ...sought(), replacement: replacement.value, spared: places };
  const { lines } = await call("POST", "/replace", wanted, { name }).finally(renderCount);
  dialog.close();
  await refreshProject();
  offerUndo(t("Changed {count} lines.", { count: lines }), name);
}

for (const input of [find, wholeWords, sparesChecked]) {
  input.addEventListener("input", () => {
    confirm.disabled = true; // until the places that it would change are shown
    clearTimeout(timer);
    timer = setTimeout(() => search().catch(complain), TYPING_PAUSE_MS);
  });
}
confirm.addEventListener("click", () => replaceAll().catch(complain));
