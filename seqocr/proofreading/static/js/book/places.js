// @ts-check
// A place in the book's text, shown under the image of its line.

import { imageUrl } from "../api.js";
import { html, inScript } from "../dom.js";

/** @import { Place } from "./types.js" */

/** @param {Place} place */
export function printedAt(place) {
  const spot = html("span", { class: "spot", hidden: !place.span });
  if (place.span)
    Object.assign(spot.style, { left: `${100 * place.span[0]}%`, right: `${100 - 100 * place.span[1]}%` });
  const image = html("img", { alt: "", loading: "lazy", src: imageUrl(`/lines/${place.line}/image`) });
  return html("span", { class: "printed-line" }, image, spot);
}

/** @param {Place} place */
export function markedAt(place) {
  const { text, start, stop } = place;
  const mark = html("mark", {}, text.slice(start, stop));
  return inScript(html("span", { class: "words" }, text.slice(0, start), mark, text.slice(stop)), place);
}
