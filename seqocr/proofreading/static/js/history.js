// A line's earlier texts, back to the models' own.

import { get } from "./api.js";
import { byId, fill, html, inScript } from "./dom.js";
import { changeLine } from "./edits.js";
import { t } from "./language.js";
import { outbox } from "./saving.js";
import { currentLine, lineById } from "./state.js";
import { withDifferences } from "./words.js";

const when = new Intl.DateTimeFormat(document.documentElement.lang, { dateStyle: "medium", timeStyle: "short" });

export async function showHistory() {
  const line = currentLine();
  await outbox.flush();
  const versions = await get(`/lines/${line.id}/history`);
  function restore(text) {
    byId("history").close();
    if (lineById(line.id)) changeLine(lineById(line.id), { text });
  }
  const cardOf = ({ text, saved }, index) =>
    html(
      "button",
      { class: "card", onclick: () => restore(text) },
      html("small", {}, saved ? t("Corrected {time}", { time: when.format(saved * 1000) }) : t("As the model read it")),
      inScript(html("span", { class: "words" }, withDifferences(text, versions[index + 1]?.text ?? text)), line),
    );
  fill(byId("versions"), versions.map(cardOf));
  byId("history").showModal();
}
