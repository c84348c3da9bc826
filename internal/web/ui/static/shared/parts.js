// @ts-check
// The pieces that the page and the reports are laid out with.

import { button, element, tag } from "./dom.js";

/** @import { Child } from "./dom.js" */
/** @import { Range } from "./layers.js" */
/** @typedef {"bad" | "warn" | "good" | "quiet"} Tone */

/**
 * @param {string} title
 * @param {Child[]} children
 */
export const card = (title, ...children) => tag("section.card", tag("h3", title), ...children);

/** @param {Child[]} children */
export const hint = (...children) => tag("p.hint", ...children);

/**
 * @param {Tone} tone
 * @param {string} text
 */
export const badge = (tone, text) => tag(`span.badge.${tone}`, text);

/**
 * @param {Tone} tone
 * @param {Child[]} children
 */
export const notice = (tone, ...children) => tag(`p.notice.${tone}`, ...children);

/**
 * @param {string} name
 * @param {string} value
 * @param {string} [remark]
 */
export const figure = (name, value, remark) => tag("div.figure", tag("dt", name), tag("dd", value), tag("dd.remark", remark));

/**
 * @param {number | null} share of the full length
 * @param {string} text
 * @param {string} color a variable of the style sheet
 */
export function bar(share, text, color = "forecast") {
  const filled = tag("i");
  filled.style.width = `${100 * Math.min(Math.max(share || 0, 0), 1)}%`;
  filled.style.background = `var(--${color})`;
  return tag("span.bar", tag("span", filled), tag("b", text));
}

/**
 * @param {string[]} headings one that starts with ">" is for a column of numbers
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
  const names = headings.map((heading) => heading.replace(/^>/, ""));
  const row = (/** @type {string} */ cell, /** @type {Child[]} */ cells) =>
    tag("tr", ...cells.map((content, i) => element(headings[i].startsWith(">") ? `${cell}.number` : cell, { "data-heading": names[i] }, content)));
  const head = tag("thead", row("th", names));
  // On a phone, each row of a wide table becomes a list.
  return tag("div.scroll", tag(names.length > 3 ? "table.wide" : "table", head, tag("tbody", ...rows.map((cells) => row("td", cells)))));
}

/**
 * Buttons of which one is pressed.
 * @template T
 * @param {string} name of the choice, unique in the document
 * @param {[T, string][]} options values with their names
 * @param {T | undefined} chosen
 * @param {(value: T) => void} choose
 */
export function choice(name, options, chosen, choose) {
  const buttons = options.map(([value, text]) =>
    button(text, () => choose(value), { id: `${name}-${value}`, "aria-pressed": String(value === chosen) }),
  );
  return element("div.choice", { role: "group" }, ...buttons);
}

/**
 * @param {() => Range} shown
 * @param {(range: Range) => void} zoom
 * @param {string} name unique in the document
 */
export function zoomButtons(shown, zoom, name = "zoom") {
  const scale = (/** @type {number} */ factor) => () => {
    const [from, to] = shown();
    const [middle, half] = [(from + to) / 2, Math.max(5, (factor * (to - from)) / 2)];
    zoom([middle - half, middle + half]);
  };
  return [button("−", scale(2), { id: `${name}-out`, "aria-label": "Zoom out" }), button("+", scale(0.5), { id: `${name}-in`, "aria-label": "Zoom in" })];
}

/**
 * Text with a button that copies it.
 * @param {string} title
 * @param {string} text
 */
export function code(title, text) {
  const block = tag("pre", text);
  const copy = button("Copy", async () => {
    getSelection()?.selectAllChildren(block);
    // Plain HTTP has no navigator.clipboard. If both ways fail, the text stays selected.
    const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
    copy.textContent = copied || document.execCommand("copy") ? "Copied" : "Selected";
    setTimeout(() => (copy.textContent = "Copy"), 1500);
  });
  return tag("div.code", tag("header", tag("span", title), copy), block);
}
