// The export dialog.

import { request } from "./api.js";
import { byId, counted, fill, html } from "./dom.js";
import { requireSaved } from "./outbox.js";
import { refreshProject } from "./project.js";
import { total } from "./sidebar.js";
import { allPages, documentOf, on, state } from "./state.js";

const KEEP_DOWNLOAD_MS = 60000;
// In the order shown. A format that the server has besides these goes last, under its own name.
const DESCRIPTIONS = {
  pdf: ["Searchable PDF", "Your pages as they are, with text to find and copy"],
  docx: ["Word", "Paragraphs to edit, in the right direction"],
  text: ["Plain text", "A line for each printed line"],
  paragraphs: ["Paragraphs", "Plain text, with each paragraph's lines joined"],
  page: ["PAGE XML", "For eScriptorium and Transkribus"],
  alto: ["ALTO XML", "For digital libraries and their viewers"],
  hocr: ["hOCR", "HTML with the place of every word"],
  jsonl: ["JSON Lines", "Everything, for programs"],
  dataset: ["Training lines", "Only the checked lines, as images with their text"],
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
    await requireSaved();
    const response = await request("GET", `/export?format=${format}${scope.value && `&document=${scope.value}`}`);
    const href = URL.createObjectURL(await response.blob());
    html("a", { href, download: fileNameOf(response) }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_DOWNLOAD_MS);
  } catch (error) {
    failure.textContent = error.message;
    failure.hidden = false;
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
  const checked = `${total(pages, "checked").toLocaleString("en")} of ${counted(total(pages, "lines"), "line")} checked`;
  const warning = unread ? ` Not read, and so without text: ${counted(unread, "page")}.` : "";
  byId("export-state").textContent =
    `${counted(pages.length, "page")}, ${checked}. All your corrections are included.${warning}`;
}

export function showExport() {
  const { documents, formats, terms } = state.project;
  fill(
    scope,
    documents.map((entry) =>
      html("option", { value: entry.id, selected: entry === documentOf(state.page?.id) }, entry.name),
    ),
    documents.length > 1 && html("option", { value: "" }, `All ${documents.length} documents`),
  );
  const ordered = new Set([...Object.keys(DESCRIPTIONS).filter((format) => formats.includes(format)), ...formats]);
  fill(byId("formats"), [...ordered].map(cardOf));
  fill(
    byId("terms"),
    Object.entries(terms).flatMap(([name, text]) => [html("dt", {}, name), html("dd", {}, text || "None stated.")]),
  );
  byId("export-error").hidden = true;
  describeScope();
  dialog.showModal();
  refreshProject();
}

scope.addEventListener("change", describeScope);
on("project", () => dialog.open && describeScope());
