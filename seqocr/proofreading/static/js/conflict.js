// Asks which text to keep, when two tabs have changed one line.

import { call, imageUrl } from "./api.js";
import { byId, fill, html, inScript } from "./dom.js";
import { t } from "./language.js";
import { copyText } from "./lines.js";
import { refreshPage } from "./navigation.js";
import { outbox } from "./saving.js";
import { on, state } from "./state.js";
import { complain } from "./toast.js";
import { withDifferences } from "./words.js";

const dialog = byId("conflict");

function side(title, text, other, script, ...buttons) {
  const words = inScript(html("div", { class: "words" }, withDifferences(text, other)), script);
  return html("section", { class: "card" }, html("header", {}, html("h3", {}, title), ...buttons), words);
}

function ask() {
  const edit = outbox.status().conflict;
  if (!edit || dialog.open) return;
  const { theirs, cause } = edit.conflict;
  async function choose(keepMine, copy) {
    if (copy) await copyText(edit.text);
    const settled = outbox.settle(edit, keepMine);
    dialog.close();
    await settled;
    if (state.page) await refreshPage();
  }
  async function restore() {
    await call("POST", `/lines/${edit.id}/restore`);
    await choose(true);
  }
  const button = (label, keepMine, copy = false) =>
    html("button", { onclick: () => choose(keepMine, copy).catch(complain) }, label);
  byId("conflict-cause").textContent = theirs
    ? t("Another tab saved this line while you were working on it. Choose the text to keep.")
    : t("Your text cannot be saved: {cause}.", { cause });
  fill(
    byId("conflict-sides"),
    html("img", { class: "printed", alt: t("The line as printed"), src: imageUrl(`/lines/${edit.id}/image`) }),
    theirs
      ? [
          side(t("Yours"), edit.text, theirs.text, edit, button(t("Keep mine"), true)),
          side(t("The other tab's"), theirs.text, edit.text, theirs, button(t("Keep theirs"), false)),
        ]
      : side(
          t("Yours"),
          edit.text,
          edit.text,
          edit,
          html("button", { onclick: () => restore().catch(complain) }, t("Restore the line")),
          button(t("Copy it"), false, true),
          button(t("Discard it"), false),
        ),
  );
  dialog.showModal();
  dialog.focus(); // not a button, which the next Enter or space of someone typing would press
}

dialog.tabIndex = -1;
dialog.addEventListener("close", ask);
on("saving", ask);
