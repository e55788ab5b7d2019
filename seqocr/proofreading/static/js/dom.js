// Building elements. Text only ever goes in as text nodes, never as markup.

const SVG = "http://www.w3.org/2000/svg";
const LANGUAGES = { urdu: "ur", tifinagh: "zgh" };

// They are kept in the page, so that they still show when the server is away.
const sprite = await fetch("/static/icons.svg").then((response) => response.text());
const icons = new DOMParser().parseFromString(sprite, "image/svg+xml").documentElement;
for (const symbol of icons.children) symbol.id = `icon-${symbol.id}`;
icons.id = "icons";
document.body.append(icons);

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  fill(element, ...children);
  return element;
}

/** Replace an element's children. Lists are flattened, and what is false or missing is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter((child) => child !== false && child != null));
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(SVG, tag), attributes, children);
}

export function icon(name) {
  return svg("svg", { class: "icon", "aria-hidden": "true" }, svg("use", { href: `#icon-${name}` }));
}

export function addIcons(root) {
  for (const element of root.querySelectorAll("[data-icon]")) element.prepend(icon(element.dataset.icon));
}

/** Give an element a line's direction and font. */
export function inScript(element, { script, direction, language = "" }) {
  element.dir = direction;
  element.lang = language || (LANGUAGES[script] ?? "");
  element.dataset.script = script;
  return element;
}

/** Make a parent's children match a list of items with ids. Those that stay are not moved, so they keep the focus. */
export function reconcile(parent, items, create, update) {
  const known = new Map([...parent.children].map((child) => [child.dataset.id, child]));
  const wanted = new Set(items.map((item) => String(item.id)));
  for (const [id, child] of known) if (!wanted.has(id)) child.remove();
  let next = parent.firstElementChild;
  items.forEach((item, index) => {
    const child = known.get(String(item.id)) ?? create(item);
    child.dataset.id = item.id;
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
    update(child, item, index);
  });
}

export function setProgress(bar, value, max) {
  bar.max = max || 1;
  bar.value = value;
}

/** Safari ends a composition before its Enter arrives, and marks that key with this code. */
export const isComposing = (event) => event.isComposing || event.keyCode === 229;
