// Says whether the work is saved.

import { byId, fill, html, icon } from "./dom.js";
import { t } from "./language.js";
import { outbox } from "./saving.js";
import { on } from "./state.js";

let contactError = null;

function render() {
  const { unsaved, failure, conflict } = outbox.status();
  const stage = !unsaved ? "saved" : failure || conflict ? "failed" : "saving";
  const label = { saved: t("Saved"), saving: t("Saving…"), failed: t("Not saved") }[stage];
  const badge = byId("saving");
  if (badge.dataset.stage !== stage) fill(badge, stage === "saved" && icon("check"), html("span", {}, label));
  badge.dataset.stage = stage;

  const error = (unsaved && failure) || contactError;
  const kept = unsaved
    ? ` ${t("Your changes to {count} lines are kept in this browser until they can be saved.", { count: unsaved })}`
    : "";
  byId("trouble").hidden = !error;
  if (error) fill(byId("trouble"), html("span", {}, html("strong", {}, t("Cannot save.")), " ", error.message, kept));
}

on("saving project", render);
on("contact", (error) => {
  if (error?.message === contactError?.message) return;
  contactError = error;
  render();
});
