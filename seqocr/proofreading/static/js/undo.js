// The stack of what can be undone. A step has `before`, `after`, and `apply(from, to)`.

import { t } from "./language.js";

const MOST_STEPS = 500;
const ONE_BURST_MS = 1200;

const done = [];
const undone = [];
let last = Promise.resolve();

function render() {
  document.querySelector("[data-command=undo]").disabled = !done.length;
  document.querySelector("[data-command=redo]").disabled = !undone.length;
}

/** Steps with the same `burst` that follow closely, such as the letters of a word, become one. */
export function record(step) {
  const previous = done.at(-1);
  const now = performance.now();
  if (step.burst && step.burst === previous?.burst && !undone.length && now - previous.time < ONE_BURST_MS) {
    Object.assign(previous, { after: step.after, time: now });
  } else {
    done.push({ ...step, time: now });
  }
  done.splice(0, done.length - MOST_STEPS);
  undone.length = 0;
  render();
  return done.at(-1);
}

function move(source, target, from, to, wanted) {
  const moved = last.then(async () => {
    const place = wanted ? source.indexOf(wanted) : source.length - 1;
    const [step] = place < 0 ? [] : source.splice(place, 1);
    try {
      await step?.apply(step[from], step[to]);
      if (step) target.push(step);
    } catch (error) {
      if (!(error instanceof Outdated)) source.push(step);
      throw error;
    } finally {
      render();
    }
  });
  last = moved.catch(() => {});
  return moved;
}

/** A step that can never be applied, because someone else's work lies over it. */
export class Outdated extends Error {
  message = t("That was changed elsewhere since, so it is left as it is.");
}

export const undo = () => move(done, undone, "after", "before");
/** Undo this one step, whatever was done after it. */
export const undoStep = (step) => move(done, undone, "after", "before", step);
export const redo = () => move(undone, done, "before", "after");
