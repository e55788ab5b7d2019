// @ts-check
// Changes to a page's list of regions. Each gives a new list, and leaves the old one as it was, for undoing.

/** @import { Pair, Region } from "./types.js" */

/**
 * @param {Region[]} regions
 * @param {string} id
 * @param {(region: Region) => Region[]} change
 */
const changed = (regions, id, change) => regions.flatMap((region) => (region.id === id ? change(region) : [region]));

/**
 * @param {Region[]} regions
 * @param {string} id
 * @param {string} kind
 */
export const withKind = (regions, id, kind) => changed(regions, id, (region) => [{ ...region, kind }]);

/**
 * @param {Region[]} regions
 * @param {string} id
 */
export const without = (regions, id) => changed(regions, id, () => []);

/**
 * A new region begins at this line.
 * @param {Region[]} regions
 * @param {number} line
 */
export function splitAt(regions, line) {
  const id = `r${Math.max(0, ...regions.map((region) => Number(/\d{1,9}/.exec(region.id)?.[0] ?? 0))) + 1}`;
  return regions.flatMap((region) => {
    const place = region.lines.indexOf(line);
    if (place < 1) return [region];
    /** @type {(start: number, stop?: number) => Region} */
    const part = (start, stop) => ({
      ...region,
      lines: region.lines.slice(start, stop),
      cells: region.cells.slice(start, stop),
    });
    return [part(0, place), { ...part(place), id }];
  });
}

/**
 * The region goes on in the text before it, over any figure between. The rows of two tables follow one another.
 * @param {Region[]} regions
 * @param {string} id
 */
export function mergedBack(regions, id) {
  const place = regions.findIndex((region) => region.id === id);
  const earlier = regions.slice(0, place).findLast((region) => region.lines.length);
  if (!earlier) return regions;
  const { lines, cells } = regions[place];
  const rows = Math.max(0, ...earlier.cells.map(([row]) => row + 1));
  const lower = cells.map(([row, column]) => /** @type {Pair} */ ([row + rows, column]));
  const merged = { ...earlier, lines: [...earlier.lines, ...lines], cells: [...earlier.cells, ...lower] };
  return changed(without(regions, id), earlier.id, () => [merged]);
}

/**
 * @param {Region[]} regions
 * @param {string} id
 * @param {number} step
 */
export function moved(regions, id, step) {
  const place = regions.findIndex((region) => region.id === id);
  if (!regions[place + step]) return regions;
  return without(regions, id).toSpliced(place + step, 0, regions[place]);
}

/**
 * The cells, with no row or column left empty.
 * @param {Pair[]} cells
 * @returns {Pair[]}
 */
export function closedUp(cells) {
  const [rows, columns] = [0, 1].map((axis) => [...new Set(cells.map((cell) => cell[axis]))].sort((a, b) => a - b));
  return cells.map(([row, column]) => [rows.indexOf(row), columns.indexOf(column)]);
}

/**
 * A table's line goes to another cell. Half a step makes a new row or column between two.
 * @param {Region[]} regions
 * @param {number} line
 * @param {Pair} step
 */
export function withCellMoved(regions, line, step) {
  return regions.map((region) => {
    const place = region.lines.indexOf(line);
    if (!region.cells[place]) return region;
    const cells = closedUp(region.cells);
    return { ...region, cells: closedUp(cells.with(place, [cells[place][0] + step[0], cells[place][1] + step[1]])) };
  });
}
