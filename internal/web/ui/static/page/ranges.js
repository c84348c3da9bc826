// @ts-check
// Chooses the stretch of time to plot.

import { day, minute } from "../shared/format.js";
import { choice, zoomButtons } from "../shared/parts.js";
import { go, state } from "./state.js";

/** @import { Range } from "../shared/layers.js" */
/** @import { Detail, Forecast } from "./api.js" */

/** About as many steps as the history keeps in full. */
const nearSteps = 140;
/** The flag may rise this many points after its anomaly began. */
const noticeSteps = 30;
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
 * @param {string} text "from-to"
 * @returns {Range | undefined}
 */
export function parseRange(text) {
  const [from, to] = /^(\d{1,11})-(\d{1,11})$/.exec(text)?.slice(1).map(Number) ?? [];
  return from < to ? [from, to] : undefined;
}

/** @param {Range} range */
export const spellRange = (range) => range.map((time) => Math.max(0, Math.round(time))).join("-");

/**
 * The anomaly that began at a time, and enough before it to see what was normal.
 * @param {number} at
 * @param {Detail} series
 * @param {Forecast} forecast
 * @returns {Range}
 */
function around(at, { history }, { step_seconds: step }) {
  const after = history.filter(({ time }) => time >= at);
  const calm = after.find(({ anomaly }, i) => !anomaly && after[i - 1]?.anomaly);
  const end = (after.slice(0, noticeSteps).some(({ anomaly }) => anomaly) ? (calm ?? after.at(-1))?.time : undefined) ?? at;
  const margin = Math.max((nearSteps / 2) * step, end - at);
  return [at - margin, end + margin / 3];
}

/**
 * The range that the address asks for, and its name if it is a preset.
 * @param {Detail} series
 * @param {Forecast} forecast
 * @returns {{range: Range, preset?: string}}
 */
export function chosenRange(series, forecast) {
  const asked = state().range;
  const exact = parseRange(asked);
  if (exact) return { range: exact };
  if (!asked && state().at) return { range: around(state().at, series, forecast) };
  const all = presets(series, forecast);
  const preset = Object.hasOwn(all, asked) ? asked : usualPreset(series, forecast);
  return { range: all[preset], preset };
}

/** @param {Range | null} range */
export const zoom = (range) => go({ range: range ? spellRange(range) : "" });

/**
 * @param {string | undefined} preset
 * @param {() => Range} shown
 */
export function rangeButtons(preset, shown) {
  return [
    choice("range", [["near", "Near"], ["day", "Days"], ["all", "All"]], preset, (range) => go({ range })),
    ...zoomButtons(shown, zoom),
  ];
}
