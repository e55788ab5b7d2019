// Which page is open, and which line is current.

import { get } from "./api.js";
import { t } from "./language.js";
import { outbox } from "./saving.js";
import { prefer, preference } from "./preferences.js";
import { allPages, currentIndex, emit, lineById, lines, state } from "./state.js";
import { toast } from "./toast.js";

let latestRequest = 0;
let lastPlace = 0; // of the open page among all, for when it is removed
let opening = null; // the id of the page that is on its way

/** `focus` puts the cursor in the line's input. */
export function selectLine(id, focus = true) {
  state.lineId = id ?? null;
  emit("select", { focus });
}

/** Show a page as the server sent it, with the cursor in `lineId`, or else where it was or is first needed. */
export function showPage(page, lineId, focus = true) {
  const previous = state.lineId;
  const place = page.id === state.page?.id ? currentIndex() : -1;
  state.page = { ...page, lines: page.lines.map((line) => outbox.withEdits(line)) };
  const nearest = lines()[Math.min(place, lines().length - 1)];
  const firstUnchecked = lines().find((line) => !line.checked) ?? lines()[0];
  state.lineId = (lineById(lineId) ?? lineById(previous) ?? nearest ?? firstUnchecked)?.id ?? null;
  history.replaceState(null, "", `#page=${page.id}`);
  prefer(`page ${state.project.id}`, page.id);
  lastPlace = Math.max(
    allPages().findIndex(({ id }) => id === page.id),
    0,
  );
  emit("page");
  if (focus || state.lineId !== previous) emit("select", { focus });
}

export async function openPage(id, lineId, focus = true) {
  const request = ++latestRequest;
  opening = id;
  outbox.flush();
  try {
    const page = await get(`/pages/${id}`);
    if (request === latestRequest) showPage(page, lineId, focus);
  } finally {
    if (request === latestRequest) opening = null;
  }
}

export async function openLine(pageId, lineId, focus = true) {
  if (pageId === state.page?.id && lineById(lineId)) selectLine(lineId, focus);
  else await openPage(pageId, lineId, focus);
}

/** Take in what has changed on the open page, without disturbing the user. */
export async function refreshPage() {
  const id = state.page.id;
  const page = await get(`/pages/${id}`);
  if (state.page?.id !== id || page.revision < state.page.revision) return;
  const isGone = state.lineId && lines().length && !page.lines.some((line) => line.id === state.lineId);
  const isWanted = !lines().length && !document.activeElement.matches("input, dialog *");
  const hadNoLine = lines().length && !state.lineId;
  showPage(page, state.lineId, isWanted);
  // What is typed next must not go into another line.
  if (isGone || hadNoLine) selectLine(null, false);
  if (isGone && page.lines.length)
    toast(t("The line that you were in was removed or replaced elsewhere. Click a line to go on."));
}

/** Keep the open page in step with the project's list. */
export async function followProject() {
  if (opening !== null) return;
  const pages = allPages();
  const listed = pages.find((page) => page.id === state.page?.id);
  if (listed) {
    lastPlace = pages.indexOf(listed);
    if (listed.revision > state.page.revision) await refreshPage();
  } else if (pages.length) {
    const last = Number(
      new URLSearchParams(location.hash.slice(1)).get("page") ?? preference(`page ${state.project.id}`),
    );
    await openPage((pages.find((page) => page.id === last) ?? pages[Math.min(lastPlace, pages.length - 1)]).id);
  } else if (state.page) {
    Object.assign(state, { page: null, lineId: null });
    emit("page");
  }
}

function neighbour(step, needsText = false) {
  const id = opening ?? state.page?.id;
  const pages = allPages().filter((page) => !needsText || page.id === id || page.lines || page.state === "waiting");
  return pages[pages.findIndex((page) => page.id === id) + step];
}

export async function stepPage(step) {
  if (neighbour(step)) await openPage(neighbour(step).id);
}

/** Go to the next or the previous line, over the page's edge too. Resolves to whether there was one. */
export async function stepLine(step) {
  const line = lines()[currentIndex() + step];
  if (line) selectLine(line.id);
  else if (opening !== null)
    return true; // a key that is held down must not skip pages
  else if (!neighbour(step, true)) return false;
  else {
    await openPage(neighbour(step, true).id);
    selectLine(lines().at(step > 0 ? 0 : -1)?.id);
  }
  return true;
}

export async function nextDoubtful() {
  await outbox.flush();
  const found = await get(`/pages/${state.page.id}/next-doubtful${state.lineId ? `?after=${state.lineId}` : ""}`);
  if (found) await openLine(found.page, found.id);
  else toast(t("No doubtful lines are left."));
}
