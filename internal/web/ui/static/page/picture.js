// @ts-check
// Turns a series into the layers of a chart.

import { percent } from "../shared/format.js";
import { flagged } from "../shared/layers.js";
import { Unit } from "../shared/units.js";
import { bandLevels } from "./api.js";
import { marked } from "./feedback.js";
import { state } from "./state.js";
import { due } from "./words.js";

/** @import { Clock } from "../shared/format.js" */
/** @import { Layers, Level, Range } from "../shared/layers.js" */
/** @import { Detail, Forecast, Limit, Step } from "./api.js" */

/**
 * Demand means nothing for a disk, so a series with a limit has it only if it also scales.
 * @param {Detail} series
 */
export const hasDemand = ({ limit, replicas }) => !limit || replicas != null;

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 * @param {Clock} clock
 * @returns {Layers}
 */
export function picture(series, forecast, clock) {
  const { path, limit } = series;
  const now = Number(series.time);
  // While its history loads, a series has only its latest step.
  const history = series.history.length ? series.history : [{ ...series, time: now, anomaly: false, burst: false }];
  const past = history.map(({ time }) => time);
  const ahead = path.map(({ time }) => time);
  const column = (/** @type {keyof Step} */ name) => history.map((step) => step[name]);
  // The latest demand goes on for the lead time that it provides for.
  const demand = { times: [...past, now + forecast.lead_time_seconds], values: [...column("demand"), series.demand] };
  const course = limit?.likely.state === "ahead" && { times: [now, limit.likely.time], values: [series.observed, limit.value] };
  const [unit, selected, { at }] = [new Unit(forecast.unit), marked(), state()];
  return {
    unit,
    moment: at ? { time: at, label: clock.minutes(at) } : undefined,
    now: { time: now, label: series.status.includes("stale") ? "last step" : "now" },
    level: limit && level(limit, unit, clock),
    spans: [
      ...series.events.map(({ name, start, end, factor }) => ({
        group: "Event",
        label: factor ? `${name} × ${factor}` : name,
        color: "event",
        ranges: [/** @type {Range} */ ([start, end])],
      })),
      { group: "Burst", color: "burst", ranges: flagged(past, history.map(({ burst, anomaly }) => burst && !anomaly)) },
      { group: "Anomaly", color: "anomaly", ranges: flagged(past, history.map(({ anomaly }) => anomaly)) },
      { group: "Selected", color: "forecast", ranges: selected ? [selected] : [] },
    ],
    bands: [
      { group: "Expected", label: "Normal range", color: "expected", opacity: 0.18, times: past, lower: column("lower"), upper: column("upper") },
      ...bandLevels.map(([lower, upper], i) => ({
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
      ...(hasDemand(series) ? [{ group: "Demand", color: "demand", stepped: true, ...demand }] : []),
      ...(course ? [{ group: "Course to the limit", color: "limit", dash: [2, 4], guide: true, ...course }] : []),
      { group: "Forecast", color: "forecast", width: 2, times: ahead, values: path.map(({ value }) => value) },
      { group: "Expected", color: "expected", width: 1, times: past, values: column("expected") },
      { group: "Observed", color: "observed", times: past, values: column("observed") },
    ],
  };
}

/**
 * @param {Limit} limit
 * @param {Unit} unit
 * @param {Clock} clock
 * @returns {Level}
 */
function level({ value, likely, earliest, latest }, unit, clock) {
  const line = { value, label: `Limit ${unit.spell(value)}` };
  if (likely.state !== "ahead") return line;
  const last = latest.state === "not_in_sight" ? Infinity : (latest.time ?? likely.time);
  return { ...line, crossing: { time: likely.time, label: due(clock, likely), window: [earliest.time ?? likely.time, last] } };
}
