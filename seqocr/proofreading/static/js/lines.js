// The page's text: a row for each line, with the editor in the current one.

import { call } from "./api.js";
import { offerAtCursor } from "./choices.js";
import { byId, fill, html, icon, inScript, reconcile, setProgress } from "./dom.js";
import { editor, focusInput, input, placeEditor } from "./editor.js";
import { toggleChecked } from "./edits.js";
import { fromServer, t } from "./language.js";
import { moveLine } from "./layout.js";
import { selectLine } from "./navigation.js";
import { tidy } from "./outbox.js";
import { refreshProject } from "./project.js";
import { emit, lineById, lines, on, state } from "./state.js";
import { complain, toast } from "./toast.js";
import { withDoubts } from "./words.js";

const DRAGGED_LINE = "application/x-seqocr-line";

const list = byId("lines");
const indexOf = (id) => lines().findIndex((line) => line.id === id);
const rowOf = (id) => list.querySelector(`:scope > [data-id="${id}"]`);

/** `start` is that of a marked word, if one was clicked. */
function enter(id, start) {
  selectLine(id);
  if (!start) return;
  input.setSelectionRange(Number(start), Number(start));
  offerAtCursor();
}

function createRow({ id }) {
  const badge = html("span", {
    class: "badge",
    role: "button",
    draggable: "true",
    title: t("Click to check or uncheck. Drag to reorder."),
    onclick() {
      toggleChecked(lineById(id));
      focusInput();
    },
    ondragstart: (event) => event.dataTransfer.setData(DRAGGED_LINE, id),
  });
  const row = html(
    "li",
    {},
    badge,
    html("div", {
      class: "words",
      onclick: (event) => getSelection().isCollapsed && enter(id, event.target.dataset.start),
    }),
  );
  row.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes(DRAGGED_LINE)) return;
    event.preventDefault();
    row.classList.add("target");
  });
  row.addEventListener("dragleave", () => row.classList.remove("target"));
  row.addEventListener("drop", (event) => {
    row.classList.remove("target");
    const from = indexOf(Number(event.dataTransfer.getData(DRAGGED_LINE)));
    if (from >= 0) moveLine(from, indexOf(id)).catch(complain);
  });
  return row;
}

function updateRow(row, line, index) {
  const shown = JSON.stringify([line.text, line.checked, line.doubtful, line.direction, line.words, index]);
  if (row.shown === shown) return;
  row.shown = shown;
  const [badge, words] = row.children;
  row.classList.toggle("checked", line.checked);
  row.classList.toggle("doubtful", line.doubtful && !line.checked);
  badge.setAttribute(
    "aria-label",
    line.checked
      ? t("Line {number}, checked", { number: index + 1 })
      : t("Line {number}, not checked", { number: index + 1 }),
  );
  fill(badge, line.checked ? icon("check") : String(index + 1));
  fill(inScript(words, line), line.text ? withDoubts(line) : html("em", { dir: "auto" }, t("No text yet")));
}

function noteFor(page) {
  const retry = () => call("POST", `/pages/${page.id}/retry`).then(refreshProject, complain);
  if (page.state === "waiting")
    return [html("span", { class: "spinner" }), html("strong", {}, t("Reading this page…"))];
  if (page.state === "failed") {
    return [
      html("strong", {}, t("This page could not be read")),
      html("span", {}, fromServer(page.error)),
      html("button", { onclick: retry }, t("Try again")),
    ];
  }
  if (page.lines.length) return null;
  return [
    html("strong", {}, t("No text was found on this page")),
    html("span", {}, t("If it has some, choose “Add a line” and drag over it.")),
  ];
}

function renderProgress() {
  const checked = lines().filter((line) => line.checked).length;
  const [bar, label] = byId("page-progress").children;
  byId("page-progress").hidden = !lines().length;
  setProgress(bar, checked, lines().length);
  label.textContent = t("{checked} of {count} checked", { checked, count: lines().length });
}

function renderCurrent() {
  const row = rowOf(state.lineId);
  for (const other of list.children) other.classList.toggle("current", other === row);
  if (row) placeEditor(row);
  else editor.remove();
}

on("page", () => {
  const hadFocus = editor.contains(document.activeElement);
  const note = state.page && noteFor(state.page);
  byId("page-note").hidden = !note;
  fill(byId("page-note"), note);
  list.dir = 2 * lines().filter((line) => line.direction === "rtl").length > lines().length ? "rtl" : "ltr";
  reconcile(list, lines(), createRow, updateRow);
  emit("rows");
  renderCurrent();
  renderProgress();
  if (hadFocus && !editor.contains(document.activeElement)) focusInput();
});
on("select", ({ focus }) => {
  renderCurrent();
  rowOf(state.lineId)?.scrollIntoView({ block: "nearest" });
  if (focus) focusInput();
});
on("text", (line) => {
  updateRow(rowOf(line.id), line, indexOf(line.id));
  renderProgress();
});

export async function copyText(
  text = lines()
    .map((line) => tidy(line.text))
    .filter(Boolean)
    .join("\n"),
) {
  if (!text)
    return toast(state.page?.state === "waiting" ? t("Reading this page…") : t("This page has no text to copy."));
  if (navigator.clipboard) await navigator.clipboard.writeText(text);
  else {
    // Browsers keep the clipboard's interface from a page that another machine serves without TLS.
    const put = (event) => {
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", put, { once: true });
    document.execCommand("copy");
  }
  toast(t("The text is copied."));
}
