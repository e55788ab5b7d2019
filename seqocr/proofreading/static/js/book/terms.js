// @ts-check
// The project's names and terms, which the reading of later pages favours.

import { call, get } from "../api.js";
import { t } from "../language.js";
import { complain, toast } from "../toast.js";
import { element } from "./types.js";

const dialog = element("terms-dialog", HTMLDialogElement);
const field = element("term-list", HTMLTextAreaElement);
let saved = "";

export async function showTerms() {
  // What could not be saved stays in the field.
  if (field.value === saved) saved = field.value = (await get("/terms")).terms.join("\n");
  dialog.showModal();
  field.focus();
}

dialog.addEventListener("close", async () => {
  if (field.value === saved) return;
  try {
    const { terms } = await call("PUT", "/terms", { terms: field.value.split("\n") });
    saved = field.value;
    toast(t("{count} names and terms will be favoured.", { count: terms.length }));
  } catch (error) {
    complain(error);
  }
});
