// @ts-check
// A table as a grid of inputs. Each input is one of the page's lines, so it is saved and undone as any line is.
// An input stays in place while the server answers, so that nothing comes between it and what is being typed.

import { imageUrl } from "../api.js";
import { html, inScript, reconcile } from "../dom.js";
import { changeLine } from "../edits.js";
import { t } from "../language.js";
import { fillCell, restructure } from "../layout.js";
import { lineById, on } from "../state.js";
import { complain } from "../toast.js";
import { withCellMoved } from "./structure.js";
import { element, shown } from "./types.js";

/** @import { Pair, Region } from "./types.js" */

const dialog = element("table", HTMLDialogElement);
const grid = element("grid", HTMLTableElement);
const picture = element("cell-image", HTMLImageElement);
let pageId = 0;
let regionId = "";
let chosen = 0; // the line whose input had the cursor last

/** @type {Map<HTMLInputElement, { row: number, column: number, isSent: boolean }>} Those typed in while empty. */
const unfilled = new Map();

/** @param {HTMLInputElement} input */
const lineOf = (input) => lineById(Number(input.dataset.id));

/** @param {HTMLInputElement} input */
async function askForLine(input) {
  const cell = unfilled.get(input);
  if (!cell || cell.isSent) return;
  cell.isSent = true;
  await fillCell({ region: regionId, row: cell.row, column: cell.column, text: input.value }).catch(complain);
  cell.isSent = false;
}

/** @param {HTMLInputElement} input */
function choose(input) {
  chosen = lineOf(input)?.id ?? 0;
  picture.hidden = !chosen;
  if (chosen) picture.src = imageUrl(`/lines/${chosen}/image`);
}

/**
 * @param {number} row
 * @param {number} column
 */
function createInput(row, column) {
  const input = html("input", { dir: "auto", autocomplete: "off", spellcheck: "false" });
  function save() {
    if (lineOf(input)) return changeLine(lineOf(input), { text: input.value }, true);
    if (!unfilled.has(input)) unfilled.set(input, { row, column, isSent: false });
    askForLine(input);
  }
  input.addEventListener("input", save);
  input.addEventListener("change", save); // another try, if the first failed
  input.addEventListener("focus", () => choose(input));
  return input;
}

/** @param {HTMLInputElement} input */
function updateInput(input) {
  const line = lineOf(input);
  input.setAttribute("aria-label", line ? t("Cell") : t("Empty cell"));
  if (!line) return;
  if (input.value !== line.text) input.value = line.text;
  inScript(input, line);
}

/**
 * @param {Region} region
 * @param {number} row
 * @param {number} column
 */
const linesAt = (region, row, column) =>
  region.lines.filter((_, place) => String(region.cells[place]) === String([row, column]));

/**
 * An input whose line has come takes it over, with all that was typed meanwhile.
 * @param {Region} region
 */
function adoptLines(region) {
  for (const [input, { row, column }] of unfilled) {
    const [id] = linesAt(region, row, column);
    if (!id) continue;
    unfilled.delete(input);
    input.dataset.id = String(id);
    changeLine(lineOf(input), { text: input.value }, true);
    if (input === document.activeElement) choose(input);
  }
}

function render() {
  const region = shown.page?.regions.find(({ id, kind }) => id === regionId && kind === "table");
  if (!region || shown.page?.id !== pageId) return dialog.close();
  adoptLines(region);
  const [rows, columns] = [0, 1].map((axis) =>
    [...new Set(region.cells.map((cell) => cell[axis]))].sort((a, b) => a - b).map((id) => ({ id })),
  );
  grid.dir = element("lines", HTMLElement).dir;
  /** @type {(cell: HTMLElement, row: number, column: number) => void} */
  const updateCell = (cell, row, column) => {
    const ids = linesAt(region, row, column);
    const inputs = (ids.length ? ids : ["empty"]).map((id) => ({ id }));
    reconcile(cell, inputs, () => createInput(row, column), updateInput);
  };
  /** @type {(row: HTMLElement, item: { id: number }) => void} */
  const updateRow = (row, { id }) =>
    reconcile(
      row,
      columns,
      () => html("td"),
      (/** @type {HTMLElement} */ cell, /** @type {{ id: number }} */ column) => updateCell(cell, id, column.id),
    );
  reconcile(grid, rows, () => html("tr"), updateRow);
}

const focusChosen = () => /** @type {HTMLElement | null} */ (grid.querySelector(`input[data-id="${chosen}"]`))?.focus();

/** @param {string} id */
export function showTable(id) {
  if (id !== regionId || shown.page?.id !== pageId) {
    grid.replaceChildren();
    unfilled.clear();
  }
  [pageId, regionId] = [shown.page?.id ?? 0, id];
  chosen = shown.page?.regions.find((region) => region.id === id)?.lines[0] ?? 0;
  dialog.showModal();
  render();
  focusChosen();
}

for (const button of dialog.querySelectorAll("button[data-step]")) {
  button.addEventListener("click", () => {
    const [down, right] = (button.getAttribute("data-step") ?? "").split(" ").map(Number);
    const isVisual = Number.isInteger(right); // arrows point as the screen is, and a new column follows the cell
    const step = /** @type {Pair} */ ([down, isVisual && grid.dir === "rtl" ? -right : right]);
    restructure((/** @type {Region[]} */ regions) => withCellMoved(regions, chosen, step)).then(focusChosen, complain);
  });
}
on("rows", () => (dialog.open || unfilled.size) && render());
