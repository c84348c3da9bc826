// @ts-check
// What both reports need.

import { Chart } from "../shared/chart.js";
import { button, byId, element, tag } from "../shared/dom.js";
import { zoomButtons } from "../shared/parts.js";
import { startTheme } from "../shared/theme.js";

/** @import { Clock } from "../shared/format.js" */
/** @import { Layers, Range } from "../shared/layers.js" */

/** Starts the theme, and returns the outcome that the file holds. */
export function open() {
  startTheme(byId("theme"));
  return JSON.parse(byId("outcome").textContent ?? "");
}

/** @param {string} text */
export const seriesName = (text) => tag("span.name", text);

/**
 * @param {string} label
 * @param {string[]} names
 * @param {(index: number) => void} choose
 * @param {number} chosen
 */
export function picker(label, names, choose, chosen = 0) {
  if (names.length < 2) return undefined;
  const select = /** @type {HTMLSelectElement} */ (element("select", { "aria-label": label }, ...names.map((name) => tag("option", name))));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => choose(select.selectedIndex));
  return select;
}

let zoomers = 0;

/** Charts of the same time, which zoom together. */
export class Charts {
  /** @type {Layers[]} */
  #layers = [];
  /** @type {Range} */
  #whole = [0, 1];
  /** @type {Range | null} */
  #zoomed = null;
  #charts;

  /**
   * @param {string[]} descriptions
   * @param {Clock} clock
   */
  constructor(descriptions, clock) {
    this.#charts = descriptions.map((description) => new Chart(description, clock, (range) => this.zoom(range)));
    this.elements = this.#charts.map((chart) => chart.element);
    const steps = zoomButtons(() => this.#zoomed ?? this.#whole, (range) => this.zoom(range), `zoom-${zoomers++}`);
    this.buttons = tag("div.row.zoom", button("All", () => this.zoom(null)), ...steps);
  }

  /**
   * @param {Layers[]} layers of each chart
   * @param {Range} whole
   */
  show(layers, whole) {
    [this.#layers, this.#whole] = [layers, whole];
    this.zoom(this.#zoomed);
  }

  /** @param {Range | null} range */
  zoom(range) {
    this.#zoomed = range;
    this.#charts.forEach((chart, i) => chart.show(this.#layers[i], range ?? this.#whole));
  }
}
