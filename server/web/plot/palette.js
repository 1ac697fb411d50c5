// The theme's colours and font, as values that a canvas takes.

import { make } from "../dom.js";
import { FONT_SIZE } from "./axes.js";

/** @type {Map<string, string>} */
const colours = new Map();

addEventListener("themechange", () => colours.clear());

/** @param {string} name That of a CSS variable, without its dashes. */
export function colour(name) {
  const known = colours.get(name);
  if (known) return known;

  // Only a real property of an element in the page resolves light-dark().
  const probe = make("span", { hidden: "" });
  probe.style.color = `var(--${name})`;
  document.body.append(probe);
  const resolved = getComputedStyle(probe).color;
  probe.remove();

  colours.set(name, resolved);
  return resolved;
}

export function axisFont() {
  const family = getComputedStyle(document.documentElement).getPropertyValue("--mono");
  return `${FONT_SIZE}px ${family}`;
}
