// Search through the project's text.

import { get } from "./api.js";
import { byId, fill, html, inScript, isComposing } from "./dom.js";
import { focusInput, input } from "./editor.js";
import { t } from "./language.js";
import { openLine } from "./navigation.js";
import { outbox } from "./saving.js";
import { pageLabel, showSidebar } from "./sidebar.js";
import { documentOf, on, state } from "./state.js";
import { complain } from "./toast.js";

const TYPING_PAUSE_MS = 200;

const field = byId("search");
const results = byId("results");
let timer = null;
let hits = [];
let shownPhrase = "";
let active = -1;
let hasMore = false;

function resultOf(hit, index) {
  const [start, stop] = hit.words;
  const words = hit.text.split(" ");
  const from = Math.max(start - (hit.script === "urdu" ? 2 : 0), 0); // a Tifinagh word is too wide to have others first
  const before = [from ? "…" : "", ...words.slice(from, start), ""].join(" ").trimStart();
  const excerpt = html(
    "span",
    {},
    before,
    html("mark", {}, words.slice(start, stop).join(" ")),
    ["", ...words.slice(stop)].join(" "),
  );
  return html(
    "button",
    { class: "result", tabindex: -1, "aria-current": String(index === active), onclick: () => visit(index, true) },
    html("small", {}, pageLabel(hit.page)),
    inScript(excerpt, hit),
  );
}

/** At least `wanted` hits, if there are so many. */
async function search(wanted = 1) {
  clearTimeout(timer);
  const phrase = field.value.trim();
  await outbox.flush();
  const found = { hits: [], more: Boolean(phrase) };
  while (found.more && found.hits.length < wanted) {
    const next = await get(`/search?phrase=${encodeURIComponent(phrase)}&skipped=${found.hits.length}`);
    found.hits.push(...next.hits);
    found.more = next.more;
  }
  if (phrase !== field.value.trim()) return;
  const activeId = phrase === shownPhrase && hits[active]?.id;
  hits = found.hits.filter((hit) => documentOf(hit.page));
  const kept = hits.findIndex((hit) => hit.id === activeId);
  active = activeId && kept < 0 ? Math.min(active, hits.length) - 1 : kept;
  shownPhrase = phrase;
  hasMore = found.more;
  results.hidden = !phrase;
  byId("documents").hidden = Boolean(phrase);
  const count = hits.length;
  const summary = hasMore
    ? t("The first {count} lines", { count })
    : count
      ? t("{count} lines", { count })
      : t("Nothing found");
  const more = hasMore && html("button", { onclick: () => search(count + 1).catch(complain) }, t("Show more"));
  fill(results, html("p", { class: "muted", role: "status" }, summary), hits.map(resultOf), more);
}

/** Show a hit's line, and with `focus` put the cursor in it. */
async function visit(index, focus) {
  if (focus) showSidebar(false);
  active = (index + hits.length) % hits.length;
  const buttons = results.querySelectorAll(".result");
  buttons.forEach((button, place) => button.setAttribute("aria-current", place === active));
  buttons[active].scrollIntoView({ block: "nearest" });
  const hit = hits[active];
  await openLine(hit.page, hit.id, focus).catch(complain);
  const [start, stop] = hit.words.map((count) => hit.text.split(" ").slice(0, count).join(" ").length);
  if (state.lineId === hit.id) input.setSelectionRange(start && start + 1, stop);
}

async function step(direction) {
  if (field.value.trim() !== shownPhrase) await search();
  if (hasMore && active + direction === hits.length) await search(hits.length + 1);
  if (hits.length) await visit(active < 0 && direction < 0 ? -1 : active + direction, false);
}

export function focusSearch() {
  showSidebar(true);
  field.focus();
  field.select();
}

field.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(() => search().catch(complain), TYPING_PAUSE_MS);
});
field.addEventListener("keydown", (event) => {
  if (isComposing(event)) return;
  if (event.key === "Escape") {
    field.value = "";
    search().catch(complain);
    showSidebar(false);
    focusInput();
  } else if (["Enter", "ArrowDown", "ArrowUp"].includes(event.key))
    step(event.key === "ArrowUp" || event.shiftKey ? -1 : 1).catch(complain);
  else return;
  event.preventDefault();
});
on("project", () => shownPhrase && search(Math.max(hits.length, 1)).catch(() => {})); // the banner says if the server is gone
