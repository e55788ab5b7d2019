// Search through the project's text.

import { get } from "./api.js";
import { byId, counted, fill, html, inScript } from "./dom.js";
import { focusInput } from "./editor.js";
import { openLine } from "./navigation.js";
import { flush } from "./outbox.js";
import { showSidebar } from "./sidebar.js";
import { documentOf } from "./state.js";
import { complain } from "./toast.js";

const TYPING_PAUSE_MS = 200;

const field = byId("search");
const results = byId("results");
let timer = null;
let hits = [];
let shownPhrase = "";
let active = -1;

function resultOf(hit, index) {
  const { name, pages } = documentOf(hit.page);
  const [start, stop] = hit.words;
  const words = hit.text.split(" ");
  const from = Math.max(start - 2, 0);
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
    { class: "result", tabindex: -1, onclick: () => visit(index, true) },
    html("small", {}, `Page ${pages.find((page) => page.id === hit.page).number} · `, html("bdi", {}, name)),
    inScript(excerpt, hit),
  );
}

async function search() {
  clearTimeout(timer);
  const phrase = field.value.trim();
  await flush();
  const found = phrase ? await get(`/search?phrase=${encodeURIComponent(phrase)}`) : { hits: [] };
  if (phrase !== field.value.trim()) return;
  hits = found.hits.filter((hit) => documentOf(hit.page));
  shownPhrase = phrase;
  active = -1;
  results.hidden = !phrase;
  byId("documents").hidden = Boolean(phrase);
  const summary = hits.length ? `${found.more ? "The first " : ""}${counted(hits.length, "line")}` : "Nothing found";
  fill(results, html("p", { class: "muted", role: "status" }, summary), hits.map(resultOf));
}

/** Show a hit's line, and with `focus` put the cursor in it. */
function visit(index, focus) {
  if (focus) showSidebar(false);
  active = (index + hits.length) % hits.length;
  const buttons = results.querySelectorAll(".result");
  buttons.forEach((button, place) => button.setAttribute("aria-current", place === active));
  buttons[active].scrollIntoView({ block: "nearest" });
  return openLine(hits[active].page, hits[active].id, focus).catch(complain);
}

async function step(direction, edit) {
  if (field.value.trim() !== shownPhrase) await search();
  if (!hits.length) return;
  const first = direction < 0 ? hits.length - 1 : 0;
  await visit(active < 0 ? first : active + direction, edit);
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
  if (event.isComposing) return;
  if (event.key === "Escape") {
    field.value = "";
    search().catch(complain);
    showSidebar(false);
    focusInput();
  } else if (event.key === "Enter") step(0, true).catch(complain);
  else if (event.key === "ArrowDown" || event.key === "ArrowUp")
    step(event.key === "ArrowUp" ? -1 : 1, false).catch(complain);
  else return;
  event.preventDefault();
});
