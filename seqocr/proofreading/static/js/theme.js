// Light or dark. The system decides until the user does.

import { prefer, preference } from "./preferences.js";

const root = document.documentElement;
root.style.colorScheme = preference("theme") ?? "";

export function toggleTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.style.colorScheme = (root.style.colorScheme || system) === "dark" ? "light" : "dark";
  prefer("theme", root.style.colorScheme);
}
