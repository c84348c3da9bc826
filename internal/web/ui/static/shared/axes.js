// @ts-check
// The two axes of a chart.

import { day, minute } from "./format.js";
import { fontFamily } from "./paint.js";
import { color } from "./theme.js";

/** @import { Clock } from "./format.js" */
/** @import { Unit } from "./units.js" */

/**
 * @param {Clock} clock
 * @param {Unit} unit
 * @returns {uPlot.Axis[]}
 */
export function axes(clock, unit) {
  const common = { font: `12px ${fontFamily}`, stroke: () => color("muted"), ticks: { show: false } };
  return [
    { ...common, size: 42, space: 84, grid: { show: false }, values: (_plot, times, _axis, _space, step) => timeLabels(clock, times, step) },
    {
      ...common,
      space: 44,
      grid: { stroke: () => color("grid"), width: 1 },
      ...(unit.steps && { incrs: unit.steps }),
      values: (_plot, values) => unit.distinct(values),
      size: (_plot, labels) => 14 + 7 * Math.max(5, ...(labels ?? []).map((label) => label.length)),
    },
  ];
}

/**
 * Gives the date only where it changes.
 * @param {Clock} clock
 * @param {number[]} times
 * @param {number} step between them
 */
function timeLabels(clock, times, step) {
  if (step >= day) return times.map(step < 28 * day ? clock.date : clock.fullDate);
  const dates = times.map(clock.date);
  const ofDay = step < minute ? clock.seconds : clock.minutes;
  return times.map((time, i) => ofDay(time) + (dates[i] === dates[i - 1] ? "" : `\n${dates[i]}`));
}
