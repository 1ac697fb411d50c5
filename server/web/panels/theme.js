// Light or dark: as the system has it, until the user chooses.

import { find } from "../dom.js";

const root = document.documentElement;
const button = find("#theme", HTMLButtonElement);
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

function isDark() {
  return root.dataset.theme ? root.dataset.theme === "dark" : systemIsDark.matches;
}

/** The style sheets follow by themselves, but the plots must be drawn again. */
function announce() {
  button.ariaPressed = `${isDark()}`;
  dispatchEvent(new Event("themechange"));
}

export function followTheme() {
  button.addEventListener("click", () => {
    root.dataset.theme = isDark() ? "light" : "dark";
    announce();
  });
  systemIsDark.addEventListener("change", announce);
  announce();
}
