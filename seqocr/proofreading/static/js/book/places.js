// @ts-check
// A place in the book's text, shown under the image of its line.

import { call, imageUrl } from "../api.js";
import { html, inScript } from "../dom.js";
import { refreshProject } from "../project.js";
import { Outdated, record } from "../undo.js";

/** @import { Place, TextChange } from "./types.js" */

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

/**
 * Make one step of changes that the server has made. It answers each undoing with what undoes that in turn.
 * @param {TextChange[]} undoing
 */
export function recordChanges(undoing) {
  let changes = undoing;
  async function apply() {
    try {
      ({ changes } = await call("POST", "/texts", { changes }));
    } catch (error) {
      throw /** @type {{ status?: number }} */ (error).status === 409 ? new Outdated() : error;
    }
    await refreshProject();
  }
  return record({ apply });
}
