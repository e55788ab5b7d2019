// Adding files, by dropping, pasting or choosing them.

import { ApiError } from "./api.js";
import { byId, html, setProgress } from "./dom.js";
import { openPage } from "./navigation.js";
import { refreshProject } from "./project.js";
import { state } from "./state.js";
import { complain, notice, toast } from "./toast.js";

const CLUTTER = /^(\.|thumbs\.db$|desktop\.ini$)/i;
const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;

/** Unlike fetch, this tells how much has been sent. */
function post(file, onProgress) {
  return new Promise((resolve, reject) => {
    const form = new FormData();
    form.append("file", file, file.name);
    const request = new XMLHttpRequest();
    request.open("POST", "/api/documents");
    request.setRequestHeader("Seqocr-Project", state.project.id);
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onloadend = () =>
      request.status === 201 ? resolve(request.response) : reject(new ApiError(request.status, request.response));
    request.send(form);
  });
}

async function addFiles(files) {
  const { most_upload_bytes: limit, documents } = state.project;
  const known = new Set(documents.map((entry) => entry.id));
  const label = html("bdi");
  const bar = html("progress");
  const progress = notice(html("span", {}, "Adding ", label, bar));
  let isOpen = false;
  for (const [index, file] of files.entries()) {
    label.textContent = file.name;
    try {
      if (file.size > limit) throw new Error(`${file.name}: past the limit of ${limit / 1e9} GB; split the file`);
      const added = await post(file, (share) => setProgress(bar, index + share, files.length));
      if (known.has(added.id)) toast(`\u2068${file.name}\u2069 is in the project already.`);
      if (!isOpen) await refreshProject().then(() => openPage(added.first_page));
      isOpen = true;
    } catch (error) {
      complain(error);
    }
  }
  progress.remove();
  await refreshProject();
}

const sorted = (files) => [...files].sort((a, b) => inNaturalOrder(a.name, b.name));

/** A dropped file, or those of a dropped folder in natural order. */
async function filesOf(entry) {
  if (entry.isFile) return [await new Promise((resolve, reject) => entry.file(resolve, reject))];
  const reader = entry.createReader();
  const nextBatch = () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  const children = [];
  for (let batch = await nextBatch(); batch.length; batch = await nextBatch()) children.push(...batch);
  return (await Promise.all(sorted(children.filter((child) => !CLUTTER.test(child.name))).map(filesOf))).flat();
}

async function droppedFiles(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.some((entry) => entry.isDirectory)) return sorted(transfer.files);
  return (await Promise.all(sorted(entries).map(filesOf))).flat();
}

export const chooseFiles = () => byId("files").click();

const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
const veil = byId("drop-veil");

byId("files").addEventListener("change", ({ target }) => {
  addFiles(sorted(target.files));
  target.value = "";
});
addEventListener("paste", (event) => {
  const { files, types } = event.clipboardData;
  // A word processor offers a picture of the text that was copied, beside the text.
  if (!files.length || (types.includes("text/plain") && types.includes("text/html"))) return;
  event.preventDefault();
  addFiles(sorted(files));
});
addEventListener("dragenter", (event) => (veil.hidden = !holdsFiles(event)));
veil.addEventListener("dragleave", () => (veil.hidden = true));
addEventListener("dragover", (event) => holdsFiles(event) && event.preventDefault());
addEventListener("drop", (event) => {
  veil.hidden = true;
  if (!holdsFiles(event)) return;
  event.preventDefault();
  droppedFiles(event.dataTransfer).then(addFiles, complain);
});
