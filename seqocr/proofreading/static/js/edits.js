// Changes to a line's text and to its checked mark.

import { offerRepeats } from "./book/replace.js";
import { t } from "./language.js";
import { openLine, stepLine } from "./navigation.js";
import { queue, tidy } from "./outbox.js";
import { allPages, currentLine, emit, lineById, lines } from "./state.js";
import { toast } from "./toast.js";
import { Outdated, record } from "./undo.js";

function put(line, content, soon) {
  Object.assign(line, content);
  queue(line, soon);
  emit("text", line);
}

/** `changes` holds a text, a mark or both. `isTyping` joins it to the keystrokes just before, for undoing. */
export function changeLine(line, changes, isTyping = false) {
  const before = { text: line.text, checked: line.checked };
  const after = { ...before, ...changes };
  if (after.text === before.text && after.checked === before.checked) return;
  put(line, after, !isTyping);
  const { id, page } = line;
  async function apply(from, to) {
    await openLine(page, id);
    const shown = lineById(id);
    if (!shown || tidy(shown.text) !== tidy(from.text)) throw new Outdated();
    put(shown, to, true);
  }
  record({ before, after, apply, burst: isTyping && id });
}

export async function checkAndGoOn() {
  const line = currentLine();
  changeLine(line, { checked: true });
  offerRepeats(line.id).catch(() => {}); // the banner says if the server is gone
  if (await stepLine(1)) return;
  const elsewhere = allPages().filter((page) => page.id !== line.page);
  const isDone = lines().every((other) => other.checked) && elsewhere.every((page) => page.checked === page.lines);
  toast(isDone ? t("Every line is checked.") : t("That was the last line. Some earlier ones are not checked yet."));
}

export function toggleChecked(line) {
  changeLine(line, { checked: !line.checked });
}
