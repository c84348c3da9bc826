// @ts-check
// The alerts that would have fired in a backtest.

import { tag } from "../shared/dom.js";
import { duration, number } from "../shared/format.js";
import { badge, card, hint, table } from "../shared/parts.js";
import { seriesName } from "./common.js";

/** @import { Clock } from "../shared/format.js" */
/** @import { Tone } from "../shared/parts.js" */
/** @import { Alert, Forecast, Model } from "./outcomes.d.ts" */

/** @type {Record<string, Tone>} */
const tones = { page: "bad", ticket: "warn" };

/**
 * @param {Forecast} forecast
 * @param {Model} model
 */
const under = ({ models }, { model }) => (models.length > 1 ? ` under ${model}` : "");

/** @param {Alert} alert */
function verdict({ verdict = "", warning_seconds = 0 }) {
  const warned = `${duration(warning_seconds)} of warning`;
  return { warned, late: "already at the limit", false_alarm: "limit not reached", open: "limit not reached yet" }[verdict];
}

/**
 * @param {Forecast} forecast
 * @param {Model} model
 * @param {Clock} clock
 */
export function alerts(forecast, model, clock) {
  const title = `Alerts that would have fired${under(forecast, model)}`;
  const counts = Object.entries(model.alert_counts);
  if (!counts.length) return card(title, tag("p", "None."));
  const fired = (/** @type {Model} */ { alerts, alert_counts }) => JSON.stringify([alerts, alert_counts]);
  const twin = forecast.models.find((other) => fired(other) === fired(model));
  if (twin !== model) return card(title, tag("p", `The same as under ${twin?.model}.`));
  const total = counts.reduce((sum, [, n]) => sum + n, 0);
  const rows = model.alerts.map((alert) => [
    clock.fullMoment(alert.start),
    alert.end ? duration(alert.end - alert.start) : "still",
    alert.rule,
    alert.severity && badge(tones[alert.severity] ?? "quiet", alert.severity),
    number(alert.observed),
    number(alert.expected),
    seriesName(alert.series ?? ""),
    verdict(alert),
  ]);
  return card(
    title,
    tag("p", `${counts.map(([rule, n]) => `${n} ${rule}`).join(", ")}.`),
    table(["From", ">For", "Alert", "Severity", ">Observed", ">Expected", "Series", ""], rows),
    hint("Under the rules in alerts/forecast.rules.yml.", rows.length < total && ` These are the ${rows.length} most pressing; --output=json has all.`),
  );
}

/**
 * @param {Forecast} forecast
 * @param {Model} model
 */
export function limitRules(forecast, model) {
  if (!forecast.limit) return undefined;
  const rows = (model.limit_rules ?? []).map(({ rule, warned, median_warning_seconds, late, false_alarms, open }) => [
    rule,
    String(warned),
    duration(median_warning_seconds),
    ...[late, false_alarms, open].map(String),
  ]);
  return card(
    `Warnings of the limit${under(forecast, model)}`,
    tag("p", `Crossings of ${number(forecast.limit.value)}: ${model.crossings ?? 0}.`),
    table(["Rule", ">Warned", ">Median warning", ">Too late", ">False alarms", ">Still open"], rows),
    hint("Beside the usual predict_linear rules, on the same history."),
  );
}
