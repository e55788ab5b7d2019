// The page's image with its lines outlined, and the controls that turn and zoom it.

import { imageUrl } from "./api.js";
import { byId, reconcile, svg } from "./dom.js";
import { t } from "./language.js";
import { openPage, selectLine } from "./navigation.js";
import { allPages, documentOf, lines, on, state } from "./state.js";
import { complain } from "./toast.js";

const ZOOM = { least: 0.1, most: 8 };
const MOST_ENLARGEMENT = 2; // of a small picture, before the user zooms

const desk = byId("desk");
const sheet = byId("sheet");
let zoom = 1; // 1 fills the desk's width

export const asPoints = (polygon) => polygon.map((point) => point.join(",")).join(" ");

function applyZoom() {
  sheet.style.width = `${zoom * 100}%`;
  sheet.style.maxWidth = `${zoom * state.page.width * MOST_ENLARGEMENT}px`;
}

/** Zoom about a point of the window, by default the desk's middle. */
export function zoomBy(factor, clientX, clientY) {
  if (sheet.hidden) return;
  const frame = desk.getBoundingClientRect();
  const x = clientX ?? frame.left + frame.width / 2;
  const y = clientY ?? frame.top + frame.height / 2;
  const before = sheet.getBoundingClientRect();
  zoom = Math.min(Math.max(zoom * factor, ZOOM.least), ZOOM.most);
  applyZoom();
  const after = sheet.getBoundingClientRect();
  const grown = after.width / before.width;
  desk.scrollBy(after.left + (x - before.left) * grown - x, after.top + (y - before.top) * grown - y);
}

export function fit() {
  const room = desk.clientHeight - 2 * parseFloat(getComputedStyle(desk).paddingTop);
  zoomBy(zoom === 1 ? Math.min(room / sheet.clientHeight, 1) : 1 / zoom);
  if (Math.abs(zoom - 1) < 0.001) zoom = 1;
}

function renderOutlines() {
  const create = (line) => svg("polygon", { onclick: () => selectLine(line.id) });
  reconcile(byId("outlines"), lines(), create, (outline, line) => {
    outline.setAttribute("points", asPoints(line.polygon));
    outline.classList.toggle("checked", line.checked);
    outline.classList.toggle("doubtful", line.doubtful && !line.checked);
    outline.classList.toggle("current", line.id === state.lineId);
  });
}

function revealCurrent() {
  const outline = byId("outlines").querySelector(".current")?.getBoundingClientRect();
  if (!outline) return;
  const frame = desk.getBoundingClientRect();
  const offCentre = (near, far) =>
    outline[near] < frame[near] || outline[far] > frame[far]
      ? (outline[near] + outline[far] - frame[near] - frame[far]) / 2
      : 0;
  desk.scrollBy(offCentre("left", "right"), offCentre("top", "bottom"));
}

const placeOf = (page) => documentOf(page.id).pages.findIndex(({ id }) => id === page.id) + 1;

function renderPlace() {
  const { page } = state;
  const count = page && documentOf(page.id)?.pages.length;
  if (!count) return;
  const number = byId("page-number");
  number.max = count;
  if (document.activeElement !== number) number.value = placeOf(page);
  byId("page-count").textContent = t("of {count}", { count });
  document.querySelector("[data-command=previousPage]").disabled = allPages()[0].id === page.id;
  document.querySelector("[data-command=nextPage]").disabled = allPages().at(-1).id === page.id;
}

function renderSheet() {
  const { page } = state;
  sheet.hidden = !page?.width;
  byId("draw").disabled = sheet.hidden;
  if (sheet.hidden) return;
  const scan = byId("scan");
  const source = imageUrl(`/pages/${page.id}/image`, page.view);
  if (scan.getAttribute("src") !== source) {
    scan.removeAttribute("src");
    scan.src = source;
    sheet.style.aspectRatio = page.width / page.height;
    desk.scrollTo(0, 0);
  }
  byId("overlay").setAttribute("viewBox", `0 0 ${page.width} ${page.height}`);
  applyZoom();
}

on("page", renderSheet);
on("page project", renderPlace);
on("page select text", renderOutlines);
on("select", revealCurrent);

// A fax's pixels are not square, so only its image knows the page's shape.
byId("scan").addEventListener(
  "load",
  ({ target }) => (sheet.style.aspectRatio = target.naturalWidth / target.naturalHeight),
);
byId("page-number").addEventListener("change", ({ target }) => {
  const page = documentOf(state.page.id).pages[target.valueAsNumber - 1];
  if (page) openPage(page.id).catch(complain);
  else target.value = placeOf(state.page);
});
desk.addEventListener(
  "wheel",
  (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomBy(Math.exp(-Math.max(Math.min(event.deltaY, 30), -30) / 150), event.clientX, event.clientY);
  },
  { passive: false },
);
