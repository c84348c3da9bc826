// @ts-check
// Names a chart's layers: in the legend, and with their values under the pointer.

import { button, tag } from "./dom.js";
import { nearest } from "./layers.js";
import { plain } from "./units.js";

/** @import { Band, Layers, Line, Spans } from "./layers.js" */

/** @param {Line | Band | Spans} layer */
function swatch(layer) {
  const made = tag("values" in layer ? `i.swatch.line.${layer.dash ? "dashed" : ""}` : "i.swatch.area");
  made.style.color = `var(--${layer.color})`;
  return made;
}

/**
 * @param {Layers} layers
 * @param {Set<string>} hidden groups
 * @param {(group: string) => void} toggle
 */
export function legend({ lines, bands = [], spans = [] }, hidden, toggle) {
  const all = [...lines.toReversed(), ...bands, ...spans.filter(({ ranges }) => ranges.length)];
  const firsts = all.filter((layer) => all.find(({ group }) => group === layer.group) === layer);
  return firsts.map((layer) => {
    const entry = button(layer.group, () => toggle(layer.group), { "aria-pressed": String(!hidden.has(layer.group)) });
    entry.prepend(swatch(layer));
    return entry;
  });
}

/**
 * A row for each layer that has something to say at a time.
 * @param {Layers} layers
 * @param {number} time
 */
export function readings({ lines, bands = [], spans = [], unit = plain }, time) {
  /** @type {[Line | Band | Spans, string][]} */
  const rows = [];
  for (const line of lines.toReversed()) {
    const value = line.values[nearest(line.times, time)];
    if (value != null && !line.guide) rows.push([line, unit.spell(value)]);
  }
  for (const band of bands) {
    const i = nearest(band.times, time);
    if (band.lower[i] != null) rows.push([band, unit.between(band.lower[i], band.upper[i])]);
  }
  for (const one of spans) {
    if (one.ranges.some(([from, to]) => time === from || (from < time && time < to))) rows.push([one, ""]);
  }
  return rows.map(([layer, text]) => tag("div", swatch(layer), tag("span", layer.label ?? layer.group), tag("b", text)));
}
