// @ts-check
// The page's one outbox, joined to the server, to the browser's storage and to the lines that are shown.

import { call } from "./api.js";
import { shown } from "./book/types.js";
import { t } from "./language.js";
import { Outbox } from "./outbox.js";
import { emit, lineById } from "./state.js";

const PATIENCE_MS = 10000;

export const outbox = new Outbox({
  send: (id, { name, ...correction }) =>
    call("PUT", `/lines/${id}`, correction, { name, signal: AbortSignal.timeout(PATIENCE_MS) }),
  storage: () => localStorage,
  prefix: () => `seqocr unsaved ${shown.project.id} `,
  notify(answer) {
    const line = answer && lineById(answer.id);
    if (answer && line) emit("text", Object.assign(line, outbox.withEdits(answer)));
    emit("saving");
  },
});

export async function requireSaved() {
  if (!(await outbox.flush())) throw new Error(t("Some of your edits are not saved yet. Try again once they are."));
}

addEventListener("beforeunload", (event) => {
  if (!outbox.status().unsaved) return;
  outbox.flush();
  event.preventDefault();
});
