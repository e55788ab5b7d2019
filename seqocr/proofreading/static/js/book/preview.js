// @ts-check
// The book as it will be exported, from the open page on.

import { requireSaved } from "../saving.js";
import { element, shown } from "./types.js";

export async function showPreview() {
  await requireSaved();
  element("preview-frame", HTMLIFrameElement).src = `/api/preview?page=${shown.page?.id}`;
  element("preview", HTMLDialogElement).showModal();
}
