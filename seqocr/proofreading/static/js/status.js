// Says whether the work is saved.

import { byId, counted, fill, html, icon } from "./dom.js";
import { status } from "./outbox.js";
import { on } from "./state.js";

let contactError = null;

function render() {
  const { unsaved, failure, conflict } = status();
  const stage = !unsaved ? "saved" : failure || conflict ? "failed" : "saving";
  const label = { saved: "Saved", saving: "Saving…", failed: "Not saved" }[stage];
  const badge = byId("saving");
  if (badge.dataset.stage !== stage) fill(badge, stage === "saved" && icon("check"), html("span", {}, label));
  badge.dataset.stage = stage;

  const error = (unsaved && failure) || contactError;
  const kept = unsaved
    ? ` Your changes to ${counted(unsaved, "line")} are kept in this browser until they can be saved.`
    : "";
  byId("trouble").hidden = !error;
  if (error) fill(byId("trouble"), html("span", {}, html("strong", {}, "Cannot save. "), error.message, kept));
}

on("saving project", render);
on("contact", (error) => {
  if (error?.message === contactError?.message) return;
  contactError = error;
  render();
});
