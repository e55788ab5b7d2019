// The export dialog.

import { request } from "./api.js";
import { editionSaved, showEdition } from "./book/edition.js";
import { byId, fill, html } from "./dom.js";
import { t } from "./language.js";
import { requireSaved } from "./saving.js";
import { refreshProject } from "./project.js";
import { total } from "./sidebar.js";
import { allPages, documentOf, on, state } from "./state.js";

const KEEP_DOWNLOAD_MS = 60000;
// In the order shown. A format that the server has besides these goes last, under its own name.
const DESCRIPTIONS = {
  pdf: [t("Searchable PDF"), t("Your pages as they are, with text to find and copy")],
  docx: [t("Word"), t("A book to edit, with its headings, notes and tables")],
  epub: [t("EPUB"), t("A book for phones and e-readers")],
  markdown: [t("Markdown"), t("For notes, websites and search indexes")],
  text: [t("Plain text"), t("A line for each printed line")],
  paragraphs: [t("Paragraphs"), t("Plain text, with each paragraph's lines joined")],
  page: [t("PAGE XML"), t("For eScriptorium and Transkribus")],
  alto: [t("ALTO XML"), t("For digital libraries and their viewers")],
  hocr: [t("hOCR"), t("HTML with the place of every word")],
  jsonl: [t("JSON Lines"), t("Everything, for programs")],
  dataset: [t("Training lines"), t("Only the checked lines, as images with their text")],
};

const dialog = byId("export");
const scope = byId("export-scope");

function fileNameOf(response) {
  const [, encoded, plain] = /filename\*=utf-8''(.+)|filename="(.+)"/i.exec(
    response.headers.get("Content-Disposition"),
  );
  return encoded ? decodeURIComponent(encoded) : plain;
}

async function download(format, button) {
  if (button.classList.contains("working")) return;
  const failure = byId("export-error");
  failure.hidden = true;
  button.classList.add("working");
  try {
    await Promise.all([requireSaved(), editionSaved()]);
    const response = await request("GET", `/export?format=${format}${scope.value && `&document=${scope.value}`}`);
    const href = URL.createObjectURL(await response.blob());
    html("a", { href, download: fileNameOf(response) }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_DOWNLOAD_MS);
  } catch (error) {
    failure.textContent = error.message;
    failure.hidden = false;
    failure.scrollIntoView({ block: "nearest" });
  }
  button.classList.remove("working");
}

function cardOf(format) {
  const [title, purpose] = DESCRIPTIONS[format] ?? [format, ""];
  const onclick = () => download(format, button);
  const button = html(
    "button",
    { class: "card", onclick },
    html("strong", {}, title),
    html("small", {}, purpose),
    html("span", { class: "spinner" }),
  );
  return button;
}

function describeScope() {
  const pages = state.project.documents.find((entry) => entry.id === Number(scope.value))?.pages ?? allPages();
  const unread = pages.filter((page) => page.state === "waiting" || page.state === "failed").length;
  byId("export-state").textContent = [
    t("{count} pages.", { count: pages.length }),
    t("{checked} of {count} lines checked.", { checked: total(pages, "checked"), count: total(pages, "lines") }),
    t("All your corrections are included."),
    unread ? t("{count} pages are not read, and so have no text.", { count: unread }) : "",
  ].join(" ");
}

export function showExport() {
  const { documents, formats, terms } = state.project;
  fill(
    scope,
    documents.map((entry) =>
      html("option", { value: entry.id, selected: entry === documentOf(state.page?.id) }, entry.name),
    ),
    documents.length > 1 && html("option", { value: "" }, t("All {count} documents", { count: documents.length })),
  );
  const ordered = new Set([...Object.keys(DESCRIPTIONS).filter((format) => formats.includes(format)), ...formats]);
  fill(byId("formats"), [...ordered].map(cardOf));
  fill(
    byId("terms"),
    Object.entries(terms).flatMap(([name, text]) => [
      html("dt", {}, name),
      html("dd", { dir: "auto" }, text || t("None stated.")),
    ]),
  );
  byId("export-error").hidden = true;
  describeScope();
  dialog.showModal();
  showEdition();
  refreshProject();
}

scope.addEventListener("change", describeScope);
on("project", () => dialog.open && describeScope());
