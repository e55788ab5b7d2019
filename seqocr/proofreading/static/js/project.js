// Keeps the list of documents fresh, as pages are read and other tabs work.

import { get } from "./api.js";
import { followProject } from "./navigation.js";
import { outbox } from "./saving.js";
import { allPages, emit, state } from "./state.js";

const BUSY_POLL_MS = 500;
const IDLE_POLL_MS = 2000;

let last = Promise.resolve();
let timer = null;

export const isUnread = (page) => page.state === "waiting" || page.state === "stale";

async function fetchProject() {
  const isFirst = !state.project;
  try {
    const changed = await get(`/project?since=${state.project?.revision ?? ""}`);
    if (changed) {
      state.project = changed;
      document.body.dataset.view = changed.documents.length ? "project" : "welcome";
      emit("project");
    }
    if (isFirst) await outbox.recover();
    await followProject();
    emit("contact", null);
  } catch (error) {
    emit("contact", error);
  }
  clearTimeout(timer);
  timer = setTimeout(refreshProject, state.project && allPages().some(isUnread) ? BUSY_POLL_MS : IDLE_POLL_MS);
}

/** One at a time, so that an older answer never follows a newer. */
export function refreshProject() {
  last = last.then(fetchProject);
  return last;
}

addEventListener("focus", refreshProject);
