// The teaching dialog: a card for each model, with its latest lesson.

import { call, get } from "./api.js";
import { curveOf } from "./curve.js";
import { byId, fill, html, setProgress } from "./dom.js";
import { fromServer, t } from "./language.js";
import { requireSaved } from "./saving.js";
import { refreshProject } from "./project.js";
import { on, state } from "./state.js";
import { toast } from "./toast.js";

const POLL_MS = 1500;
const ADVISED_LINES = 50;
const STAGES = {
  preparing: t("Cutting out the checked lines…"),
  training: t("Learning. This takes some minutes, and you can go on correcting."),
  scoring: t("Reading the held-out lines…"),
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

function outcomeOf({ lesson, is_better: isBetter, has_model: hasModel }) {
  const score = (label, rate, better) =>
    html("div", { class: better && "better" }, html("small", {}, label), html("strong", {}, percent(rate)));
  const adopt = () => button(t("Read the unchecked lines again"), `/lessons/${lesson.id}/adopt`, { primary: true });
  let verdict = note("", t("The new model is no better, so the old one stays. Check more lines, and teach again."));
  if (isBetter) verdict = note("good", html("span", {}, t("The new model is better.")), adopt());
  if (lesson.adopted)
    verdict = note("good", t("The new model is in use. It leaves your corrected and checked lines as they are."));
  if (!hasModel) verdict = note("bad", t("The new model's file is missing from the project's folder. Teach again."));
  return [
    html(
      "div",
      { class: "scores" },
      score(t("Wrong characters before"), lesson.cer_before),
      score(t("After"), lesson.cer_after, isBetter),
    ),
    html(
      "small",
      {},
      t("Measured on {count} held-out lines, after learning from {taught}.", {
        count: lesson.held_lines,
        taught: lesson.taught_lines,
      }),
    ),
    verdict,
  ];
}

function lessonOf(course) {
  const { lesson, curve } = course;
  const earlier = course.offered ? outcomeOf({ ...course, lesson: course.offered, is_better: true }) : [];
  if (lesson.state === "stopped") return [note("", t("The last lesson was stopped before its end.")), ...earlier];
  if (lesson.state === "failed")
    return [note("bad", t("The last lesson failed: {cause}", { cause: fromServer(course.error) })), ...earlier];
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
    return html(
      "small",
      {},
      t("That is enough to try, but a gain is likelier with {advised} lines or more.", { advised: ADVISED_LINES }),
    );
  const bar = html("progress");
  setProgress(bar, count, fewest);
  return [bar, html("small", {}, t("Check at least {count} more lines first.", { count: fewest - count }))];
}

function cardOf(course, { install, fewest_lines: fewest, courses }) {
  const { model, checked_lines: count, lesson } = course;
  const isRunning = (entry) => entry.lesson?.state in STAGES;
  const disabled = Boolean(install) || count < fewest || courses.some(isRunning);
  const action = isRunning(course)
    ? button(t("Stop"), "/lessons/stop")
    : button(lesson ? t("Teach again") : t("Teach"), "/lessons", {
        body: { model },
        primary: !course.is_better,
        disabled,
      });
  const title = html(
    "h3",
    {},
    course.is_taught ? t("The {model} model, taught", { model }) : t("The {model} model", { model }),
    html("small", {}, t("{count} checked lines", { count })),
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
    t("Teaching is not installed. The start page says how to add it. Or, in the seqocr folder, run:"),
    " ",
    html("code", { dir: "ltr" }, teaching.install),
  );
  fill(
    byId("courses"),
    teaching.install && note("", needsExtra),
    failure && note("bad", failure),
    inUse.map((course) => cardOf(course, teaching)),
    !inUse.length &&
      note(
        "good",
        t("No line is checked yet. Correct at least {fewest}, pressing Enter on each, and come back.", {
          fewest: teaching.fewest_lines,
        }),
      ),
  );
}

async function refresh() {
  const teaching = await get("/teaching").catch((error) => {
    shown = "";
    fill(byId("courses"), note("bad", error.message));
  });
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
    toast(t("The lesson is over."), { action: { label: t("See how it went"), run: showTeach } });
  wasTeaching = teaching;
});
