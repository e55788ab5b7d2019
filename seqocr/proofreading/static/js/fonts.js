// Says which font to install, if a page needs one that this computer lacks.

import { byId, fill, html, icon } from "./dom.js";
import { t } from "./language.js";
import { lines, on } from "./state.js";

const NEEDS = {
  urdu: {
    sample: "نستعلیق",
    advice: t(
      "No Nastaliq font was found, so Urdu is shown in a plainer style. Install Noto Nastaliq Urdu: it is free at fonts.google.com/noto, and in Linux's fonts-noto-core. On Windows, Urdu Typesetting comes with the Arabic Script Supplemental Fonts.",
    ),
  },
  tifinagh: {
    sample: "ⵜⵉⴼⵉⵏⴰⵖ",
    advice: t(
      "No Tifinagh font was found, so its letters may show as boxes. Install Noto Sans Tifinagh: it is free at fonts.google.com/noto, and in Linux's fonts-noto-core.",
    ),
  },
};

const ruler = document.createElement("canvas").getContext("2d");
const asked = new Set();

function widthIn(families, text) {
  ruler.font = `100px ${families}`;
  return ruler.measureText(text).width;
}

/** A family that is missing gives way to the next, so the width stays the same. */
function hasFont(script) {
  const families = getComputedStyle(document.documentElement).getPropertyValue(`--${script}-fonts`);
  const text = `${NEEDS[script].sample} 1 1`;
  return ["monospace", "serif"].some(
    (fallback) => widthIn(`${families}, ${fallback}`, text) !== widthIn(fallback, text),
  );
}

on("page", () => {
  const banner = byId("font-advice");
  for (const { script } of lines()) {
    if (!NEEDS[script] || asked.has(script)) continue;
    asked.add(script);
    if (hasFont(script)) continue;
    const dismiss = html(
      "button",
      { class: "quiet", "aria-label": t("Dismiss"), onclick: () => (banner.hidden = true) },
      icon("close"),
    );
    fill(banner, html("span", {}, banner.hidden ? "" : `${banner.textContent} `, NEEDS[script].advice), dismiss);
    banner.hidden = false;
  }
});
