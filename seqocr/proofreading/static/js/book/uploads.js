// @ts-check
// Adding files, by dropping, pasting or choosing them. All go through one queue, which has one summary.

import { ApiError, headersFor } from "../api.js";
import { fill, html, setProgress } from "../dom.js";
import { t } from "../language.js";
import { openPage } from "../navigation.js";
import { newName } from "../outbox.js";
import { refreshProject } from "../project.js";
import { complain } from "../toast.js";
import { booksOf, inNaturalOrder } from "./batches.js";
import { element, shown } from "./types.js";

/**
 * @typedef {{ book?: string, document?: number, before?: number, instead_of?: number }} Destination
 * @typedef {{ files: File[], destination: Destination }} Batch
 */

const panel = element("uploads", HTMLElement);
const picker = element("files", HTMLInputElement);
const folderPicker = element("folder", HTMLInputElement);
const veil = element("drop-veil", HTMLElement);
const unfinishedKey = () => `seqocr adding ${shown.project.id}`;

/** @type {{ wanted: number, added: number, refused: string[] }} */
let tally = { wanted: 0, added: 0, refused: [] };
let queue = Promise.resolve();
let isAtWork = false; // whether the user has typed or clicked since the files came
/** @type {Destination | null} */
let pickedFor = null;

const left = () => tally.wanted - tally.added - tally.refused.length;

/** @param {number} [share]  Of the file that is being sent. */
function render(share = 0) {
  const { wanted, added, refused } = tally;
  const summary = left()
    ? t("Adding: {count} files to go", { count: left() })
    : t("Added {count} files.", { count: added });
  const refusals = refused.length ? t("{count} files were not added:", { count: refused.length }) : "";
  panel.hidden = false;
  element("upload-summary", HTMLElement).textContent = `${summary} ${refusals}`;
  element("upload-close", HTMLElement).hidden = left() > 0;
  const bar = element("upload-progress", HTMLProgressElement);
  bar.hidden = !left();
  setProgress(bar, wanted - left() + share, wanted);
  fill(element("refused", HTMLElement), ...refused.map((cause) => html("li", {}, cause)));
  try {
    sessionStorage.setItem(unfinishedKey(), String(left()));
  } catch {
    // Leaving the page still asks first.
  }
}

/**
 * Unlike fetch, this tells how much has been sent.
 * @param {File} file
 * @param {Destination} destination
 * @param {Record<string, string>} headers
 * @returns {Promise<{ id: number, first_page: number }>}
 */
function post(file, destination, headers) {
  const limit = shown.project.most_upload_bytes;
  if (file.size > limit)
    throw new Error(t("{name} is larger than {limit} GB. Split the file.", { name: file.name, limit: limit / 1e9 }));
  return new Promise((resolve, reject) => {
    const form = new FormData();
    form.append("file", file, file.name);
    const query = new URLSearchParams(Object.entries(destination).map(([name, value]) => [name, String(value)]));
    const request = new XMLHttpRequest();
    request.open("POST", `/api/documents?${query}`);
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    request.responseType = "json";
    request.upload.onprogress = (event) => render(event.loaded / event.total);
    request.onloadend = () =>
      request.status === 201 ? resolve(request.response) : reject(new ApiError(request.status, request.response));
    request.send(form);
  });
}

/**
 * Where the rest of a batch goes, once its first file is in.
 * @param {Destination} destination
 * @param {number} document
 * @returns {Destination}
 */
function following({ book, instead_of: replaced, ...rest }, document) {
  return book ? { document } : replaced ? { before: replaced } : rest;
}

/** @param {Batch} batch */
async function send({ files, destination }) {
  let first = ""; // the request with which the others are undone
  for (const file of files) {
    try {
      const name = newName();
      const attempt = () => post(file, destination, headersFor(name, first));
      const added = await attempt().catch((error) => (error.status ? Promise.reject(error) : attempt()));
      first ||= name;
      destination = following(destination, added.id);
      tally.added++;
      if (!isAtWork) {
        isAtWork = true; // only the first is opened
        await refreshProject();
        await openPage(added.first_page).catch(complain);
      }
    } catch (error) {
      const { message } = /** @type {Error} */ (error);
      tally.refused.push(message.includes(file.name) ? message : `\u2068${file.name}\u2069: ${message}`);
    }
    render();
  }
  await refreshProject();
}

/** @param {Promise<Batch[]> | Batch[]} coming  A folder takes time to list, and must keep its turn meanwhile. */
function enqueue(coming) {
  if (!left()) isAtWork = false;
  if (panel.hidden) tally = { wanted: 0, added: 0, refused: [] };
  const counted = Promise.resolve(coming).then((batches) => {
    tally.wanted += batches.reduce((sum, batch) => sum + batch.files.length, 0);
    render();
    return batches;
  });
  queue = queue
    .then(async () => {
      for (const batch of await counted) await send(batch);
    })
    .catch(complain);
}

/**
 * @param {File[]} files
 * @param {string} [folder]
 * @returns {Batch[]}
 */
const batchesOf = (files, folder) =>
  booksOf(files, folder).map(({ files: own, book }) => ({ files: own, destination: book ? { book } : {} }));

/**
 * A folder's files and those of the folders in it, in natural order.
 * @param {FileSystemEntry} entry
 * @returns {Promise<File[]>}
 */
async function filesOf(entry) {
  if (entry.isFile)
    return [await new Promise((...settle) => /** @type {FileSystemFileEntry} */ (entry).file(...settle))];
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  /** @type {() => Promise<FileSystemEntry[]>} */
  const nextBatch = () => new Promise((...settle) => reader.readEntries(...settle));
  const children = [];
  for (let batch = await nextBatch(); batch.length; batch = await nextBatch()) children.push(...batch);
  return (await Promise.all(inNaturalOrder(children).map(filesOf))).flat();
}

/** @param {DataTransfer} transfer */
async function dropped(transfer) {
  const entries = [...transfer.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  const folders = inNaturalOrder(entries.filter((entry) => entry.isDirectory));
  const loose = inNaturalOrder(transfer.files).filter((file) => !folders.some(({ name }) => name === file.name));
  const books = await Promise.all(folders.map(async (folder) => batchesOf(await filesOf(folder), folder.name)));
  return [...books.flat(), ...batchesOf(loose)];
}

/** @param {Destination | null} destination */
export function chooseFilesFor(destination) {
  pickedFor = destination;
  picker.click();
}

export const chooseFiles = () => chooseFilesFor(null);
export const chooseFolder = () => folderPicker.click();

/** Say so, if the page was left while files were being added. */
export function recallUnfinished() {
  try {
    const count = Number(sessionStorage.getItem(unfinishedKey()));
    if (!count) return;
    render();
    const note = t("The page was left while {count} files were still to be added. Add them again.", { count });
    element("upload-summary", HTMLElement).textContent = note;
  } catch {
    // Storage is forbidden, so nothing was noted.
  }
}

/** @param {DragEvent} event */
const holdsFiles = (event) => Boolean(event.dataTransfer?.types.includes("Files"));

picker.addEventListener("change", () => {
  const files = inNaturalOrder(picker.files ?? []);
  enqueue(pickedFor ? [{ files, destination: pickedFor }] : batchesOf(files));
  picker.value = "";
  pickedFor = null;
});
folderPicker.addEventListener("change", () => {
  const paths = inNaturalOrder(folderPicker.files ?? []).map((file) => ({ name: file.webkitRelativePath, file }));
  const files = inNaturalOrder(paths).map(({ file }) => file);
  enqueue(batchesOf(files, paths[0]?.name.split("/")[0]));
  folderPicker.value = "";
});
element("upload-close", HTMLElement).addEventListener("click", () => (panel.hidden = true));
for (const name of ["keydown", "pointerdown"]) addEventListener(name, () => (isAtWork = Boolean(shown.page)), true);
addEventListener("beforeunload", (event) => left() && event.preventDefault());
addEventListener("paste", (event) => {
  const { files = [], types = [] } = event.clipboardData ?? {};
  // A word processor offers a picture of the text that was copied, beside the text.
  if (!files.length || ["text/plain", "text/html"].every((type) => types.some((own) => own === type))) return;
  event.preventDefault();
  enqueue(batchesOf(inNaturalOrder(files)));
});
addEventListener("dragenter", (event) => (veil.hidden = !holdsFiles(event)));
veil.addEventListener("dragleave", () => (veil.hidden = true));
addEventListener("dragover", (event) => holdsFiles(event) && event.preventDefault());
addEventListener("drop", (event) => {
  veil.hidden = true;
  if (!event.dataTransfer || !holdsFiles(event)) return;
  event.preventDefault();
  enqueue(dropped(event.dataTransfer));
});
