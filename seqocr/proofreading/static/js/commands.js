// What buttons and keys do. Letters are matched by the key's place, so shortcuts work on an Urdu or Tifinagh layout.

import { showArrange } from "./book/pages.js";
import { showPreview } from "./book/preview.js";
import { startQuickPass } from "./book/quick-pass.js";
import { mergeRegion, splitRegion } from "./book/regions.js";
import { showReplace } from "./book/replace.js";
import { showTerms } from "./book/terms.js";
import { chooseFiles, chooseFolder } from "./book/uploads.js";
import { goToDoubt } from "./choices.js";
import { byId, fill, html, isComposing } from "./dom.js";
import { toggleDrawing } from "./drawing.js";
import { backspace, editor, input, typeText } from "./editor.js";
import { checkAndGoOn, toggleChecked } from "./edits.js";
import { showExport } from "./export.js";
import { showHistory } from "./history.js";
import { focusKeys, toggleKeys } from "./keys.js";
import { t } from "./language.js";
import { inTurn, isWaiting, joinWithNext, moveCurrent, removeLine, splitLine } from "./layout.js";
import { copyText } from "./lines.js";
import { nextDoubtful, stepLine, stepPage } from "./navigation.js";
import { focusSearch } from "./search.js";
import { showSidebar } from "./sidebar.js";
import { currentLine, state } from "./state.js";
import { showTeach } from "./teach.js";
import { toggleTheme } from "./theme.js";
import { complain } from "./toast.js";
import { redo, undo } from "./undo.js";
import { fit, zoomBy } from "./viewer.js";

const ZOOM_STEP = 1.3;
const CLICKED_ONCE = "button, [role=button], #left-out-outlines";
const CLICKED_OFTEN = "[data-repeats], #keys";
// There Control with a letter edits the text, and Command is the key of shortcuts.
const IS_MAC = /^(Mac|iP)/.test(navigator.platform);

function nextWord() {
  if (goToDoubt(1)) return;
  input.setSelectionRange(0, 0);
  goToDoubt(1);
}

// The keys of a command that is `inLine` work only while the cursor is in a line's text. Such a command, and one
// that `waits`, takes its turn, and what is typed meanwhile goes into the line that is current after it.
const COMMANDS = {
  check: { keys: ["Enter"], inLine: true, about: t("Mark the line as checked, and go on"), run: checkAndGoOn },
  uncheck: {
    keys: ["Shift+Enter"],
    inLine: true,
    about: t("Check or uncheck it, and stay"),
    run: () => toggleChecked(currentLine()),
  },
  nextLine: { keys: ["Down"], inLine: true, about: t("Next line"), run: () => stepLine(1) },
  previousLine: { keys: ["Up"], inLine: true, about: t("Previous line"), run: () => stepLine(-1) },
  nextWord: { shown: "Tab", about: t("Next doubtful word, with its other readings"), run: nextWord },
  nextDoubtful: { keys: ["F8"], about: t("Next doubtful line"), waits: true, run: nextDoubtful },
  nextPage: { keys: ["PageDown"], about: t("Next page"), waits: true, run: () => stepPage(1) },
  previousPage: { keys: ["PageUp"], about: t("Previous page"), waits: true, run: () => stepPage(-1) },
  undo: { keys: ["Ctrl+Z"], about: t("Undo"), waits: true, run: () => undo() },
  redo: { keys: ["Ctrl+Y", "Ctrl+Shift+Z"], about: t("Redo"), waits: true, run: redo },
  search: { keys: ["Ctrl+F"], about: t("Search; then Enter shows the next hit, and Esc edits it"), run: focusSearch },
  replace: { keys: ["Ctrl+Shift+F"], about: t("Find and replace"), run: () => showReplace() },
  quickPass: { keys: ["F9"], about: t("Quick pass"), run: startQuickPass },
  focusKeys: { keys: ["Ctrl+K"], about: t("To the on-screen keys, and back"), run: focusKeys },
  nonJoiner: {
    keys: ["Ctrl+Shift+2"],
    inLine: true,
    about: t("Zero-width non-joiner (U+200C)"),
    run: () => typeText("\u200c"),
  },
  split: {
    keys: ["Ctrl+Enter"],
    inLine: true,
    about: t("Split the line at the cursor"),
    run: () => splitLine(input.value.slice(0, input.selectionStart)),
  },
  join: { keys: ["Ctrl+J"], inLine: true, about: t("Join it with the next"), run: joinWithNext },
  moveUp: { keys: ["Alt+Up"], inLine: true, about: t("Move it up"), run: () => moveCurrent(-1) },
  moveDown: { keys: ["Alt+Down"], inLine: true, about: t("Move it down"), run: () => moveCurrent(1) },
  remove: { keys: ["Ctrl+D"], inLine: true, about: t("Delete it"), run: removeLine },
  history: { keys: [IS_MAC ? "Ctrl+E" : "Ctrl+H"], inLine: true, about: t("Its earlier texts"), run: showHistory },
  splitRegion: { keys: ["Alt+Enter"], inLine: true, about: t("Start a new region here"), run: splitRegion },
  mergeRegion: { keys: ["Alt+Shift+Enter"], inLine: true, about: t("Merge with the region above"), run: mergeRegion },
  help: { keys: ["F1"], about: t("This list"), run: () => byId("help").showModal() },
  add: { run: chooseFiles },
  addFolder: { run: chooseFolder },
  arrange: { run: showArrange },
  preview: { run: showPreview },
  terms: { run: showTerms },
  close: { run: () => [...document.querySelectorAll("dialog[open]")].at(-1).close() },
  copy: { run: () => copyText() },
  draw: { run: toggleDrawing },
  export: { run: showExport },
  fit: { run: fit },
  sidebar: { run: () => showSidebar() },
  teach: { run: showTeach },
  theme: { run: toggleTheme },
  toggleKeys: { run: toggleKeys },
  zoomIn: { run: () => zoomBy(ZOOM_STEP) },
  zoomOut: { run: () => zoomBy(1 / ZOOM_STEP) },
};

const shortcutOf = (command) => command.shown ?? command.keys?.[0].replace("Ctrl", IS_MAC ? "⌘" : "Ctrl");

async function run(command) {
  try {
    await (command.inLine || command.waits ? inTurn(command.run) : command.run());
  } catch (error) {
    complain(error);
  }
}

function nameOf(event) {
  // On a Latin layout the letter counts, wherever it lies. Others give that of the layout that they follow.
  const names = [event.key, String.fromCharCode(event.keyCode), /^(?:Key|Digit)(.)$/.exec(event.code)?.[1] ?? ""];
  const isCharacter = [...event.key].length === 1;
  const letter = isCharacter
    ? (names.find((name) => /^[a-z]$/i.test(name)) ?? (names[2] || null))?.toUpperCase()
    : null;
  const held = [
    IS_MAC && event.ctrlKey && "Control",
    (IS_MAC ? event.metaKey : event.ctrlKey) && "Ctrl",
    event.altKey && "Alt",
    event.shiftKey && "Shift",
  ];
  return [...held.filter(Boolean), letter ?? event.key.replace("Arrow", "")].join("+");
}

addEventListener("keydown", (event) => {
  if (event.defaultPrevented || isComposing(event) || !state.project || document.querySelector("dialog[open]")) return;
  const command = Object.values(COMMANDS).find(({ keys }) => keys?.includes(nameOf(event)));
  if (!command || (command.inLine && event.target !== input)) return;
  const isUndoing = [COMMANDS.undo, COMMANDS.redo].includes(command);
  if (isUndoing ? event.target.matches("input[type=search]") : !state.page) return;
  event.preventDefault();
  // A key that is held down must not check or delete unread lines, nor run on after it is let go.
  if (event.repeat && isWaiting()) return;
  if (!event.repeat || ![COMMANDS.check, COMMANDS.remove, COMMANDS.join, COMMANDS.split].includes(command))
    run(command);
});

// A phone's keyboard, and the browser's own menu, send no keys.
input.addEventListener("beforeinput", (event) => {
  const command = { insertLineBreak: COMMANDS.check, historyUndo: COMMANDS.undo, historyRedo: COMMANDS.redo }[
    event.inputType
  ];
  const typed = event.data;
  if (command) run(command);
  else if (!isWaiting() || !event.cancelable) return;
  else if (typed) run({ inLine: true, run: () => typeText(typed) }); // its line is being replaced
  else if (event.inputType === "deleteContentBackward") run({ inLine: true, run: backspace });
  event.preventDefault();
});

// The second click of two would act again, or on whatever the first has moved under the pointer.
addEventListener(
  "click",
  (event) => {
    if (event.detail < 2 || !event.target.closest(CLICKED_ONCE) || event.target.closest(CLICKED_OFTEN)) return;
    event.stopPropagation();
  },
  { capture: true },
);

addEventListener("click", (event) => {
  const name = event.target.closest("[data-command]")?.dataset.command;
  if (name) run(COMMANDS[name]);
});

for (const button of [document, editor].flatMap((root) => [...root.querySelectorAll("[data-command][aria-label]")])) {
  const shortcut = shortcutOf(COMMANDS[button.dataset.command]);
  button.title = button.getAttribute("aria-label") + (shortcut ? ` (${shortcut})` : "");
}

fill(
  byId("shortcuts"),
  Object.values(COMMANDS)
    .filter((command) => command.about)
    .flatMap((command) => [
      html(
        "dt",
        { dir: "ltr" },
        shortcutOf(command)
          .split("+")
          .map((key) => html("kbd", {}, key)),
      ),
      html("dd", {}, command.about),
    ]),
);
