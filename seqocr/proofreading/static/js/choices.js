// The list of a word's other readings.

import { fill, html, isComposing } from "./dom.js";
import { focusInput, input, part, typeText } from "./editor.js";
import { t } from "./language.js";
import { currentLine, on } from "./state.js";
import { choicesFor, wordAt, wordsOf } from "./words.js";

const MOST_CHOICES = 5;

const list = part("choices");
let choices = [];
let active = 0;
let listedText = null; // the line as it was when the list was made

function close() {
  list.hidden = true;
  choices = [];
  input.removeAttribute("aria-activedescendant");
}

function activate(index) {
  active = (index + choices.length) % choices.length;
  [...list.children].forEach((item, place) => item.setAttribute("aria-selected", place === active));
  input.setAttribute("aria-activedescendant", `choice-${active}`);
}

function choose({ text, start, stop }) {
  // A reading without the word also has one space fewer.
  if (text) typeText(text, start, stop);
  else if (start) typeText("", start - 1, stop);
  else typeText("", 0, stop + 1);
  close();
}

function placeUnder(word) {
  const field = part("field").getBoundingClientRect();
  const mark = part("marks").querySelector(`[data-start="${word.start}"]`).getBoundingClientRect();
  const centred = (mark.left + mark.right - list.offsetWidth) / 2 - field.left;
  list.style.left = `${Math.max(Math.min(centred, field.width - list.offsetWidth), 0)}px`;
  list.scrollIntoView({ block: "nearest" });
}

/** A list that a click opens offers nothing to Enter until an arrow has chosen. */
function open(line, word, isClicked = false) {
  listedText = line.text;
  choices = choicesFor(line, word).slice(0, MOST_CHOICES);
  const items = choices.map((choice, index) =>
    html(
      "li",
      { id: `choice-${index}`, role: "option", onclick: () => choose(choice) },
      choice.text || html("em", { dir: "auto" }, t("No word here")),
    ),
  );
  fill(
    list,
    items.length ? items : html("li", { role: "presentation" }, html("em", { dir: "auto" }, t("No other reading"))),
  );
  list.hidden = false;
  active = -1;
  if (choices.length && !isClicked) activate(0);
  placeUnder(word);
}

/** Select the next or the previous doubtful word, and list its readings. Returns whether there was one. */
export function goToDoubt(step) {
  const line = currentLine();
  const doubts = wordsOf(line).filter((word) => word.marked);
  const { selectionStart: start, selectionEnd: end } = input;
  const word = step > 0 ? doubts.find((entry) => entry.stop > end) : doubts.findLast((entry) => entry.start < start);
  close();
  if (!word) return false;
  focusInput();
  input.setSelectionRange(word.start, word.stop);
  open(line, word);
  return true;
}

input.addEventListener("keydown", (event) => {
  if (isComposing(event) || event.ctrlKey || event.metaKey || event.altKey || event.key === "Shift") return;
  if (event.key === "Tab") {
    if (!goToDoubt(event.shiftKey ? -1 : 1)) return;
  } else if (list.hidden) return;
  else if (event.key === "ArrowDown" && choices.length) activate(active + 1);
  else if (event.key === "ArrowUp" && choices.length) activate(Math.max(active, 0) - 1);
  else if (event.key === "Enter" && choices[active]) choose(choices[active]);
  else if (event.key === "Escape") close();
  else return close();
  event.preventDefault();
});
export function offerAtCursor() {
  const word = wordAt(currentLine(), input.selectionStart);
  if (word?.marked) open(currentLine(), word, true);
  else close();
}

input.addEventListener("click", offerAtCursor);
input.addEventListener("blur", close);
list.addEventListener("mousedown", (event) => event.preventDefault());
on("select", close);
on("text page", () => currentLine()?.text === listedText || close());
