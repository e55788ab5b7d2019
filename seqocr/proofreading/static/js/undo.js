// @ts-check
// Undo and redo, which the server does from the project's log.

import { call } from "./api.js";
import { shown } from "./book/types.js";
import { t } from "./language.js";
import { inTurn } from "./layout.js";
import { openPage } from "./navigation.js";
import { refreshProject } from "./project.js";
import { requireSaved } from "./saving.js";
import { documentOf, on } from "./state.js";
import { toast } from "./toast.js";

/** @type {Record<string, string>} What the open page may not show. */
const NAMES = {
  replace: t("Find and replace"),
  add: t("Adding pages"),
  move: t("Moving a page"),
  remove: t("Removing"),
  restore: t("Restoring"),
  rename: t("Renaming"),
  terms: t("Names and terms"),
  book: t("Title, author or cover"),
  teach: t("Reading with the new model"),
};

/**
 * @param {string} path
 * @param {(what: string) => string} describe
 */
async function reverse(path, describe) {
  await requireSaved();
  /** @type {{ operation: { kind: string, page: number | null, line: number | null } | null, overruled: number }} */
  const { operation, overruled } = await call("POST", path);
  if (!operation) return refreshProject();
  const { kind, page, line } = operation;
  // First, or the lines that have left the page would seem to have been removed by someone else.
  if (!NAMES[kind] && documentOf(page)) await openPage(page, line);
  await refreshProject();
  if (NAMES[kind] && kind !== "replace" && documentOf(page)) await openPage(page);
  if (NAMES[kind]) toast(describe(NAMES[kind]));
  if (overruled) toast(t("Later work at {count} places stays as it is.", { count: overruled }));
}

/** @param {string} [request]  The name of one, to undo that whatever came after it. */
export const undo = (request) =>
  reverse(request ? `/undo?request=${request}` : "/undo", (what) => t("Undone: {what}", { what }));

export const redo = () => reverse("/redo", (what) => t("Redone: {what}", { what }));

/**
 * Say what a request did, and offer to undo it.
 * @param {string} message
 * @param {string} request  Its name.
 */
export function offerUndo(message, request) {
  toast(message, { action: { label: t("Undo"), run: () => inTurn(() => undo(request)) } });
}

/**
 * @param {boolean} canUndo
 * @param {boolean} canRedo
 */
function render(canUndo, canRedo) {
  document.querySelector("[data-command=undo]")?.toggleAttribute("disabled", !canUndo);
  document.querySelector("[data-command=redo]")?.toggleAttribute("disabled", !canRedo);
}

on("project", () => render(shown.project.can_undo, shown.project.can_redo));
on("edit", () => render(true, false));
