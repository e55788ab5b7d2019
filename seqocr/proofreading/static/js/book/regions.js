// @ts-check
// A page's regions, drawn on its image and marked above their lines, with the tools that change them.

import { fill, html, icon, svg } from "../dom.js";
import { t } from "../language.js";
import { restructure } from "../layout.js";
import { on } from "../state.js";
import { complain } from "../toast.js";
import { mergedBack, moved, splitAt, withKind, without } from "./structure.js";
import { showTable } from "./table.js";
import { element, shown } from "./types.js";

/** @import { Page, Region } from "./types.js" */

/** @type {Record<string, string>} */
const KINDS = {
  paragraph: t("Paragraph"),
  heading: t("Heading"),
  "list-item": t("List item"),
  verse: t("Verse"),
  table: t("Table"),
  caption: t("Caption"),
  footnote: t("Footnote"),
  header: t("Running head"),
  footer: t("Running foot"),
  "page-number": t("Page number"),
  marginalia: t("Marginal note"),
};
const LABELS_A_WIDTH = 55;

/** @param {(regions: Region[]) => Region[]} change */
const apply = (change) => restructure(change).catch(complain);

export const splitRegion = () => apply((regions) => splitAt(regions, shown.lineId ?? 0));

export function mergeRegion() {
  const id = shown.page?.regions.find((region) => region.lines.includes(shown.lineId ?? 0))?.id;
  return id && apply((regions) => mergedBack(regions, id));
}

/**
 * @param {string} label
 * @param {string} picture
 * @param {() => unknown} onclick
 * @param {boolean} [disabled]
 */
const tool = (label, picture, onclick, disabled = false) =>
  html("button", { class: "quiet", title: label, "aria-label": label, onclick, disabled }, icon(picture));

/**
 * @param {Region} region
 * @param {number} place
 * @param {Region[]} all
 */
function barOf({ id, kind, lines }, place, all) {
  const chooser = html(
    "select",
    { "aria-label": t("Kind of region"), onchange: () => apply((regions) => withKind(regions, id, chooser.value)) },
    Object.entries(KINDS).map(([value, name]) => html("option", { value, selected: value === kind }, name)),
  );
  return html(
    "div",
    { class: "region", "data-region": id, dir: document.dir },
    lines.length ? chooser : html("span", {}, t("Figure")),
    kind === "table" && html("button", { onclick: () => showTable(id) }, t("Correct as a table")),
    lines.length
      ? tool(t("Merge with the region above"), "merge", () => apply((regions) => mergedBack(regions, id)), !place)
      : tool(t("This is no figure"), "trash", () => apply((regions) => without(regions, id))),
    tool(t("Move the region up"), "up", () => apply((regions) => moved(regions, id, -1)), !place),
    tool(t("Move the region down"), "down", () => apply((regions) => moved(regions, id, 1)), !all[place + 1]),
  );
}

/**
 * A figure has no line, so its bar goes with the next region's, or after the last line.
 * @param {Page} page
 */
function renderBars(page) {
  const list = element("lines", HTMLOListElement);
  for (const old of list.querySelectorAll(".regions")) old.remove();
  /** @type {HTMLElement[]} */
  let bars = [];
  page.regions.forEach((region, place) => {
    bars.push(barOf(region, place, page.regions));
    const row = list.querySelector(`:scope > [data-id="${region.lines[0]}"]`);
    row?.append(html("div", { class: "regions" }, bars));
    if (row) bars = [];
  });
  fill(element("last-regions", HTMLElement), bars);
}

/**
 * @param {Region} region
 * @param {Page} page
 */
function outlineOf(region, page) {
  const points = page.lines.filter((line) => region.lines.includes(line.id)).flatMap((line) => line.polygon);
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [left, top, right, bottom] = region.box ?? [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
  const size = element("overlay", SVGSVGElement).viewBox.baseVal.width / LABELS_A_WIDTH;
  return [
    svg("rect", { x: left, y: top, width: right - left, height: bottom - top }),
    svg("text", { x: left, y: Math.max(top - size / 5, size), "font-size": size }, KINDS[region.kind] ?? t("Figure")),
  ];
}

on("rows", () => {
  const { page } = shown;
  fill(element("region-outlines", SVGElement), page?.regions.flatMap((region) => outlineOf(region, page)) ?? []);
  if (page) renderBars(page);
});
