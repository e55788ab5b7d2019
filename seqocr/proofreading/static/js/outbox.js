// Edits of text on their way to the server. Each is kept, in the browser's storage too, until the server has it.

import { call } from "./api.js";
import { t } from "./language.js";
import { emit, lineById, state } from "./state.js";

const TYPING_PAUSE_MS = 400;
const RETRY_MS = 1500;
const PATIENCE_MS = 10000;
const TAB = Math.random().toString(36).slice(2);

const pending = new Map(); // by line id: the text, the mark, and the version on which they are based
const saved = new Map(); // by line id: the server's last answer, and the text as it was typed
let recovered = []; // the storage keys of edits that other tabs left
let failure = null;
let sending = null;
let timer = null;

const storagePrefix = () => `seqocr unsaved ${state.project.id} `;

function persist(id) {
  const key = `${storagePrefix()}${id} ${TAB}`;
  try {
    if (pending.has(id)) localStorage.setItem(key, JSON.stringify(pending.get(id)));
    else localStorage.removeItem(key);
  } catch {
    // Storage is full or forbidden. The edit is still in memory, and closing the tab asks first.
  }
  emit("saving");
}

/** The text as the server will store it. */
export const tidy = (text) => text.normalize("NFC").split(/\s+/).filter(Boolean).join(" ");

export function status() {
  return { unsaved: pending.size, failure, conflict: [...pending.values()].find((edit) => edit.conflict) };
}

/** Save a line as it now stands. */
export function queue(line, soon = false) {
  const { id, text, checked, version, script, direction } = line;
  const edit = pending.get(id) ?? { id, version, script, direction, unanswered: [] };
  pending.set(id, Object.assign(edit, { text, checked }));
  persist(id);
  clearTimeout(timer);
  timer = setTimeout(flush, soon ? 0 : TYPING_PAUSE_MS);
}

function accept(edit, sent, answer) {
  saved.set(edit.id, { answer, typed: sent.text });
  Object.assign(edit, { version: answer.version, unanswered: [] });
  if (edit.text === sent.text && edit.checked === sent.checked) pending.delete(edit.id);
  const line = lineById(edit.id);
  if (line) emit("text", Object.assign(line, withEdits(answer)));
}

async function send(edit) {
  const sent = { text: edit.text, checked: edit.checked, version: edit.version };
  if (!edit.unanswered.includes(tidy(sent.text))) edit.unanswered.push(tidy(sent.text));
  persist(edit.id);
  try {
    accept(edit, sent, await call("PUT", `/lines/${edit.id}`, sent, AbortSignal.timeout(PATIENCE_MS)));
  } catch (error) {
    if (![404, 409, 422].includes(error.status)) throw error;
    const theirs = error.body?.line ?? null;
    // The server may have stored an earlier try, and died before it could say so.
    if (theirs && edit.unanswered.includes(theirs.text)) edit.version = theirs.version;
    else edit.conflict = { theirs, cause: error.message };
  }
  persist(edit.id);
}

async function sendAll() {
  function next() {
    takeRecovered();
    return [...pending.values()].find((edit) => !edit.conflict);
  }
  try {
    for (let edit = next(); edit; edit = next()) await send(edit);
    failure = null;
  } catch (error) {
    failure = error;
    timer = setTimeout(flush, RETRY_MS);
  }
  emit("saving");
}

/** Send everything now. Resolves to whether all is saved. */
export async function flush() {
  clearTimeout(timer);
  sending ??= sendAll().finally(() => (sending = null));
  await sending;
  return pending.size === 0;
}

export async function requireSaved() {
  if (!(await flush())) throw new Error(t("Some of your edits are not saved yet. Try again once they are."));
}

/** A line from the server, brought up to what this tab has typed or saved since. */
export function withEdits(line) {
  const last = saved.get(line.id);
  const newest = last && last.answer.version > line.version ? last.answer : line;
  const edit = pending.get(line.id);
  if (edit) return { ...newest, text: edit.text, checked: edit.checked, version: edit.version };
  // The server drops a space at the end, which someone who has paused between two words still needs.
  return last?.answer.text === newest.text ? { ...newest, text: last.typed } : newest;
}

/** End a conflict, by saving this tab's text over the other, or by giving it up. */
export function settle(edit, keepMine) {
  if (keepMine) Object.assign(edit, { version: edit.conflict.theirs.version, conflict: null });
  else pending.delete(edit.id);
  persist(edit.id);
  return flush();
}

/** Take over what a tab that was closed, or crashed, had not saved. */
export function recover() {
  let keys = [];
  try {
    keys = Object.keys(localStorage).filter((key) => key.startsWith(storagePrefix()) && !key.endsWith(TAB));
  } catch {
    // Storage is forbidden, so nothing was kept.
  }
  recovered = keys;
  return flush();
}

/** A second tab's text for a line waits until the first is saved, and then meets it as a conflict. */
function takeRecovered() {
  recovered = recovered.filter((key) => {
    const stored = localStorage.getItem(key);
    const edit = stored && { ...JSON.parse(stored), conflict: null };
    if (edit && pending.has(edit.id)) return true;
    if (edit) pending.set(edit.id, edit);
    if (edit) persist(edit.id);
    localStorage.removeItem(key);
    return false;
  });
}

addEventListener("beforeunload", (event) => {
  if (!pending.size) return;
  flush();
  event.preventDefault();
});
