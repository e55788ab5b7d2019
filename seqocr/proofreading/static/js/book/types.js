// @ts-check
// What the server sends, and typed ways to the page's shared state.

import { state } from "../state.js";

/**
 * @typedef {[number, number]} Pair
 * @typedef {[number, number, number, number]} Box
 * @typedef {{ id: string, kind: string, lines: number[], cells: Pair[], box: Box | null }} Region
 * @typedef {{ id: number, text: string, script: string, direction: string, polygon: Pair[] }} Line
 * @typedef {{ box: Box, reason: string, text: string }} LeftOut
 * @typedef {{ id: number, document: number, lines: Line[], deleted: Line[], regions: Region[],
 *   left_out: LeftOut[] }} Page
 * @typedef {{ id: number, document: number, name: string, number: number, view: string, state: string }} ListedPage
 * @typedef {{ id: number, name: string, pages: ListedPage[] }} Book
 * @typedef {{ id: string, documents: Book[], most_upload_bytes: number, removed_pages: ListedPage[],
 *   removed_documents: { id: number, name: string }[], can_undo: boolean, can_redo: boolean }} Project
 * @typedef {{ line: number, page: number, version: number, checked: boolean, script: string, direction: string,
 *   text: string, start: number, stop: number, span: Pair | null }} Place
 */

/** @type {{ project: Project, page: Page | null, lineId: number | null }} */
export const shown = /** @type {any} */ (state);

/**
 * The page's element of this id, which must be of this kind.
 * @template {Element} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 * @returns {Kind}
 */
export function element(id, kind) {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new TypeError(`#${id} is no ${kind.name}`);
}
