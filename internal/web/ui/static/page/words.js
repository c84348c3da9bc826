// @ts-check
// Says in words what state a series is in.

import { count, day, duration } from "../shared/format.js";
import { Unit } from "../shared/units.js";

/** @import { Clock } from "../shared/format.js" */
/** @import { Tone } from "../shared/parts.js" */
/** @import { Crossing, Detail, Forecast, Summary } from "./api.js" */

export const incomplete = "Part of its input is late or lost. Demand is held, and nothing is learnt or flagged.";

/** @type {Record<string, [Tone, string]>} */
const findings = {
  limit_reached: ["bad", "At limit"],
  limit_in_hours: ["bad", "Limit in"],
  anomaly: ["bad", "Anomaly"],
  stale: ["warn", "Stale"],
  limit_in_days: ["warn", "Limit in"],
  burst: ["warn", "Burst"],
  miscalibrated: ["warn", "Bands miss"],
};

/** @param {Pick<Summary, "labels" | "forecast">} series */
export function title({ labels, forecast }) {
  const { __name__, ...rest } = labels;
  return Object.values(rest).join(" · ") || __name__ || forecast;
}

/**
 * The time left goes on falling while no step comes.
 * @param {Crossing} crossing
 * @param {Summary} series
 */
export const leftNow = ({ seconds_left }, { overdue_seconds = 0 }) => (seconds_left == null ? null : Math.max(seconds_left - overdue_seconds, 0));

/**
 * The most pressing first.
 * @param {Summary} series
 */
export function badges(series) {
  const limitIn = `Limit in ${duration(series.limit && leftNow(series.limit.likely, series))}`;
  /** @type {[Tone, string][]} */
  const all = series.findings.map((name) => {
    const [tone, text] = findings[name] ?? ["warn", name];
    return [tone, name.startsWith("limit_in") ? limitIn : text];
  });
  if (series.overdue_seconds && !series.findings.includes("stale")) all.splice(series.findings.length, 0, ["warn", "Overdue"]);
  const farLimit = series.limit?.likely.state === "ahead" && !series.findings.some((name) => name.startsWith("limit"));
  if (series.ready && farLimit) all.push(["quiet", limitIn]);
  if (series.scaling_ahead) all.push(["good", "Scaling ahead"]);
  if (series.status.includes("incomplete")) all.push(["warn", "Incomplete"]);
  if (series.status.includes("warming_up")) all.push(["quiet", "Warming up"]);
  return all;
}

/**
 * A time that may be far off: the hour means little beyond a fortnight.
 * @param {Clock} clock
 * @param {{seconds_left: number, time: number}} crossing
 */
export const due = (clock, { seconds_left, time }) => (seconds_left < 14 * day ? clock.moment(time) : clock.fullDate(time));

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 * @param {Clock} clock
 */
export function headline(series, forecast, clock) {
  const { observed, limit, findings, anomaly_start } = series;
  const abnormal = anomaly_start ? `Abnormal since ${clock.moment(anomaly_start)}` : "Abnormal";
  if (!series.ready) return unresolved(series, abnormal) + whyNotReady(series, forecast, clock);
  const unit = new Unit(forecast.unit);
  const sentences = [];
  if (series.overdue_seconds) sentences.push(`Its next step is ${duration(series.overdue_seconds)} overdue, so its present state is not known.`);
  if (series.status.includes("incomplete")) sentences.push(incomplete);
  if (limit?.likely.state === "reached") sentences.push(`It has reached its limit of ${unit.spell(limit.value)}.`);
  if (findings.includes("anomaly")) sentences.push(flagged(abnormal, series, " A record or a lasting shift counts too, and the flag holds for a few calm steps."));
  else if (findings.includes("burst")) sentences.push(flagged("A rise that no forecast foresaw", series));
  if (limit?.likely.state === "ahead") sentences.push(`On course to reach its limit of ${unit.spell(limit.value)} around ${due(clock, limit.likely)}.`);
  if (findings.includes("miscalibrated")) sentences.push("Its bands have missed too often lately, so trust them less.");
  if (series.scaling_ahead) {
    const ahead = duration(forecast.lead_time_seconds);
    sentences.push(`Load is ${unit.spell(observed)}, but may reach ${unit.spell(series.demand)} within ${ahead}: it asks for ${count(Number(series.replicas), "replica")} now.`);
  }
  return sentences.join(" ") || (observed == null ? "The last step had no sample." : "Nothing needs attention.");
}

/**
 * A flag can be up while the last value is normal, and then that value is no reason to give.
 * @param {string} finding
 * @param {Detail} series
 */
function flagged(finding, { observed, lower, upper, unit: unitName }, whyEvenSo = "") {
  if (observed == null || lower == null || upper == null) return `${finding}.`;
  const unit = new Unit(unitName);
  const [seen, least, most] = unit.distinct([observed, lower, upper]);
  if (observed < lower || observed > upper) return `${finding}: ${seen}${unit.word}, where ${least} to ${most} was expected.`;
  return `${finding}, though ${seen}${unit.word} is within the expected ${least} to ${most}.${whyEvenSo}`;
}

/**
 * What was wrong when the samples stopped.
 * @param {Detail} series
 * @param {string} abnormal
 */
function unresolved({ findings, status, limit, unit }, abnormal) {
  if (limit?.likely.state === "reached" && status.includes("warming_up")) return `It has reached its limit of ${new Unit(unit).spell(limit.value)}. `;
  const nearLimit = findings.some((name) => name.startsWith("limit"));
  return (findings.includes("anomaly") ? `${abnormal}, and not seen to recover. ` : "") + (nearLimit ? "It was near its limit, and may have reached it. " : "");
}

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 * @param {Clock} clock
 */
function whyNotReady({ status, origin, samples, waits, time }, forecast, clock) {
  if (!samples && forecast.loading) return "Not ready: its history is being read. Until then, demand is live load.";
  if (origin == null) return "Not ready: it has had no usable sample.";
  if (status.includes("stale")) return `Not ready: its last sample was on ${clock.moment(origin)}. The forecast is stale until samples come again.`;
  const wait = waits.find(({ reason }) => reason === "warming_up");
  if (!wait) return "Not ready: it is waiting for its history. Until then, demand is live load.";
  const when = `${duration(wait.seconds_left)}, on ${clock.moment(Number(time) + wait.seconds_left)}`;
  return `Not ready: it has only ${count(samples, "sample")}. If they keep coming, the first forecast is in ${when}.`;
}
