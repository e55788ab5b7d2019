// The teaching dialog: a card for each model, with its latest lesson.

import { call, get } from "./api.js";
import { curveOf } from "./curve.js";
import { byId, counted, fill, html, setProgress } from "./dom.js";
import { requireSaved } from "./outbox.js";
import { refreshProject } from "./project.js";
import { on, state } from "./state.js";
import { toast } from "./toast.js";

const POLL_MS = 1500;
const ADVISED_LINES = 50;
const STAGES = {
  preparing: "Cutting out the checked lines…",
  training: "Learning. This takes some minutes, and you can go on correcting.",
  scoring: "Reading the held-out lines…",
};

const dialog = byId("teach");
let shown = "";
let failure = null;
let wasTeaching = false;

const percent = (rate) => `${(100 * rate).toFixed(2)}%`;
const note = (kind, ...content) => html("div", { class: `note ${kind}` }, ...content);

function button(label, path, { body, primary = false, disabled = false } = {}) {
  async function onclick() {
    try {
      failure = null;
      await requireSaved();
      await call("POST", path, body);
    } catch (error) {
      failure = error.message;
    }
    await Promise.all([refresh(), refreshProject()]);
  }
  return html("button", { class: primary && "primary", disabled, onclick }, label);
}

function outcomeOf({ lesson, is_better: isBetter }) {
  const score = (label, rate, better) =>
    html("div", { class: better && "better" }, html("small", {}, label), html("strong", {}, percent(rate)));
  const adopt = () => button("Read the unchecked lines again", `/lessons/${lesson.id}/adopt`, { primary: true });
  let verdict = note("", "The new model is no better, so the old one stays. Check more lines, and teach again.");
  if (isBetter) verdict = note("good", html("span", {}, "The new model is better."), adopt());
  if (lesson.adopted)
    verdict = note("good", "The new model is in use. It leaves your corrected and checked lines as they are.");
  return [
    html(
      "div",
      { class: "scores" },
      score("Wrong characters before", lesson.cer_before),
      score("After", lesson.cer_after, isBetter),
    ),
    html(
      "small",
      {},
      `Measured on ${counted(lesson.held_lines, "held-out line")}, after learning from ${lesson.taught_lines}.`,
    ),
    verdict,
  ];
}

function lessonOf(course) {
  const { lesson, curve } = course;
  if (lesson.state === "stopped") return note("", "The last lesson was stopped before its end.");
  if (lesson.state === "failed") return note("bad", `The last lesson failed: ${lesson.error}`);
  const drawn = curve.length > 0 && curveOf(curve);
  if (lesson.state === "done") return [drawn, ...outcomeOf(course)];
  return [
    drawn,
    html("div", { class: "stage", role: "status" }, html("span", { class: "spinner" }), STAGES[lesson.state]),
  ];
}

function adviceFor(count, fewest) {
  if (count >= ADVISED_LINES) return null;
  if (count >= fewest)
    return html("small", {}, `That is enough to try, but a gain is likelier with ${ADVISED_LINES} lines or more.`);
  const bar = html("progress");
  setProgress(bar, count, fewest);
  return [bar, html("small", {}, `Check at least ${counted(fewest - count, "more line")} first.`)];
}

function cardOf(course, { install, fewest_lines: fewest, courses }) {
  const { model, checked_lines: count, lesson } = course;
  const isRunning = (entry) => entry.lesson?.state in STAGES;
  const disabled = Boolean(install) || count < fewest || courses.some(isRunning);
  const action = isRunning(course)
    ? button("Stop", "/lessons/stop")
    : button(lesson ? "Teach again" : "Teach", "/lessons", { body: { model }, primary: !course.is_better, disabled });
  const title = html(
    "h3",
    {},
    `The ${model} model${course.is_taught ? ", taught" : ""}`,
    html("small", {}, counted(count, "checked line")),
  );
  return html(
    "section",
    { class: "card course" },
    html("header", {}, title, action),
    lesson ? lessonOf(course) : adviceFor(count, fewest),
  );
}

function render(teaching) {
  const inUse = teaching.courses.filter((course) => course.checked_lines || course.lesson);
  const needsExtra = html(
    "span",
    {},
    "Teaching needs seqocr's training parts. In the seqocr folder, run ",
    html("code", {}, teaching.install),
    ".",
  );
  fill(
    byId("courses"),
    teaching.install && note("", needsExtra),
    failure && note("bad", failure),
    inUse.map((course) => cardOf(course, teaching)),
    !inUse.length &&
      note(
        "good",
        `No line is checked yet. Correct at least ${teaching.fewest_lines}, pressing Enter on each, and come back.`,
      ),
  );
}

async function refresh() {
  const teaching = await get("/teaching").catch(() => null); // the banner says if the server is gone
  const latest = JSON.stringify([teaching, failure]);
  if (!teaching || latest === shown) return;
  shown = latest;
  render(teaching);
}

export async function showTeach() {
  failure = null;
  await requireSaved();
  await refresh();
  dialog.showModal();
}

setInterval(() => dialog.open && refresh(), POLL_MS);
on("project", () => {
  const { teaching } = state.project;
  document.body.classList.toggle("teaching", teaching);
  if (wasTeaching && !teaching && !dialog.open)
    toast("The lesson is over.", { action: { label: "See how it went", run: showTeach } });
  wasTeaching = teaching;
});
