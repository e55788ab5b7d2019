// @ts-check
// Text that the reader found but left out, and lines that were deleted. One click takes either in.

import { fill, html, inScript, svg } from "../dom.js";
import { t } from "../language.js";
import { addLine, restoreLine } from "../layout.js";
import { on } from "../state.js";
import { complain } from "../toast.js";
import { element, shown } from "./types.js";

/** @import { LeftOut, Line } from "./types.js" */

/** @type {Record<string, string>} */
const REASONS = {
  "no-model": t("In a script that no model reads"),
  unreadable: t("Unreadable"),
  "low-confidence": t("Too doubtful"),
  pattern: t("Like an ornament"),
  "cut-off": t("Cut off at the edge"),
};

/** @param {LeftOut} item */
function takeIn({ box: [left, top, right, bottom], text }) {
  const polygon = [
    [left, top],
    [right, top],
    [right, bottom],
    [left, bottom],
  ];
  addLine({ polygon, text }).catch(complain);
}

/** @param {LeftOut} item */
function outlineOf(item) {
  const [x, y, right, bottom] = item.box;
  const title = svg("title", {}, t("Take it in"));
  return svg("rect", { x, y, width: right - x, height: bottom - y, onclick: () => takeIn(item) }, title);
}

/** @param {LeftOut} item */
const rowOf = (item) =>
  html(
    "div",
    { class: "note" },
    html("span", {}, html("bdi", {}, item.text), " ", html("small", {}, REASONS[item.reason])),
    html("button", { onclick: () => takeIn(item) }, t("Take it in")),
  );

/** @param {Line} line */
const deletedRowOf = (line) =>
  html(
    "div",
    { class: "note" },
    inScript(html("span", { class: "words" }, line.text || html("em", { dir: "auto" }, t("No text yet"))), line),
    html("button", { onclick: () => restoreLine(line.id).catch(complain) }, t("Restore")),
  );

on("page", () => {
  const lines = shown.page?.deleted ?? [];
  fill(element("deleted-lines", HTMLElement), lines.map(deletedRowOf));
  element("deleted", HTMLElement).hidden = !lines.length;
});
on("page", () => {
  const items = shown.page?.left_out ?? [];
  const panel = element("left-out", HTMLElement);
  fill(element("left-out-outlines", SVGElement), items.map(outlineOf));
  fill(panel, html("h3", {}, t("Found, but left out")), items.map(rowOf));
  panel.hidden = !items.length;
});
