// @ts-check
// Light and dark. The system's choice holds until the button overrides it.

import { tag } from "./dom.js";

const storageKey = "promcast-theme";
const root = document.documentElement;
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

/** @type {Map<string, string>} */
const colors = new Map();
const changes = new EventTarget();

/**
 * Resolves a colour of the style sheet for a canvas, which cannot read variables.
 * @param {string} name
 */
export function color(name) {
  let resolved = colors.get(name);
  if (!resolved) {
    const probe = root.appendChild(tag("i"));
    probe.style.color = `var(--${name})`;
    colors.set(name, (resolved = getComputedStyle(probe).color));
    probe.remove();
  }
  return resolved;
}

/** @param {() => void} redraw */
export const onThemeChange = (redraw) => changes.addEventListener("change", redraw);

function announce() {
  colors.clear();
  changes.dispatchEvent(new Event("change"));
}

/**
 * A browser may deny storage, and the theme then lasts until the tab closes.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

/** @param {HTMLElement} toggle */
export function startTheme(toggle) {
  const system = () => (systemIsDark.matches ? "dark" : "light");
  root.dataset.theme = withStorage((storage) => storage.getItem(storageKey)) ?? "";
  systemIsDark.addEventListener("change", announce);
  // Paper is white, and a canvas keeps the colours that it was drawn in.
  let onScreen = "";
  addEventListener("beforeprint", () => {
    [onScreen, root.dataset.theme] = [root.dataset.theme ?? "", "light"];
    announce();
  });
  addEventListener("afterprint", () => {
    root.dataset.theme = onScreen;
    announce();
  });
  toggle.addEventListener("click", () => {
    const next = (root.dataset.theme || system()) === "dark" ? "light" : "dark";
    const override = next === system() ? "" : next;
    root.dataset.theme = override;
    withStorage((storage) => storage.setItem(storageKey, override));
    announce();
  });
}
