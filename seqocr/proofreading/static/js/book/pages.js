// @ts-check
// Arranging a book: moving, turning, inserting, replacing, removing and restoring its pages, and renaming it.

import { call } from "../api.js";
import { fill, html } from "../dom.js";
import { t } from "../language.js";
import { inTurn } from "../layout.js";
import { newName } from "../outbox.js";
import { requireSaved } from "../saving.js";
import { refreshProject } from "../project.js";
import { on } from "../state.js";
import { complain } from "../toast.js";
import { offerUndo } from "../undo.js";
import { element, shown } from "./types.js";
import { chooseFilesFor } from "./uploads.js";

/** @import { Book } from "./types.js" */

const DRAGGED_PAGE = "application/x-seqocr-page";

const dialog = element("arrange", HTMLDialogElement);
const nameField = element("document-name", HTMLInputElement);
const placeField = element("page-place", HTMLInputElement);
const bookField = element("page-document", HTMLSelectElement);
const sidebar = element("documents", HTMLElement);

/** @param {number} page */
const bookOf = (page) => shown.project.documents.find((book) => book.pages.some(({ id }) => id === page));

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<string>} The request's name.
 */
async function change(method, path, body) {
  const name = newName();
  await requireSaved();
  await call(method, path, body, { name });
  await refreshProject();
  return name;
}

/**
 * @param {number} page
 * @param {Book} book
 * @param {number} place  That it will have, from 0.
 */
function move(page, book, place) {
  const before = book.pages.filter(({ id }) => id !== page)[Math.max(place, 0)]?.id;
  return change("PUT", `/pages/${page}/place`, { document: book.id, before });
}

/** @param {string} path */
async function remove(path) {
  offerUndo(t("The page is removed."), await change("DELETE", path));
}

/** @type {Record<string, (page: number, book: Book, place: number) => unknown>} */
const ACTIONS = {
  earlier: (page, book, place) => move(page, book, place - 1),
  later: (page, book, place) => move(page, book, place + 1),
  anticlockwise: (page) => change("POST", `/pages/${page}/turn`, { quarters: 3 }),
  clockwise: (page) => change("POST", `/pages/${page}/turn`, { quarters: 1 }),
  insertBefore: (page) => chooseFilesFor({ before: page }),
  insertAfter(_, book, place) {
    const next = book.pages[place + 1];
    chooseFilesFor(next ? { before: next.id } : { document: book.id });
  },
  replace: (page) => chooseFilesFor({ instead_of: page }),
  remove: (page) => remove(`/pages/${page}`),
};

/** @param {(page: number, book: Book, place: number) => unknown} action */
async function onOpenPage(action) {
  const page = shown.page?.id ?? 0;
  const book = bookOf(page);
  const place = book?.pages.findIndex(({ id }) => id === page) ?? 0;
  try {
    if (book) await action(page, book, place);
  } catch (error) {
    complain(error);
  }
}

/** @type {(page: number, book: Book, place: number) => void} */
function render(_, book, place) {
  if (document.activeElement !== nameField) nameField.value = book.name;
  placeField.value = String(place + 1);
  placeField.max = String(book.pages.length);
  fill(
    bookField,
    shown.project.documents.map(({ id, name }) => html("option", { value: id, selected: id === book.id }, name)),
  );
}

export function showArrange() {
  onOpenPage(render);
  dialog.showModal();
}

function renderRemoved() {
  const { removed_documents: books, removed_pages: pages } = shown.project;
  /** @type {(name: string, path: string) => HTMLElement} */
  function rowOf(name, path) {
    const onclick = () => change("POST", `${path}/restore`).catch(complain);
    return html("div", { class: "row" }, html("bdi", {}, name), html("button", { onclick }, t("Restore")));
  }
  const panel = element("removed", HTMLElement);
  panel.hidden = !books.length && !pages.length;
  // With nothing else in the project, there is no sidebar to hold it.
  element(shown.project.documents.length ? "sidebar" : "welcome", HTMLElement).append(panel);
  fill(
    element("removed-list", HTMLElement),
    books.map(({ id, name }) => rowOf(name, `/documents/${id}`)),
    pages.map(({ id, name, number }) => rowOf(number > 1 ? `${name} (${number})` : name, `/pages/${id}`)),
  );
}

/** @param {Event} event */
const pageAt = (event) => Number(/** @type {Element} */ (event.target).closest(".page")?.getAttribute("data-id"));

for (const button of dialog.querySelectorAll("button[data-action]")) {
  const name = button.getAttribute("data-action") ?? "";
  button.addEventListener("click", () => {
    if (button.hasAttribute("data-repeats")) return inTurn(() => onOpenPage(ACTIONS[name]));
    dialog.close();
    onOpenPage(ACTIONS[name]);
  });
}
nameField.addEventListener("change", () =>
  onOpenPage((_, book) => change("PUT", `/documents/${book.id}/name`, { name: nameField.value })),
);
placeField.addEventListener("change", () => onOpenPage((page, book) => move(page, book, placeField.valueAsNumber - 1)));
bookField.addEventListener("change", () =>
  onOpenPage((page) => change("PUT", `/pages/${page}/place`, { document: Number(bookField.value) })),
);
sidebar.addEventListener("dragstart", (event) => event.dataTransfer?.setData(DRAGGED_PAGE, String(pageAt(event))));
sidebar.addEventListener("dragover", (event) => {
  if (event.dataTransfer?.types.includes(DRAGGED_PAGE) && pageAt(event)) event.preventDefault();
});
sidebar.addEventListener("drop", (event) => {
  const [page, target] = [Number(event.dataTransfer?.getData(DRAGGED_PAGE)), pageAt(event)];
  const book = bookOf(target);
  if (!page || !book || page === target) return;
  event.preventDefault();
  const place = book.pages.findIndex(({ id }) => id === target);
  move(page, book, place).catch(complain);
});
on("project", renderRemoved);
on("project page", () => dialog.open && onOpenPage(render));
