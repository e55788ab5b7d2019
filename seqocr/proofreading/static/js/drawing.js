// Drawing a new line on the page, and dragging the handles of the current one.

import { byId, fill, svg } from "./dom.js";
import { t } from "./language.js";
import { addLine, reshapeLine } from "./layout.js";
import { currentLine, on, state } from "./state.js";
import { complain, toast } from "./toast.js";
import { asPoints } from "./viewer.js";

const LEAST_DRAG_PX = 4;
const LEAST_SIDE = 4; // in the page's pixels

const overlay = byId("overlay");
const sketch = byId("sketch");

const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
const times = (a, factor) => [a[0] * factor, a[1] * factor];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1];

/** Coordinates along the way from `start` to `end`, and below it. */
function frameOf(start, end) {
  const length = Math.max(Math.hypot(...minus(end, start)), LEAST_SIDE);
  const along = times(minus(end, start), 1 / length);
  const down = [-along[1], along[0]];
  return {
    length,
    from: (point) => [dot(minus(point, start), along), dot(minus(point, start), down)],
    to: ([x, y]) => plus(start, plus(times(along, x), times(down, y))),
  };
}

function pointOf(event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(overlay.getScreenCTM().inverse());
  return [Math.min(Math.max(x, 0), state.page.width), Math.min(Math.max(y, 0), state.page.height)];
}

/** Follow a drag, sketching the outline that `outlineAt` makes of the pointer's place, and hand the last to `finish`. */
function drag(first, outlineAt, finish) {
  first.preventDefault();
  const listening = new AbortController();
  const listen = (name, listener) => addEventListener(name, listener, { signal: listening.signal });
  const clear = () => sketch.removeAttribute("points");
  function cancel() {
    listening.abort();
    clear();
  }
  listen("pointermove", (event) => sketch.setAttribute("points", asPoints(outlineAt(pointOf(event)).polygon)));
  listen("pointercancel", cancel);
  listen("keydown", (event) => event.key === "Escape" && cancel());
  listen("pointerup", (event) => {
    listening.abort();
    if (Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY) < LEAST_DRAG_PX) clear();
    else
      finish(outlineAt(pointOf(event)))
        .catch(complain)
        .finally(clear);
  });
}

/** The rectangle between two corners, turned as the page's lines are. */
function rectangle(corner, opposite) {
  const turn = (state.page.degrees * Math.PI) / 180;
  const frame = frameOf(corner, plus(corner, times([Math.cos(turn), Math.sin(turn)], 100)));
  const [x, y] = frame.from(opposite);
  const [left, right] = [Math.min(x, 0), Math.max(x, 0)];
  const [top, bottom] = [Math.min(y, 0), Math.max(y, 0)];
  const foot = top + 0.7 * (bottom - top);
  return {
    polygon: [
      [left, top],
      [right, top],
      [right, bottom],
      [left, bottom],
    ].map(frame.to),
    baseline: [
      [left, foot],
      [right, foot],
    ].map(frame.to),
  };
}

/** A line's two ends, and how far its outline reaches above and below the way between them. */
function extentOf(line) {
  const [start, end] = line.ends;
  const depths = line.polygon.map((point) => frameOf(start, end).from(point)[1]);
  return { start, end, top: Math.min(...depths), bottom: Math.max(...depths) };
}

/** The line's outline stretched from one extent to another, which keeps a curved line's curve. */
function stretched(line, old, changed) {
  const before = frameOf(old.start, old.end);
  const after = frameOf(changed.start, changed.end);
  const growth = Math.max(changed.bottom - changed.top, LEAST_SIDE) / Math.max(old.bottom - old.top, 1);
  function moved(point) {
    const [x, y] = before.from(point);
    return after.to([(x * after.length) / before.length, changed.top + (y - old.top) * growth]);
  }
  return { polygon: line.polygon.map(moved), baseline: line.baseline.map(moved) };
}

function handlesOf(line) {
  const extent = extentOf(line);
  const frame = frameOf(extent.start, extent.end);
  return Object.entries(extent).map(([side, value]) => {
    const isEnd = Array.isArray(value);
    const [x, y] = isEnd ? value : frame.to([frame.length / 2, value]);
    const outlineAt = (point) => stretched(line, extent, { ...extent, [side]: isEnd ? point : frame.from(point)[1] });
    const onpointerdown = (event) => drag(event, outlineAt, (outline) => reshapeLine(line.id, outline));
    // A round cap on a path of no length is a dot whose size does not change with the zoom.
    const spot = (name) => svg("path", { class: name, d: `M${x} ${y}h0` });
    return svg("g", { class: `${side}-edge`, onpointerdown }, spot("reach"), spot("rim"), spot("core"));
  });
}

const isDrawing = () => overlay.classList.contains("drawing");

function setDrawing(drawing) {
  overlay.classList.toggle("drawing", drawing);
  byId("draw").setAttribute("aria-pressed", drawing);
}

export function toggleDrawing() {
  setDrawing(!isDrawing());
  if (isDrawing()) toast(t("Drag over the line on the page, from one corner to the other."));
}

overlay.addEventListener("pointerdown", (event) => {
  if (!isDrawing()) return;
  const corner = pointOf(event);
  drag(
    event,
    (point) => rectangle(corner, point),
    (outline) => addLine(outline).finally(() => setDrawing(false)),
  );
});
addEventListener("keydown", (event) => event.key === "Escape" && setDrawing(false));
on("page select", () => fill(byId("handles"), currentLine() && handlesOf(currentLine())));
