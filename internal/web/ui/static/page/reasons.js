// @ts-check
// How a forecast comes about, and how well it has done.

import { tag } from "../shared/dom.js";
import { count, day, duration, percent, unknown } from "../shared/format.js";
import { isFlat } from "../shared/layers.js";
import { bar, card, figure, hint, table } from "../shared/parts.js";
import { hasDemand } from "./picture.js";
import { incomplete } from "./words.js";

/** @import { Detail, Forecast } from "./api.js" */

const listedMembers = 6;

/** @type {Record<string, string>} */
const lacks = {
  warming_up: "It has too few samples for any forecast.",
  learning_daily: "It is still learning the daily season.",
  learning_weekly: "It is still learning the weekly season.",
  training: "The model is in its first training, and auto answers until that ends.",
  fallback: "At some horizons a baseline answers, because the model has lately lost to it or cannot say.",
  incomplete,
  stale: "Its samples have stopped.",
};

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 */
export const reasons = (series, forecast) => [learnt(series, forecast), reportCard(series), demand(series), members(series, forecast)];

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 */
function learnt({ seasons_seconds, status, waits, samples }, { model, step_seconds, timezone }) {
  const season = (/** @type {number} */ period) => ({ [day]: "daily", [7 * day]: "weekly" })[period] ?? `every ${duration(period)}`;
  const lack = (/** @type {string} */ name) => {
    const wait = waits.find(({ reason }) => reason === name);
    return tag("p", lacks[name] ?? name, wait && ` That takes ${duration(wait.seconds_left)} more.`);
  };
  return card(
    "What it has learnt",
    tag("dl", figure("Seasons", seasons_seconds.map(season).join(", ") || "none in use")),
    ...status.map(lack),
    hint(`Model ${model}, from ${count(samples, "sample")} ${duration(step_seconds)} apart. Days follow ${timezone}.`),
  );
}

/**
 * Says whether the forecast beats live load as a signal to scale by.
 * @param {Detail} series
 */
function demand(series) {
  if (!series.demand_basis || !hasDemand(series)) return undefined;
  const { quantile, weight, gain } = series.demand_basis;
  const peak = `the ${quantile.toFixed(2)} quantile of the coming peak`;
  let source = `Demand lies ${percent(weight)} of the way from live load to ${peak}.`;
  if (weight >= 0.95) source = `Demand follows the forecast: ${peak}.`;
  if (weight <= 0.05) source = "The forecast loses to live load, so demand is the live load.";
  // The gain rests on few overloads, so it is given in tenths.
  const tenths = gain == null ? null : Math.round(10 * gain) / 10;
  let verdict = "There have been too few overloads to compare the forecast with live load.";
  if (tenths === 0) verdict = "At equal cost, the forecast has lately done about as well as live load.";
  else if (tenths && tenths > 0) verdict = `At equal cost, the forecast has lately avoided about ${percent(tenths)} of the overloads of scaling by live load.`;
  else if (tenths) verdict = "At equal cost, the forecast has lately had more overloads than scaling by live load.";
  const pinned = weight === 1 && Number(tenths) < -0.2;
  return card("Demand", tag("p", source), hint(verdict, pinned && " If scaling.quantile is set, unset it, and promcast chooses."));
}

/** @param {Detail} series */
function reportCard({ horizons, history }) {
  const values = history.flatMap(({ observed }) => observed ?? []);
  // On a flat series both errors are rounding, and their ratio means nothing.
  const flat = values.length > 1 && isFlat(Math.min(...values), Math.max(...values));
  const gain = (/** @type {number | null} */ skill) => {
    if (skill == null) return unknown;
    if (flat) return "flat series";
    if (skill <= -9) return "over 10 times";
    return skill <= -1 ? `${(1 - skill).toFixed(1)} times` : `${percent(Math.abs(skill))} ${skill < 0 ? "more" : "less"}`;
  };
  const rows = horizons.map(({ horizon_seconds, coverage, skill }) => [duration(horizon_seconds), percent(coverage), gain(skill)]);
  const graded = horizons.some(({ coverage }) => coverage != null);
  return card(
    "Report card",
    graded && table(["Ahead", ">Band held", ">Error"], rows),
    hint(
      graded
        ? "Of recent forecasts that came due. The band should hold 90% of values. The error is set against the better of the last value and yesterday’s."
        : "Too few forecasts have come due to grade them.",
    ),
  );
}

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 */
function members({ weights }, { horizons_seconds }) {
  if (!weights.length) return undefined;
  const sorted = weights.toSorted((a, b) => Number(b.share) - Number(a.share));
  const rest = sorted.splice(sorted.length > listedMembers ? listedMembers - 1 : listedMembers);
  if (rest.length) sorted.push({ member: count(rest.length, "other"), share: rest.reduce((sum, { share }) => sum + Number(share), 0) });
  const rows = sorted.map(({ member, share }) => [member, bar(share, percent(share))]);
  return card("Member weights", table(["Member", `Share, ${duration(horizons_seconds[0])} ahead`], rows));
}
