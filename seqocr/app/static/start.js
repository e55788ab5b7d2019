// @ts-check
// The start page: the user's books, a new one, and Quit.

import { language, t } from "/static/js/language.js";
import "/static/js/theme.js";
import { call, Problem } from "./server.js";
import { openInTab } from "./tabs.js";

/** @typedef {{id: string, name: string, changed: number, is_open: boolean}} Book */
/** @typedef {{folder: string, books: Book[], teaching: "ready" | "installer" | "pip", version: string}} Shelf */

const DATES = new Intl.DateTimeFormat(language, { dateStyle: "long", timeStyle: "short" });

/**
 * @param {string} selector
 * @param {ParentNode} [root]
 */
const find = (selector, root = document) => /** @type {HTMLElement} */ (root.querySelector(selector));

const nameField = /** @type {HTMLInputElement} */ (find("#name"));
const dialog = /** @type {HTMLDialogElement} */ (find("#confirm"));
const template = /** @type {HTMLTemplateElement} */ (find("#shelved"));

/** @type {Book[]} */
let books = [];
/** What is being done, so that a double click does it once. */
const underWay = new Set();

/** @param {Problem | null} problem */
function say(problem) {
  find("#problem").hidden = !problem;
  find("#problem").dataset.code = problem?.code;
  find("#cause").textContent = problem?.message ?? "";
  find("#detail").textContent = problem?.detail ?? "";
  if (problem) find("#problem").scrollIntoView({ block: "nearest" });
}

/** @param {unknown} error */
function report(error) {
  if (!(error instanceof Problem)) throw error;
  say(error);
}

/**
 * @param {string} key
 * @param {() => Promise<void>} work
 */
async function attempt(key, work) {
  if (underWay.has(key)) return;
  underWay.add(key);
  say(null);
  await work().catch(report);
  await refresh();
  underWay.delete(key);
}

/**
 * @param {string} question
 * @param {string} yes
 * @returns {Promise<boolean>}
 */
function confirmed(question, yes) {
  find("#question").textContent = question;
  find("#yes").textContent = yes;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

/** @param {Book} book */
async function open({ id, name }) {
  await openInTab(name, () => call("POST", `/books/${id}/open`));
}

/** @param {Book} book */
async function close({ id, name }) {
  if (!(await confirmed(t("Close {name}?", { name }), t("Close")))) return;
  await call("POST", `/books/${id}/close`);
}

async function create() {
  const name = nameField.value;
  if (!name.trim()) return nameField.focus();
  await openInTab(name, () => call("POST", "/books", { name }));
  nameField.value = "";
}

async function quit() {
  await refresh();
  const isAnyOpen = books.some((book) => book.is_open);
  if (isAnyOpen && !(await confirmed(t("Close your books and quit?"), t("Quit")))) return;
  await call("POST", "/quit");
  find("#start").hidden = find("#quit").hidden = find("#language").hidden = true;
  find("#ended").hidden = false;
}

/** @param {Book} book */
function row(book) {
  const item = find("li", document.importNode(template.content, true));
  find("bdi", item).textContent = book.name;
  find("small", item).textContent = DATES.format(book.changed * 1000);
  find(".is-open", item).hidden = find(".close-book", item).hidden = !book.is_open;
  find(".open-book", item).addEventListener("click", (event) => {
    if (event.detail < 2) attempt(book.id, () => open(book));
  });
  find(".close-book", item).addEventListener("click", () => attempt(book.id, () => close(book)));
  return item;
}

/** @param {Shelf} shelf */
function show(shelf) {
  // Rows that are made anew would lose the focus, and a click that has begun.
  if (JSON.stringify(shelf.books) !== JSON.stringify(books)) find("#shelf").replaceChildren(...shelf.books.map(row));
  books = shelf.books;
  find("#no-books").hidden = books.length > 0;
  find("#version").textContent = shelf.version;
  find("#shelf-folder").textContent = shelf.folder;
  find("#add-teaching").hidden = shelf.teaching === "ready";
  find("#by-installer").hidden = shelf.teaching !== "installer";
  find("#by-pip").hidden = shelf.teaching !== "pip";
  if (find("#problem").dataset.code === "away") say(null);
}

async function refresh() {
  if (find("#ended").hidden) await call("GET", "/shelf").then(show, report);
}

find("#new-book").addEventListener("submit", (event) => {
  event.preventDefault();
  attempt("create", create);
});
find("#quit").addEventListener("click", () => attempt("quit", quit));
find("#yes").addEventListener("click", () => dialog.close("yes"));
find("#no").addEventListener("click", () => dialog.close());
document.addEventListener("visibilitychange", () => document.hidden || refresh());

await refresh();
find("#start").hidden = false;
if (!books.length) nameField.focus();
