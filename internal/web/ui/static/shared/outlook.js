// @ts-check
// What runs out, and the peaks: the page's view and the report of the command capacity.

import { Chart } from "./chart.js";
import { tag } from "./dom.js";
import { count, day, duration, number, unknown, whole } from "./format.js";
import { badge, card, hint, notice, table } from "./parts.js";
import { Unit } from "./units.js";

/** @import { Child } from "./dom.js" */
/** @import { Clock } from "./format.js" */
/** @import { Layers, Range } from "./layers.js" */

/**
 * @typedef {number | null} Maybe
 * @typedef {{value: number, below: boolean, runs_out: string, likely: Maybe, earliest: Maybe, latest: Maybe}} Limit
 * @typedef {{
 *   id: string, forecast: string, labels: Record<string, string>, unit?: string, stale: boolean, observed: Maybe, replicas: Maybe, limit?: Limit,
 *   peak: {median: Maybe, upper: Maybe, median_replicas: Maybe, upper_replicas: Maybe, unknown?: string},
 *   plot?: {past: number[][], future: number[][]},
 * }} Row
 * @typedef {{time: number, within_seconds: number, quantile: number, notes: string[], total: number, series: Row[]}} Outlook
 */

/** @param {Row} row */
export function nameOf({ labels: { __name__, ...rest }, forecast }) {
  return Object.values(rest).join(" · ") || __name__ || forecast;
}

/** @param {Row} row */
const present = ({ stale, observed, unit }) => (stale ? badge("warn", "Stale") : new Unit(unit).spell(observed));

/**
 * @param {Outlook} outlook
 * @param {Clock} clock
 * @param {(row: Row) => Child} name
 */
function limits({ series, time }, clock, name) {
  const date = (/** @type {Maybe} */ at) => (at == null ? unknown : clock.fullMoment(at));
  const rows = series.flatMap((row) => {
    const { limit } = row;
    if (!limit || ["no", "unknown"].includes(limit.runs_out)) return [];
    const when =
      limit.runs_out === "likely" ? badge("warn", `In ${duration(Number(limit.likely) - time)}`) : limit.runs_out === "reached" ? badge("bad", "Reached") : badge("quiet", "Possibly");
    return [[row.forecast, name(row), present(row), new Unit(row.unit).spell(limit.value), when, date(limit.likely), date(limit.earliest), date(limit.latest)]];
  });
  const having = (/** @type {string} */ state) => series.filter(({ limit }) => limit?.runs_out === state).length;
  return card(
    "What runs out",
    rows.length > 0 && table(["Forecast", "Series", ">Now", ">Limit", "Runs out", "Likely", "Earliest", "Latest"], rows),
    !series.some(({ limit }) => limit) && hint("None of these series has a limit."),
    having("no") > 0 && hint(`Not in this time: ${whole(having("no"))} series with a limit.`),
    having("unknown") > 0 && notice("warn", `Too little history to tell: ${whole(having("unknown"))} series with a limit.`),
  );
}

/**
 * @param {Outlook} outlook
 * @param {(row: Row) => Child} name
 */
function peaks({ series, quantile }, name) {
  const rows = series.map((row) => {
    const [{ peak }, unit] = [row, new Unit(row.unit)];
    const forecast = [unit.spell(peak.median), number(peak.median_replicas), unit.spell(peak.upper), number(peak.upper_replicas)];
    return [row.forecast, name(row), present(row), number(row.replicas), ...forecast, peak.unknown && tag("span.hint", `Unknown: ${peak.unknown}.`)];
  });
  return card(
    "Peaks",
    table(["Forecast", "Series", ">Now", ">Replicas", ">Median peak", ">Replicas", `>${quantile} quantile`, ">Replicas", "Remark"], rows),
    hint("The peak is the highest value of the whole time, so it lies above what any one day is likely to reach."),
  );
}

/**
 * @param {Row} row
 * @param {Outlook} outlook
 * @param {Clock} clock
 */
function plot(row, { time, within_seconds, quantile }, clock) {
  if (!row.plot) return undefined;
  const [{ past, future }, { limit, peak }, unit, end] = [row.plot, row, new Unit(row.unit), time + within_seconds];
  const noons = (/** @type {number[][]} */ days) => days.map(([start]) => start + day / 2);
  const column = (/** @type {number[][]} */ days, /** @type {number} */ i) => days.map((values) => values[i]);
  // A day that is missing breaks the line.
  const seen = past.flatMap(([start, value], i) => [...(i && start - past[i - 1][0] > 1.5 * day ? [[start - day, NaN]] : []), [start, value]]);
  const across = (/** @type {string} */ group, /** @type {string} */ color, /** @type {Maybe} */ value) =>
    value == null ? [] : [{ group, color, times: [time, end], values: [value, value], dash: [5, 4] }];
  /** @type {Layers} */
  const layers = {
    unit,
    now: { time, label: "now" },
    level: limit && { value: limit.value, label: `Limit ${unit.spell(limit.value)}` },
    bands: [{ group: "Daily peak to come", label: "Range", color: "forecast", opacity: 0.18, times: noons(future), lower: column(future, 1), upper: column(future, 3) }],
    lines: [
      ...across(`Peak, ${quantile} quantile`, "burst", peak.upper),
      ...across("Peak, median", "demand", peak.median),
      ...(future.length ? [{ group: "Daily peak to come", color: "forecast", times: noons(future), values: column(future, 2) }] : []),
      { group: "Daily peak", color: "observed", times: noons(seen), values: column(seen, 1).map((value) => (Number.isNaN(value) ? null : value)) },
    ],
  };
  /** @type {Range} */
  const all = [Math.max(past[0][0], time - Math.max(2 * within_seconds, 30 * day)), end];
  const title = nameOf(row) === row.forecast ? row.forecast : `${nameOf(row)} in ${row.forecast}`;
  const chart = new Chart(`Daily peaks of ${title}`, clock, (range) => chart.show(layers, range ?? all));
  chart.show(layers, all);
  const made = card(title, chart.element);
  made.style.setProperty("--plot-height", "240px");
  return made;
}

/**
 * @param {Outlook} outlook
 * @param {Clock} clock
 * @param {(row: Row) => Child} name
 * @returns {HTMLElement[]}
 */
export function sections(outlook, clock, name = nameOf) {
  const { series, total, notes, time, within_seconds } = outlook;
  const plots = series.flatMap((row) => plot(row, outlook, clock) ?? []);
  const part = series.length < total ? ` These are ${whole(series.length)} of ${count(total, "series", "series")}.` : "";
  return [
    hint(`From ${clock.fullMoment(time)} to ${clock.fullMoment(time + within_seconds)}, in ${clock.zone}.${part}`),
    ...notes.map((note) => notice("warn", `${note[0].toUpperCase()}${note.slice(1)}.`)),
    ...(series.length ? [limits(outlook, clock, name), peaks(outlook, name), ...plots] : [notice("quiet", "There is no series to show.")]),
  ];
}
