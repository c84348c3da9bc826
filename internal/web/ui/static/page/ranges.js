// @ts-check
// Chooses the stretch of time to plot.

import { button } from "../shared/dom.js";
import { day, minute } from "../shared/format.js";
import { choice } from "../shared/parts.js";
import { go, state } from "./state.js";

/** @import { Range } from "../shared/layers.js" */
/** @import { Detail, Forecast } from "./api.js" */

/** About as many steps as the history keeps in full. */
const nearSteps = 140;
/** A crossing that is farther off would squeeze the history out of sight. */
const farthestCrossing = 45 * day;

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 * @returns {Record<string, Range>}
 */
function presets({ time, history, path, limit }, { step_seconds: step, horizons_seconds: horizons }) {
  const now = time ?? Date.now() / 1000;
  const first = Math.min(history[0]?.time ?? now, now - 10 * step);
  const last = Math.max(path.at(-1)?.time ?? now, now + 5 * step);
  const left = limit?.likely.seconds_left ?? 0;
  const beyondCrossing = left < farthestCrossing ? now + 1.25 * left : now;
  const near = Math.max(...horizons, 20 * step);
  return {
    near: [Math.max(first, now - Math.max(nearSteps * step, 2 * near)), Math.min(last, now + near)],
    day: [Math.max(first, now - Math.max(2 * day, 10 * step)), Math.min(last, now + Math.max(day, step))],
    all: [first, Math.max(last, beyondCrossing)],
  };
}

/**
 * Opens on whatever there is to see.
 * @param {Detail} series
 * @param {Forecast} forecast
 */
function usualPreset({ findings, limit }, forecast) {
  if (findings.includes("anomaly") || findings.includes("burst")) return "near";
  if (limit) return "all";
  return forecast.step_seconds < minute ? "near" : "day";
}

/**
 * The range that the address asks for, and its name if it is a preset.
 * @param {Detail} series
 * @param {Forecast} forecast
 * @returns {{range: Range, preset?: string}}
 */
export function chosenRange(series, forecast) {
  const asked = state().range;
  const [from, to] = /^(\d{1,11})-(\d{1,11})$/.exec(asked)?.slice(1).map(Number) ?? [];
  if (from < to) return { range: [from, to] };
  const all = presets(series, forecast);
  const preset = Object.hasOwn(all, asked) ? asked : usualPreset(series, forecast);
  return { range: all[preset], preset };
}

/** @param {Range | null} range */
export const zoom = (range) => go({ range: range ? range.map((time) => Math.max(0, Math.round(time))).join("-") : "" });

/**
 * @param {string | undefined} preset
 * @param {() => Range} shown
 */
export function rangeButtons(preset, shown) {
  const scale = (/** @type {number} */ factor) => () => {
    const [from, to] = shown();
    const [middle, half] = [(from + to) / 2, Math.max(5, (factor * (to - from)) / 2)];
    zoom([middle - half, middle + half]);
  };
  return [
    choice("range", [["near", "Near"], ["day", "Days"], ["all", "All"]], preset, (range) => go({ range })),
    button("−", scale(2), { id: "zoom-out", "aria-label": "Zoom out" }),
    button("+", scale(0.5), { id: "zoom-in", "aria-label": "Zoom in" }),
  ];
}
