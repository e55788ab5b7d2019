// @ts-check
// A table as a grid of inputs. Each input is one of the page's lines, so it is saved and undone as any line is.

import { imageUrl } from "../api.js";
import { fill, html, inScript } from "../dom.js";
import { changeLine } from "../edits.js";
import { t } from "../language.js";
import { fillCell, restructure } from "../layout.js";
import { lineById, on } from "../state.js";
import { complain } from "../toast.js";
import { withCellMoved } from "./structure.js";
import { element, shown } from "./types.js";

/** @import { Line, Pair, Region } from "./types.js" */

const dialog = element("table", HTMLDialogElement);
const grid = element("grid", HTMLTableElement);
const picture = element("cell-image", HTMLImageElement);
let regionId = "";
let chosen = 0; // the line whose input had the cursor last

/** @param {Line} line */
function inputOf(line) {
  const input = inScript(html("input", { value: line.text, "data-line": line.id, "aria-label": t("Cell") }), line);
  input.addEventListener("input", () => changeLine(lineById(line.id), { text: input.value }, true));
  input.addEventListener("focus", () => {
    chosen = line.id;
    picture.src = imageUrl(`/lines/${line.id}/image`);
  });
  return input;
}

/**
 * @param {Region} region
 * @param {number} row
 * @param {number} column
 */
function cellOf(region, row, column) {
  const lines = region.lines.filter((_, place) => String(region.cells[place]) === String([row, column]));
  if (lines.length) return html("td", {}, lines.map(lineById).map(inputOf));
  const input = html("input", { dir: "auto", "aria-label": t("Empty cell") });
  input.addEventListener("change", () =>
    fillCell({ region: region.id, row, column, text: input.value }).catch(complain),
  );
  return html("td", {}, input);
}

function render() {
  const region = shown.page?.regions.find(({ id, kind }) => id === regionId && kind === "table");
  if (!region) return dialog.close();
  const inputs = () => [...grid.querySelectorAll("input")];
  const focused = inputs().findIndex((input) => input === document.activeElement);
  const typed = inputs()[focused];
  const [rows, columns] = [0, 1].map((axis) =>
    [...new Set(region.cells.map((cell) => cell[axis]))].sort((a, b) => a - b),
  );
  grid.dir = element("lines", HTMLElement).dir;
  fill(
    grid,
    rows.map((row) => html("tr", {}, ...columns.map((column) => cellOf(region, row, column)))),
  );
  const next = typed && !typed.dataset.line ? inputs()[focused] : grid.querySelector(`[data-line="${chosen}"]`);
  if (!(next instanceof HTMLInputElement)) return;
  if (typed && !typed.dataset.line && !next.dataset.line) next.value = typed.value;
  next.focus();
  next.setSelectionRange(typed?.selectionStart ?? 0, typed?.selectionEnd ?? 0);
}

/** @param {string} id */
export function showTable(id) {
  regionId = id;
  chosen = shown.page?.regions.find((region) => region.id === id)?.lines[0] ?? 0;
  dialog.showModal();
  render();
}

for (const button of dialog.querySelectorAll("button[data-step]")) {
  button.addEventListener("click", () => {
    const [down, right] = (button.getAttribute("data-step") ?? "").split(" ").map(Number);
    const isVisual = Number.isInteger(right); // arrows point as the screen is, and a new column follows the cell
    const step = /** @type {Pair} */ ([down, isVisual && grid.dir === "rtl" ? -right : right]);
    restructure((/** @type {Region[]} */ regions) => withCellMoved(regions, chosen, step)).catch(complain);
  });
}
on("page", () => dialog.open && render());
