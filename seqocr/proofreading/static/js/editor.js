// The current line: its image, and under it the input, with the text set to the image's width.

import { imageUrl } from "./api.js";
import { addIcons, byId, fill, inScript } from "./dom.js";
import { changeLine } from "./edits.js";
import { t } from "./language.js";
import { currentIndex, currentLine, lines, on } from "./state.js";
import { toast } from "./toast.js";
import { withDoubts, wordAt, wordsOf } from "./words.js";

const TALLEST_STRIP_PX = { urdu: 112, other: 72 };
const FONT_PX = { least: 16, most: 36, unknown: 26 };
const ROOM_FOR_THE_CURSOR_PX = 6;

export const editor = document.importNode(byId("editor-template").content, true).firstElementChild;
export const part = (id) => editor.querySelector(`#${id}`);
export const input = part("input");
const ruler = document.createElement("canvas").getContext("2d");
let shownId = null;

addIcons(editor);
editor.dir = document.dir;

/** While typing the letters may shrink to stay on one row, but never grow: that would make them jump. */
function fitText(mayGrow) {
  const field = part("field");
  const style = getComputedStyle(input);
  const room =
    input.clientWidth - parseFloat(style.paddingLeft) - parseFloat(style.paddingRight) - ROOM_FOR_THE_CURSOR_PX;
  ruler.font = `100px ${style.fontFamily}`;
  const spacing =
    ((parseFloat(style.wordSpacing) || 0) * (input.value.split(" ").length - 1)) / parseFloat(style.fontSize);
  const widthAtOnePixel = ruler.measureText(input.value).width / 100 + spacing;
  const wanted = input.value ? part("strip-frame").clientWidth / widthAtOnePixel : FONT_PX.unknown;
  const size = Math.min(mayGrow ? wanted : parseFloat(style.fontSize), room / widthAtOnePixel, FONT_PX.most);
  field.style.fontSize = `${Math.max(size, FONT_PX.least)}px`;
}

function frameStrip(aspect) {
  const tallest = TALLEST_STRIP_PX[currentLine()?.script] ?? TALLEST_STRIP_PX.other;
  Object.assign(part("strip-frame").style, { aspectRatio: aspect, maxWidth: `${aspect * tallest}px` });
}

/** Show on the image where the word at the cursor is printed. */
function spotWord() {
  const line = currentLine();
  const span = line && document.activeElement === input && wordAt(line, input.selectionStart)?.span;
  const spot = part("spot");
  spot.hidden = !span;
  if (span) Object.assign(spot.style, { left: `${span[0] * 100}%`, right: `${(1 - span[1]) * 100}%` });
}

function showText(line) {
  if (input.value === line.text) return;
  // Put the cursor where the change ends, as after an undo.
  let same = 0;
  while (same < line.text.length && input.value.at(-1 - same) === line.text.at(-1 - same)) same++;
  input.value = line.text;
  input.setSelectionRange(line.text.length - same, line.text.length - same);
}

function render() {
  const line = currentLine();
  if (!line || !editor.isConnected) return;
  const isNew = line.id !== shownId;
  shownId = line.id;
  inScript(part("field"), line);
  if (!line.text) input.dir = "auto";
  else input.removeAttribute("dir");
  editor.querySelector(".strip").dir = line.direction;
  showText(line);
  if (isNew) {
    frameStrip(line.aspect);
    part("strip").removeAttribute("src"); // or the last line's image stays until this one has come
    part("strip").src = imageUrl(`/lines/${line.id}/image`);
    input.setSelectionRange(0, 0);
    for (const next of lines().slice(currentIndex() + 1, currentIndex() + 3))
      new Image().src = imageUrl(`/lines/${next.id}/image`);
  }
  fill(part("marks"), withDoubts(line), "\u200b"); // which keeps an empty row's height
  const doubts = wordsOf(line).filter((word) => word.marked).length;
  part("doubt-hint").hidden = !doubts;
  part("doubt-hint").lastElementChild.textContent = t("{count} doubts", { count: doubts });
  fitText(isNew);
  spotWord();
}

/** Put the editor in a line's row. */
export function placeEditor(row) {
  const hadFocus = document.activeElement === input;
  if (editor.parentElement !== row) row.append(editor);
  render();
  if (hadFocus) focusInput();
}

export const focusInput = () => input.focus({ preventScroll: true });

/** Replace a stretch of the text, by default the selection. */
export function typeText(text, start = input.selectionStart, stop = input.selectionEnd) {
  input.setRangeText(text, start, stop, "end");
  changeLine(currentLine(), { text: input.value });
}

export function backspace() {
  const { selectionStart: start, selectionEnd: stop } = input;
  typeText("", start === stop ? Math.max(start - 1, 0) : start, stop);
}

input.addEventListener("paste", (event) => {
  const kept = input.value.length - (input.selectionEnd - input.selectionStart);
  if (kept + event.clipboardData.getData("text/plain").length <= input.maxLength) return;
  event.preventDefault();
  toast(t("That is too long for one line, so it was not pasted."), { bad: true });
});
input.addEventListener("input", () => {
  for (let at = input.value.indexOf("\n"); at >= 0; at = input.value.indexOf("\n")) input.setRangeText(" ", at, at + 1);
  changeLine(currentLine(), { text: input.value }, true);
});
part("strip").addEventListener("load", ({ target }) => {
  frameStrip(target.naturalWidth / target.naturalHeight);
  if (editor.isConnected) fitText(true);
});
// A button must not take the cursor out of the text that it acts on.
editor.querySelector(".tools").addEventListener("mousedown", (event) => event.preventDefault());
for (const name of ["selectionchange", "focusin", "focusout"]) document.addEventListener(name, spotWord);
new ResizeObserver(() => {
  if (!editor.isConnected) return;
  fitText(true);
  editor.parentElement.scrollIntoView({ block: "nearest" });
}).observe(byId("scroller"));
on("text", render);
on("contact", (error) => {
  const strip = part("strip");
  if (!error && strip.src && strip.complete && !strip.naturalWidth) strip.setAttribute("src", strip.src);
});
