// @ts-check
// Turns a series into the layers of a chart.

import { number, percent } from "../shared/format.js";
import { flagged } from "../shared/layers.js";
import { fan } from "./api.js";
import { due } from "./words.js";

/** @import { Clock } from "../shared/format.js" */
/** @import { Layers, Level } from "../shared/layers.js" */
/** @import { Detail, Limit, Step } from "./api.js" */

/**
 * Demand means nothing for a disk, so a series with a limit has it only if it also scales.
 * @param {Detail} series
 */
export const hasDemand = ({ limit, replicas }) => !limit || replicas != null;

/**
 * @param {Detail} series
 * @param {Clock} clock
 * @returns {Layers}
 */
export function picture(series, clock) {
  const { history, path, limit } = series;
  const past = history.map(({ time }) => time);
  const ahead = path.map(({ time }) => time);
  const column = (/** @type {keyof Step} */ name) => history.map((step) => step[name]);
  const demand = { group: "Demand", color: "demand", width: 1.25, stepped: true, times: past, values: column("demand") };
  return {
    now: series.time ?? undefined,
    level: limit && level(limit, clock),
    spans: [
      { group: "Burst", color: "burst", ranges: flagged(past, history.map(({ burst, anomaly }) => burst && !anomaly)) },
      { group: "Anomaly", color: "anomaly", ranges: flagged(past, history.map(({ anomaly }) => anomaly)) },
    ],
    bands: [
      { group: "Expected", label: "Normal range", color: "expected", opacity: 0.18, times: past, lower: column("lower"), upper: column("upper") },
      ...fan.map(([lower, upper], i) => ({
        group: "Forecast",
        label: `${percent(upper - lower)} band`,
        color: "forecast",
        opacity: 0.13,
        times: ahead,
        lower: path.map(({ quantiles }) => quantiles[2 * i]),
        upper: path.map(({ quantiles }) => quantiles[2 * i + 1]),
      })),
    ],
    lines: [
      ...(hasDemand(series) ? [demand] : []),
      { group: "Forecast", color: "forecast", width: 2, times: ahead, values: path.map(({ value }) => value) },
      { group: "Expected", color: "expected", width: 1, times: past, values: column("expected") },
      { group: "Observed", color: "observed", times: past, values: column("observed") },
    ],
  };
}

/**
 * @param {Limit} limit
 * @param {Clock} clock
 * @returns {Level}
 */
function level({ value, likely, earliest, latest }, clock) {
  const line = { value, label: `Limit ${number(value)}` };
  if (likely.state !== "ahead") return line;
  const last = latest.state === "not_in_sight" ? Infinity : (latest.time ?? likely.time);
  return { ...line, crossing: { time: likely.time, label: due(clock, likely), window: [earliest.time ?? likely.time, last] } };
}
