// Adding, deleting, joining, splitting, reshaping and reordering lines, and changing their regions.

import { call } from "./api.js";
import { t } from "./language.js";
import { refreshPage, showPage } from "./navigation.js";
import { requireSaved } from "./saving.js";
import { currentIndex, emit, lines, state } from "./state.js";
import { toast } from "./toast.js";

let isBusy = false;
let waiting = 0;
let last = Promise.resolve();
let sending = Promise.resolve();

const ids = (list = lines()) => list.map((line) => line.id);

function setBusy(busy) {
  isBusy = busy;
  document.body.classList.toggle("busy", busy);
}

export const isWaiting = () => isBusy || waiting > 0;

/** Do something to the current line: at once, or else after all that is under way, which may change that line. */
export function inTurn(work) {
  const done = isWaiting() ? last.then(() => sending).then(work) : (async () => work())();
  waiting++;
  last = done.catch(() => {}).finally(() => waiting--);
  return done;
}

/** Resolves to the page as the change leaves it, with the cursor in the first new line. */
async function send(method, path, body) {
  const { version } = state.page;
  const before = ids();
  setBusy(true);
  try {
    await requireSaved();
    const seen = { version, lines: Object.fromEntries(lines().map((line) => [line.id, line.version])) };
    const page = await call(method, path, { ...body, seen });
    if (state.page.id === page.id)
      showPage(
        page,
        ids(page.lines).find((lineId) => !before.includes(lineId)),
      );
    emit("edit");
    return page;
  } catch (error) {
    if (error.status === 409) await refreshPage();
    throw error;
  } finally {
    setBusy(false);
  }
}

async function change(method, path, body) {
  while (isBusy) await sending;
  const sent = send(method, path, body);
  sending = sent.catch(() => {});
  return sent;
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

export const restoreLine = (id) => change("POST", `/lines/${id}/restore`, {});

export async function removeLine() {
  const { lineId } = state;
  await reorder(ids().filter((id) => id !== lineId));
  toast(t("The line is deleted."), { action: { label: t("Undo"), run: () => restoreLine(lineId) } });
}

export const addLine = (outline) => change("POST", `/pages/${state.page.id}/lines`, outline);
export const reshapeLine = (id, outline) => change("POST", `/lines/${id}/reshape`, outline);
export const joinWithNext = () => change("POST", `/lines/${state.lineId}/join`, {});

/** `head` is the text before the cursor. */
export const splitLine = (head) => change("POST", `/lines/${state.lineId}/split`, { head });
