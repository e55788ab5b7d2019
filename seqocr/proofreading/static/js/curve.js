// The curve of a lesson's loss, which falls as the model learns.

import { svg } from "./dom.js";
import { t } from "./language.js";

const WIDTH = 560;
const HEIGHT = 150;
const MARGIN = { left: 40, right: 8, top: 24, bottom: 22 };

/** Each point is a step, the loss, and the error on the lines by which training checks itself. */
export function curveOf(points) {
  const lastStep = points.at(-1)[0];
  const highest = Math.max(...points.map(([, loss]) => loss), 0.001);
  const x = (step) => MARGIN.left + (step / lastStep) * (WIDTH - MARGIN.left - MARGIN.right);
  const y = (loss) => HEIGHT - MARGIN.bottom - (loss / highest) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  const levels = [0, highest / 2, highest].flatMap((loss) => [
    svg("line", { x1: x(0), x2: x(lastStep), y1: y(loss), y2: y(loss) }),
    svg("text", { x: x(0) - 6, y: y(loss) + 4, "text-anchor": "end" }, loss ? loss.toPrecision(2) : "0"),
  ]);
  const dots = points.map(([step, loss, error]) =>
    svg(
      "circle",
      { cx: x(step), cy: y(loss), r: 3 },
      svg(
        "title",
        {},
        t("Step {step}: loss {loss}, validation error {error}%", { step, loss, error: Math.round(1000 * error) / 10 }),
      ),
    ),
  );
  return svg(
    "svg",
    {
      class: "curve",
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      role: "img",
      "aria-label": t("Loss on the taught lines; lower is better"),
    },
    svg("text", { x: 0, y: 10 }, t("Loss on the taught lines; lower is better")),
    levels,
    svg("text", { x: x(lastStep), y: HEIGHT - 4, "text-anchor": "end" }, t("step {step}", { step: lastStep })),
    svg("polyline", { points: points.map(([step, loss]) => `${x(step)},${y(loss)}`).join(" ") }),
    dots,
  );
}
