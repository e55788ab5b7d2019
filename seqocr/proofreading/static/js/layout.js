// Adding, deleting, joining, splitting, reshaping and reordering lines.

import { call } from "./api.js";
import { openPage, refreshPage, showPage } from "./navigation.js";
import { requireSaved } from "./outbox.js";
import { currentIndex, lines, state } from "./state.js";
import { toast } from "./toast.js";
import { Outdated, record, undo } from "./undo.js";

let isBusy = false;

const ids = (list = lines()) => list.map((line) => line.id);

function setBusy(busy) {
  isBusy = busy;
  document.body.classList.toggle("busy", busy);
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

/** Resolves to whether the change was made; it is not while another is under way. */
async function change(method, path, body) {
  if (isBusy) return false;
  const before = ids();
  const page = await send(method, path, body);
  async function apply(from, to) {
    if (state.page.id !== page.id) await openPage(page.id);
    if (String(ids()) !== String(from)) throw new Outdated();
    await send("PUT", `/pages/${page.id}/order`, { lines: to });
  }
  record({ before, after: ids(page.lines), apply });
  return true;
}

const reorder = (order) => change("PUT", `/pages/${state.page.id}/order`, { lines: order });

export async function moveLine(from, to) {
  const order = ids();
  if (to < 0 || to >= order.length || to === from) return;
  order.splice(to, 0, ...order.splice(from, 1));
  await reorder(order);
}

export const moveCurrent = (step) => moveLine(currentIndex(), currentIndex() + step);

export async function removeLine() {
  if (await reorder(ids().filter((id) => id !== state.lineId))) {
    toast("The line is deleted.", { action: { label: "Undo", run: undo } });
  }
}

export const addLine = (outline) => change("POST", `/pages/${state.page.id}/lines`, outline);
export const reshapeLine = (id, outline) => change("POST", `/lines/${id}/reshape`, outline);
export const joinWithNext = () => change("POST", `/lines/${state.lineId}/join`, {});

/** `head` is the text before the cursor. */
export const splitLine = (head) => change("POST", `/lines/${state.lineId}/split`, { head });
