// @ts-check
// Each book has a tab of its own, so the start page stays at hand.

import { t } from "/static/js/language.js";

/**
 * A browser opens a tab only at a click, which is seconds before the book is ready.
 * @param {string} name
 */
function waitingTab(name) {
  const tab = window.open();
  if (!tab) return null;
  tab.opener = null;
  const { font, color, backgroundColor } = getComputedStyle(document.body);
  const { body } = Object.assign(tab.document, { title: name, dir: document.dir });
  Object.assign(body.style, { font, color, backgroundColor, margin: "30vh 1em", fontSize: "18px", textAlign: "center" });
  body.textContent = t("Opening {name}…", { name });
  return tab;
}

/**
 * @param {string} name
 * @param {() => Promise<{link: string}>} open
 */
export async function openInTab(name, open) {
  const tab = waitingTab(name);
  try {
    const { link } = await open();
    if (!tab) location.assign(link); // new tabs are blocked, and Back leads here
    else if (!tab.closed) tab.location.replace(link);
  } catch (problem) {
    tab?.close();
    throw problem;
  }
}
