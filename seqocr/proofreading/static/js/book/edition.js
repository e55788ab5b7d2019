// @ts-check
// In the export dialog: the book's title, author and cover, and what the book step sets apart or cannot place.

import { call, get, imageUrl } from "../api.js";
import { fill, html } from "../dom.js";
import { t } from "../language.js";
import { openPage, selectLine } from "../navigation.js";
import { requireSaved } from "../saving.js";
import { pageLabel } from "../sidebar.js";
import { complain } from "../toast.js";
import { element, shown } from "./types.js";

/** @typedef {{ kind: string, text: string, page: number, region: string }} Remark */

/** @type {Record<string, string>} */
const REMARKS = {
  "unmarked-note": t("Footnotes whose mark was not found, which stand after their page's text"),
  "running-head": t("Running heads, which are set apart"),
  watermark: t("Stamps and watermarks, which are set apart"),
  ornament: t("Ornaments that were read as text, which become scene breaks"),
  "page-number": t("Page numbers, which are set apart"),
};

const scope = element("export-scope", HTMLSelectElement);
const fields = { title: element("book-title", HTMLInputElement), author: element("book-author", HTMLInputElement) };
const cover = element("cover", HTMLImageElement);
const picker = element("cover-file", HTMLInputElement);
const remover = element("remove-cover", HTMLElement);
const panel = element("remarks", HTMLElement);
let saving = Promise.resolve();
let showings = 0;

/** @param {string} [part] */
const pathOf = (part = "") => `/book${part}${scope.value && `?document=${scope.value}`}`;

/** @param {{ cover: string }} book */
function renderCover(book) {
  cover.hidden = remover.hidden = !book.cover;
  if (book.cover) cover.src = `${imageUrl("/book/cover", book.cover)}${scope.value && `&document=${scope.value}`}`;
}

/**
 * @param {string} method
 * @param {string} part
 * @param {object} [body]
 */
function save(method, part, body) {
  const path = pathOf(part);
  saving = saving.then(() => call(method, path, body)).then(renderCover, complain);
}

/** Resolves once the server has had all that was entered. */
export const editionSaved = () => saving;

/** @param {Remark} remark */
async function visit({ page, region }) {
  element("export", HTMLDialogElement).close();
  await openPage(page);
  selectLine(shown.page?.regions.find(({ id }) => id === region)?.lines[0] ?? shown.lineId);
}

/**
 * @param {string} kind
 * @param {Remark[]} remarks
 */
function listOf(kind, remarks) {
  /** @param {Remark} remark */
  const rowOf = (remark) =>
    html(
      "button",
      { class: "quiet", onclick: () => visit(remark).catch(complain) },
      html("bdi", { class: "typed" }, remark.text),
      html("small", {}, pageLabel(remark.page)),
    );
  const title = t("{what}: {number}", { what: REMARKS[kind] ?? t("Other text that is set apart"), number: remarks.length });
  return html("details", {}, html("summary", {}, title), html("div", {}, remarks.map(rowOf)));
}

/** For the book that is chosen. */
export async function showEdition() {
  const showing = ++showings;
  for (const field of Object.values(fields)) field.disabled = true;
  fill(panel, html("p", { class: "stage muted" }, html("span", { class: "spinner" }), t("Going through the book…")));
  try {
    await saving;
    const book = await get(pathOf());
    if (showing !== showings) return;
    for (const [name, field] of Object.entries(fields)) Object.assign(field, { value: book[name], disabled: false });
    renderCover(book);
    await requireSaved();
    /** @type {Remark[]} */
    const remarks = await get(pathOf("/remarks"));
    if (showing !== showings) return;
    /** @type {(kind: string) => Remark[]} */
    const ofKind = (kind) => remarks.filter((remark) => remark.kind === kind);
    const kinds = [...new Set([...Object.keys(REMARKS), ...remarks.map(({ kind }) => kind)])];
    const lists = kinds.filter((kind) => ofKind(kind).length).map((kind) => listOf(kind, ofKind(kind)));
    fill(panel, lists.length ? lists : html("p", { class: "muted" }, t("Nothing is set apart.")));
  } catch (error) {
    fill(panel, html("p", { class: "note bad" }, /** @type {Error} */ (error).message));
  }
}

for (const [name, field] of Object.entries(fields)) {
  field.addEventListener("change", () => save("PUT", "", { [name]: field.value }));
}
element("choose-cover", HTMLElement).addEventListener("click", () => picker.click());
remover.addEventListener("click", () => save("DELETE", "/cover"));
picker.addEventListener("change", () => {
  const form = new FormData();
  for (const file of picker.files ?? []) form.append("file", file);
  if (form.has("file")) save("PUT", "/cover", form);
  picker.value = "";
});
scope.addEventListener("change", showEdition);
