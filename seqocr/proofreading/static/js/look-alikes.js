// Warns of Arabic letters typed in Urdu: they print alike, but a search for the Urdu ones would miss them.

import { fill, html } from "./dom.js";
import { focusInput, part } from "./editor.js";
import { changeLine } from "./edits.js";
import { t } from "./language.js";
import { currentLine, on } from "./state.js";

const URDU_FOR = { ي: "ی", ى: "ی", ك: "ک", ه: "ہ" };

function render() {
  const line = currentLine();
  const isTyped = (letter) => line.text.includes(letter) && !line.words.some((word) => word.text.includes(letter));
  const found =
    line?.script === "urdu" && line.language !== "ar" && !line.checked ? Object.keys(URDU_FOR).filter(isTyped) : [];
  const note = part("look-alikes");
  note.hidden = !found.length;
  if (!found.length) return;
  function replace() {
    changeLine(line, { text: found.reduce((text, letter) => text.replaceAll(letter, URDU_FOR[letter]), line.text) });
    focusInput();
  }
  fill(
    note,
    html(
      "span",
      {},
      t("This has the Arabic {letters}, which a search in Urdu would miss.", { letters: found.join(" ") }),
    ),
    html("button", { onclick: replace }, t("Use Urdu letters")),
  );
}

on("text select page", render);
