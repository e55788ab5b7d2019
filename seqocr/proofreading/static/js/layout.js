// Adding, deleting, joining, splitting, reshaping and reordering lines, and changing their regions.

import { call } from "./api.js";
import { t } from "./language.js";
import { openPage, refreshPage, showPage } from "./navigation.js";
import { requireSaved, tidy } from "./outbox.js";
import { currentIndex, lines, state } from "./state.js";
import { toast } from "./toast.js";
import { Outdated, record, undoStep } from "./undo.js";

let isBusy = false;
let waiting = 0;
let last = Promise.resolve();
let sending = Promise.resolve();

const ids = (list = lines()) => list.map((line) => line.id);
const shapeOf = (page) => ({
  regions: page.regions,
  texts: new Map(page.lines.map((line) => [line.id, tidy(line.text)])),
});

function setBusy(busy) {
  isBusy = busy;
  document.body.classList.toggle("busy", busy);
}

export const isWaiting = () => isBusy || waiting > 0;

/** Do something to the current line: at once, or else after the change that is under way and what waits for it. */
export function inTurn(work) {
  if (!isWaiting()) return work();
  waiting++;
  const done = last.then(() => sending).then(work);
  last = done.catch(() => {}).finally(() => waiting--);
  return done;
}

/** Resolves to the page as the change leaves it, with the cursor in the first new line. */
async function send(method, path, body) {
  const { id, version } = state.page;
  const before = ids();
  setBusy(true);
  try {
    await requireSaved();
    const seen = { version, lines: Object.fromEntries(lines().map((line) => [line.id, line.version])) };
    const page = await call(method, path, { ...body, seen });
    if (state.page.id === id)
      showPage(
        page,
        ids(page.lines).find((lineId) => !before.includes(lineId)),
      );
    return page;
  } catch (error) {
    if (error.status === 409) await refreshPage();
    throw error;
  } finally {
    setBusy(false);
  }
}

function sendAlone(method, path, body) {
  const sent = send(method, path, body);
  sending = sent.catch(() => {});
  return sent;
}

/** Resolves to the step that undoes the change. */
async function change(method, path, body) {
  while (isBusy) await sending;
  const before = shapeOf(state.page);
  const page = await sendAlone(method, path, body);
  async function apply(from, to) {
    if (state.page.id !== page.id) await openPage(page.id);
    const now = shapeOf(state.page);
    const isCorrectedSince = [...now.texts].some(([id, text]) => !to.texts.has(id) && text !== from.texts.get(id));
    if (JSON.stringify(now.regions) !== JSON.stringify(from.regions) || isCorrectedSince) throw new Outdated();
    await sendAlone("PUT", `/pages/${page.id}/regions`, { regions: to.regions });
  }
  return record({ before, after: shapeOf(page), apply });
}

/** `rearranged` makes the new list of regions from the page's. */
export async function restructure(rearranged) {
  while (isBusy) await sending;
  const regions = rearranged(state.page.regions);
  if (JSON.stringify(regions) === JSON.stringify(state.page.regions)) return;
  await change("PUT", `/pages/${state.page.id}/regions`, { regions });
}

export const fillCell = (cell) => change("POST", `/pages/${state.page.id}/cells`, cell);

const reorder = (order) => change("PUT", `/pages/${state.page.id}/order`, { lines: order });

export async function moveLine(from, to) {
  const order = ids();
  if (to < 0 || to >= order.length || to === from) return;
  order.splice(to, 0, ...order.splice(from, 1));
  await reorder(order);
}

export const moveCurrent = (step) => moveLine(currentIndex(), currentIndex() + step);

export async function removeLine() {
  const step = await reorder(ids().filter((id) => id !== state.lineId));
  toast(t("The line is deleted."), { action: { label: t("Undo"), run: () => undoStep(step) } });
}

export const addLine = (outline) => change("POST", `/pages/${state.page.id}/lines`, outline);
export const reshapeLine = (id, outline) => change("POST", `/lines/${id}/reshape`, outline);
export const joinWithNext = () => change("POST", `/lines/${state.lineId}/join`, {});

/** `head` is the text before the cursor. */
export const splitLine = (head) => change("POST", `/lines/${state.lineId}/split`, { head });
