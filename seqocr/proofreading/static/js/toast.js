// Short messages in the corner.

import { byId, html, icon } from "./dom.js";
import { t } from "./language.js";

const SHOWN_MS = 5000;
const ERROR_SHOWN_MS = 15000;
const MOST_SHOWN = 5;

function notice(...content) {
  const element = html("div", { class: "toast" }, ...content);
  const corner = byId("toasts");
  corner.append(element);
  if (corner.showPopover && document.querySelector("dialog[open]")) {
    corner.popover = "manual"; // or the dialog would cover it
    corner.hidePopover();
    corner.showPopover();
  }
  return element;
}

/** `action` is a button's label and what it does. */
export function toast(message, { action = Object(), bad = false } = {}) {
  const dismiss = () => element.remove();
  async function act() {
    dismiss();
    try {
      await action.run();
    } catch (error) {
      complain(error);
    }
  }
  const element = notice(
    html("span", {}, message),
    action.run && html("button", { onclick: act }, action.label),
    html("button", { class: "quiet", "aria-label": t("Dismiss"), onclick: dismiss }, icon("close")),
  );
  element.classList.add(bad ? "bad" : "passing");
  [...byId("toasts").querySelectorAll(".toast")].slice(0, -MOST_SHOWN).forEach((old) => old.remove());
  setTimeout(dismiss, bad || action.run ? ERROR_SHOWN_MS : SHOWN_MS);
}

export function complain(error) {
  toast(error.message, { bad: true });
}
