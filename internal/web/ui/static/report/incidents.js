// @ts-check
// The known incidents that a backtest would have found.

import { tag } from "../shared/dom.js";
import { count, duration, unknown } from "../shared/format.js";
import { badge, card, hint, table } from "../shared/parts.js";

/** @import { Clock } from "../shared/format.js" */
/** @import { Forecast } from "./outcomes.d.ts" */

/**
 * @param {Forecast} forecast
 * @param {Clock} clock
 */
export function incidents({ incidents: detection }, clock) {
  if (!detection) return undefined;
  const { scored, series_weeks, slack_seconds, sensitivities, known, known_count } = detection;
  const scores = sensitivities.map((score) => [
    String(score.sensitivity),
    `${score.found} of ${scored}`,
    duration(score.median_delay_seconds),
    String(score.false_alarms),
    score.false_alarms_per_series_week?.toFixed(2) ?? unknown,
    score.configured && badge("quiet", "as configured"),
  ]);
  const rows = known.map(({ start, end, name, not_scored, delay_seconds }) => [
    clock.fullMoment(start),
    duration(end - start),
    ...delay_seconds.map((delay) => (delay == null && !not_scored ? badge("warn", "missed") : duration(delay))),
    [name, not_scored && `(not scored: ${not_scored})`].filter(Boolean).join(" "),
  ]);
  return card(
    "Known incidents",
    tag("p", `${count(scored, "incident")} could have been found, in ${series_weeks.toFixed(1)} series-weeks.`),
    table([">Sensitivity", ">Found", ">Median delay", ">False alarms", ">Per series and week", ""], scores),
    hint(`An incident is found if ForecastAnomaly fires within ${duration(slack_seconds)} of it. An alert that starts farther from every incident is false.`),
    rows.length > 0 && table(["From", ">For", ...sensitivities.map(({ sensitivity }) => `>Delay at ${sensitivity}`), ""], rows),
    rows.length < known_count && hint(`These are ${rows.length} of ${known_count}, the missed ones first; --output=json has all.`),
  );
}
