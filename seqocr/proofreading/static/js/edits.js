// Changes to a line's text and to its checked mark.

import { offerRepeats } from "./book/replace.js";
import { t } from "./language.js";
import { stepLine } from "./navigation.js";
import { outbox } from "./saving.js";
import { allPages, currentLine, emit, lines } from "./state.js";
import { toast } from "./toast.js";

/** `changes` holds a text, a mark or both. While someone `isTyping`, saving waits for a pause. */
export function changeLine(line, changes, isTyping = false) {
  if (Object.entries(changes).every(([name, value]) => line[name] === value)) return;
  outbox.queue(Object.assign(line, changes), !isTyping);
  emit("text", line);
  emit("edit");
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
