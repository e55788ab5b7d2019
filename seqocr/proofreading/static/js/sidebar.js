// The list of documents and their pages, with how far reading and checking have come.

import { call, imageUrl } from "./api.js";
import { byId, counted, html, icon, reconcile, setProgress } from "./dom.js";
import { openPage } from "./navigation.js";
import { isUnread, refreshProject } from "./project.js";
import { allPages, on, state } from "./state.js";
import { complain, toast } from "./toast.js";

export const total = (pages, key) => pages.reduce((sum, page) => sum + page[key], 0);
export const showSidebar = (shown) => document.body.classList.toggle("sidebar-open", shown);

async function remove(entry) {
  await call("DELETE", `/documents/${entry.id}`);
  await refreshProject();
  const run = () => call("POST", `/documents/${entry.id}/restore`).then(refreshProject);
  toast(`Removed \u2068${entry.name}\u2069.`, { action: { label: "Undo", run } });
}

function createPage({ id }, title) {
  function onclick() {
    showSidebar(false);
    openPage(id).catch(complain);
  }
  return html(
    "button",
    { class: "page", tabindex: -1, onclick },
    html("span", { class: "thumbnail" }),
    html("span", { class: "about" }, html("span", {}, html("bdi", {}, title)), html("small"), html("progress")),
  );
}

function describe(page) {
  if (page.state === "waiting") return "Waiting";
  if (page.state === "failed") return "Could not be read";
  if (!page.lines) return "No text";
  if (page.checked === page.lines) return "All checked";
  return page.doubtful ? `${page.doubtful} of ${page.lines} doubtful` : `${page.checked} of ${page.lines} checked`;
}

function updatePage(button, page) {
  if (button.revision === page.revision) return;
  button.revision = page.revision;
  button.dataset.state = page.lines && page.checked === page.lines ? "done" : page.state;
  button.querySelector("small").textContent = describe(page);
  setProgress(button.querySelector("progress"), page.checked, page.lines);
  const frame = button.firstElementChild;
  if (!frame.firstChild && (page.state === "ready" || page.state === "stale")) {
    frame.append(html("img", { alt: "", loading: "lazy", src: imageUrl(`/pages/${page.id}/thumbnail`) }));
  }
}

function createDocument(entry) {
  const onclick = () => remove(entry).catch(complain);
  return html(
    "section",
    { class: entry.pages.length === 1 && "lone" },
    html(
      "header",
      {},
      html("h2", { title: entry.name }, html("bdi", {}, entry.name)),
      html(
        "button",
        { class: "quiet", "aria-label": `Remove ${entry.name}`, title: "Remove from the project", onclick },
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
  current?.setAttribute("aria-current", "page");
  if (reveal) current?.scrollIntoView({ block: "nearest" });
}

function renderReading() {
  const pages = allPages();
  const unread = pages.filter(isUnread).length;
  const [label, bar] = byId("reading").children;
  byId("reading").hidden = !unread;
  label.textContent = `Reading: ${counted(unread, "page")} to go`;
  setProgress(bar, pages.length - unread, pages.length);
}

on("project", () => {
  const { name, documents } = state.project;
  document.title = `${name} – seqocr`;
  byId("project-name").textContent = name;
  reconcile(byId("documents"), documents, createDocument, (section, entry) => {
    const create = (page) => createPage(page, entry.pages.length === 1 ? entry.name : `Page ${page.number}`);
    reconcile(section.lastElementChild, entry.pages, create, updatePage);
  });
  renderReading();
  markOpenPage(false);
});
on("page", () => markOpenPage(true));
document
  .querySelector("main")
  .addEventListener("pointerdown", (event) => event.target.closest("#sidebar") || showSidebar(false));
