// The list of documents and their pages, with how far reading and checking have come.

import { call, imageUrl } from "./api.js";
import { byId, fill, html, icon, reconcile, setProgress } from "./dom.js";
import { t } from "./language.js";
import { openPage } from "./navigation.js";
import { newName } from "./outbox.js";
import { isUnread, refreshProject } from "./project.js";
import { allPages, documentOf, on, state } from "./state.js";
import { complain } from "./toast.js";
import { offerUndo } from "./undo.js";

export const total = (pages, key) => pages.reduce((sum, page) => sum + page[key], 0);
export const showSidebar = (shown) => document.body.classList.toggle("sidebar-open", shown);

export function pageLabel(id) {
  const entry = documentOf(id);
  if (!entry) return "";
  return t("Page {number} · {name}", { number: entry.pages.findIndex((page) => page.id === id) + 1, name: entry.name });
}

async function remove(entry) {
  const name = newName();
  await call("DELETE", `/documents/${entry.id}`, null, { name });
  await refreshProject();
  offerUndo(t("Removed {name}.", { name: entry.name }), name);
}

function createPage({ id }) {
  function onclick() {
    showSidebar(false);
    openPage(id).catch(complain);
  }
  return html(
    "div",
    { class: "page", role: "button", tabindex: -1, draggable: "true", onclick },
    html("span", { class: "thumbnail" }),
    html("span", { class: "about" }, html("span", {}, html("bdi")), html("small"), html("progress")),
  );
}

function describe(page) {
  if (page.state === "waiting") return t("Waiting");
  if (page.state === "failed") return t("Could not be read");
  if (!page.lines) return t("No text");
  if (page.checked === page.lines) return t("All checked");
  return page.doubtful
    ? t("{doubtful} of {count} doubtful", { doubtful: page.doubtful, count: page.lines })
    : t("{checked} of {count} checked", { checked: page.checked, count: page.lines });
}

function updatePage(button, page, title) {
  button.querySelector("bdi").textContent = title;
  button.title = page.name;
  if (button.revision === page.revision) return;
  button.revision = page.revision;
  button.dataset.state = page.lines && page.checked === page.lines ? "done" : page.state;
  button.querySelector("small").textContent = describe(page);
  setProgress(button.querySelector("progress"), page.checked, page.lines);
  const frame = button.firstElementChild;
  const src = imageUrl(`/pages/${page.id}/thumbnail`, page.view);
  if (frame.firstChild?.getAttribute("src") !== src && (page.state === "ready" || page.state === "stale")) {
    fill(frame, html("img", { alt: "", loading: "lazy", draggable: "false", src }));
  }
}

function createDocument(entry) {
  const onclick = () => remove(entry).catch(complain);
  return html(
    "section",
    {},
    html(
      "header",
      {},
      html("h2", {}, html("bdi")),
      html(
        "button",
        {
          class: "quiet",
          "aria-label": t("Remove {name}", { name: entry.name }),
          title: t("Remove from the project"),
          onclick,
        },
        icon("trash"),
      ),
    ),
    html("div"),
  );
}

function markOpenPage(reveal) {
  const previous = byId("documents").querySelector("[aria-current]");
  const current = byId("documents").querySelector(`.page[data-id="${state.page?.id}"]`);
  if (current === previous) return;
  previous?.removeAttribute("aria-current");
  previous?.setAttribute("tabindex", -1);
  current?.setAttribute("aria-current", "page");
  current?.setAttribute("tabindex", 0);
  if (reveal) current?.scrollIntoView({ block: "nearest" });
}

function renderReading() {
  const pages = allPages();
  const unread = pages.filter(isUnread).length;
  const [label, bar] = byId("reading").children;
  byId("reading").hidden = !unread;
  label.textContent = t("Reading: {count} pages to go", { count: unread });
  setProgress(bar, pages.length - unread, pages.length);
}

on("project", () => {
  const { name, documents } = state.project;
  document.title = `${name} – seqocr`;
  byId("project-name").textContent = name;
  reconcile(byId("documents"), documents, createDocument, (section, entry) => {
    const isLone = entry.pages.length === 1;
    section.classList.toggle("lone", isLone);
    section.querySelector("h2").title = section.querySelector("h2 bdi").textContent = entry.name;
    reconcile(section.lastElementChild, entry.pages, createPage, (button, page, index) =>
      updatePage(button, page, isLone ? entry.name : t("Page {number}", { number: index + 1 })),
    );
  });
  renderReading();
  markOpenPage(false);
});
on("page", () => markOpenPage(true));
byId("documents").addEventListener("keydown", (event) => {
  const pages = [...byId("documents").querySelectorAll(".page")];
  const step = { ArrowUp: -1, ArrowDown: 1, Enter: 0, " ": 0 }[event.key];
  if (!pages.includes(event.target) || step === undefined) return;
  event.preventDefault();
  if (step) pages[pages.indexOf(event.target) + step]?.focus();
  else event.target.click();
});
document
  .querySelector("main")
  .addEventListener("pointerdown", (event) => event.target.closest("#sidebar") || showSidebar(false));
