// What buttons and keys do. Letters are matched by the key's place, so shortcuts work on an Urdu or Tifinagh layout.

import { goToDoubt } from "./choices.js";
import { byId, fill, html } from "./dom.js";
import { toggleDrawing } from "./drawing.js";
import { editor, input, typeText } from "./editor.js";
import { checkAndGoOn, toggleChecked } from "./edits.js";
import { showExport } from "./export.js";
import { showHistory } from "./history.js";
import { focusKeys, toggleKeys } from "./keys.js";
import { joinWithNext, moveCurrent, removeLine, splitLine } from "./layout.js";
import { copyText } from "./lines.js";
import { nextDoubtful, stepLine, stepPage } from "./navigation.js";
import { focusSearch } from "./search.js";
import { showSidebar } from "./sidebar.js";
import { currentLine, state } from "./state.js";
import { showTeach } from "./teach.js";
import { toggleTheme } from "./theme.js";
import { complain } from "./toast.js";
import { redo, undo } from "./undo.js";
import { chooseFiles } from "./upload.js";
import { fit, zoomBy } from "./viewer.js";

const ZOOM_STEP = 1.3;

function nextWord() {
  if (goToDoubt(1)) return;
  input.setSelectionRange(0, 0);
  goToDoubt(1);
}

// The keys of a command that is `inLine` work only while the cursor is in a line's text.
const COMMANDS = {
  check: { keys: ["Enter"], inLine: true, about: "Mark the line as checked, and go on", run: checkAndGoOn },
  uncheck: {
    keys: ["Shift+Enter"],
    inLine: true,
    about: "Check or uncheck it, and stay",
    run: () => toggleChecked(currentLine()),
  },
  nextLine: { keys: ["Down"], inLine: true, about: "Next line", run: () => stepLine(1) },
  previousLine: { keys: ["Up"], inLine: true, about: "Previous line", run: () => stepLine(-1) },
  nextWord: { shown: "Tab", about: "Next doubtful word, with its other readings", run: nextWord },
  nextDoubtful: { keys: ["F8"], about: "Next doubtful line", run: nextDoubtful },
  nextPage: { keys: ["PageDown"], about: "Next page", run: () => stepPage(1) },
  previousPage: { keys: ["PageUp"], about: "Previous page", run: () => stepPage(-1) },
  undo: { keys: ["Ctrl+Z"], about: "Undo", run: undo },
  redo: { keys: ["Ctrl+Y", "Ctrl+Shift+Z"], about: "Redo", run: redo },
  search: { keys: ["Ctrl+F"], about: "Search; then the arrows show a line, and Enter edits it", run: focusSearch },
  focusKeys: { keys: ["Ctrl+K"], about: "To the on-screen keys, and back", run: focusKeys },
  nonJoiner: {
    keys: ["Ctrl+Shift+2"],
    inLine: true,
    about: "Zero-width non-joiner (U+200C)",
    run: () => typeText("\u200c"),
  },
  split: {
    keys: ["Ctrl+Enter"],
    inLine: true,
    about: "Split the line at the cursor",
    run: () => splitLine(input.value.slice(0, input.selectionStart)),
  },
  join: { keys: ["Ctrl+J"], inLine: true, about: "Join it with the next", run: joinWithNext },
  moveUp: { keys: ["Alt+Up"], inLine: true, about: "Move it up", run: () => moveCurrent(-1) },
  moveDown: { keys: ["Alt+Down"], inLine: true, about: "Move it down", run: () => moveCurrent(1) },
  remove: { keys: ["Ctrl+D"], inLine: true, about: "Delete it", run: removeLine },
  history: { keys: ["Ctrl+H"], inLine: true, about: "Its earlier texts", run: showHistory },
  help: { keys: ["F1"], about: "This list", run: () => byId("help").showModal() },
  add: { run: chooseFiles },
  close: { run: () => document.querySelector("dialog[open]").close() },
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

const shortcutOf = (command) => command.shown ?? command.keys?.[0];

async function run(command) {
  try {
    await command.run();
  } catch (error) {
    complain(error);
  }
}

function nameOf(event) {
  // On a Latin layout the letter counts, wherever it lies.
  const letter = /^[a-z]$/i.test(event.key) ? event.key.toUpperCase() : /^(?:Key|Digit)(.)$/.exec(event.code)?.[1];
  const held = [(event.ctrlKey || event.metaKey) && "Ctrl", event.altKey && "Alt", event.shiftKey && "Shift"];
  return [...held.filter(Boolean), letter ?? event.key.replace("Arrow", "")].join("+");
}

addEventListener("keydown", (event) => {
  if (event.defaultPrevented || event.isComposing || !state.page || document.querySelector("dialog[open]")) return;
  const command = Object.values(COMMANDS).find(({ keys }) => keys?.includes(nameOf(event)));
  if (!command || (command.inLine && event.target !== input)) return;
  if ([COMMANDS.undo, COMMANDS.redo].includes(command) && event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  if (!event.repeat || command !== COMMANDS.check) run(command); // a key held down must not check unread lines
});

// A phone's keyboard, and the browser's own menu, send no keys.
input.addEventListener("beforeinput", (event) => {
  const command = { insertLineBreak: COMMANDS.check, historyUndo: COMMANDS.undo, historyRedo: COMMANDS.redo }[
    event.inputType
  ];
  if (!command) return;
  event.preventDefault();
  run(command);
});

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
        {},
        shortcutOf(command)
          .split("+")
          .map((key) => html("kbd", {}, key)),
      ),
      html("dd", {}, command.about),
    ]),
);
