// @ts-check
// The interface's language. Each has one catalogue in /static/languages, in which a phrase's key is its English.

import { preferenceForAllBooks, preferForAllBooks } from "./preferences.js";
import { Translator } from "./translator.js";

/** @type {Record<string, string>} */
const NAMES = await fetch("/static/languages/index.json").then((response) => response.json());
const ATTRIBUTES = ["aria-label", "placeholder", "alt", "title"];

const wanted = [preferenceForAllBooks("language"), ...navigator.languages.map((tag) => tag.split("-")[0])];
export const language = wanted.find((tag) => tag && Object.hasOwn(NAMES, tag)) ?? "en";

const catalogue = await fetch(`/static/languages/${language}.json`).then((response) => response.json());
const translator = new Translator(language, catalogue.phrases, catalogue.messages);

/** @type {Translator["phrase"]} */
export const t = (key, values) => translator.phrase(key, values);

/** @type {Translator["message"]} */
export const fromServer = (problem) => translator.message(problem);

/**
 * Put the words that the markup holds into the language.
 * @param {ParentNode & Node} root
 */
export function translate(root) {
  const texts = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  for (let node = texts.nextNode(); node; node = texts.nextNode()) {
    const key = node.textContent?.trim();
    if (key && !node.parentElement?.closest("[translate=no]")) node.textContent = t(key);
  }
  for (const name of ATTRIBUTES) {
    for (const element of root.querySelectorAll(`[${name}]:not([${name}=""])`)) {
      element.setAttribute(name, t(element.getAttribute(name) ?? ""));
    }
  }
}

Object.assign(document.documentElement, { lang: language, dir: catalogue.direction });
translate(document.body);
for (const template of document.querySelectorAll("template")) translate(template.content);

const chooser = /** @type {HTMLSelectElement} */ (document.getElementById("language"));
chooser.append(...Object.entries(NAMES).map(([tag, name]) => new Option(name, tag, false, tag === language)));
chooser.addEventListener("change", () => {
  preferForAllBooks("language", chooser.value);
  location.reload();
});
