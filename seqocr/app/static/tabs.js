// @ts-check
// Each book has a tab of its own, so the start page stays at hand.

import { t } from "/static/js/language.js";

/** @type {Map<string, Window>} */
const tabs = new Map();

/**
 * A browser opens a tab only at a click, which is seconds before the book is ready.
 * @param {string} name
 */
function waitingTab(name) {
  const tab = window.open();
  if (!tab) return null;
  const { font, color, backgroundColor } = getComputedStyle(document.body);
  const { body } = Object.assign(tab.document, { title: name, dir: document.dir });
  Object.assign(body.style, { font, color, backgroundColor, margin: "30vh 1em", fontSize: "18px", textAlign: "center" });
  body.textContent = t("Opening {name}…", { name });
  return tab;
}

/**
 * @param {string} name
 * @param {() => Promise<{id: string, link: string}>} open
 */
export async function openInTab(name, open) {
  const tab = waitingTab(name);
  try {
    const { id, link } = await open();
    if (!tab) return location.assign(link); // new tabs are blocked, and Back leads here
    if (tab.closed) return;
    tab.location.replace(link);
    tabs.set(id, tab);
  } catch (problem) {
    tab?.close();
    throw problem;
  }
}

/**
 * @param {string} id
 * @returns {boolean} Whether the book has a tab.
 */
export function showTab(id) {
  const tab = tabs.get(id);
  if (!tab || tab.closed) return false;
  tab.focus();
  return true;
}

/** @param {string} id */
export function closeTab(id) {
  tabs.get(id)?.close();
  tabs.delete(id);
}
