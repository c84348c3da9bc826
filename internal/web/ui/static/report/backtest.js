// @ts-check
// The report of a backtest.

import { byId, tag } from "../shared/dom.js";
import { Clock, count, duration, percent, unknown } from "../shared/format.js";
import { figure, hint, notice } from "../shared/parts.js";
import { alerts, limitRules } from "./alerts.js";
import { open } from "./common.js";
import { incidents } from "./incidents.js";
import { replay } from "./replay.js";
import { bySeries, calibration, losses, nominalCoverage } from "./scores.js";

/** @import { Backtest, Forecast, Model } from "./outcomes.d.ts" */

/** @param {Forecast} forecast */
function section(forecast) {
  const { name, expr, file, from, start, end, step_seconds, models } = forecast;
  const clock = new Clock(forecast.timezone);
  const span = `from ${clock.fullMoment(start)} to ${clock.fullMoment(end)} (${clock.zone})`;
  const traced = replay(forecast, clock);
  return tag(
    "article.stack",
    tag(
      "header.stack.tight",
      tag("h2", file ? `File ${file}` : `Forecast ${name}`),
      tag("p.lead", `${count(models[0].series_count, "series", "series")} replayed in steps of ${duration(step_seconds)}, ${span}.`, from > start && ` Scored from ${clock.fullMoment(from)}.`),
      winners(forecast),
      expr && tag("code.expr", expr),
    ),
    tag("section.card", ...models.map((model) => figures(forecast, model)), hint("Each forecast was made before its outcome was seen.")),
    traced,
    tag("div.columns", losses(forecast), calibration(forecast)),
    ...models.flatMap((model) => [alerts(forecast, model, clock), limitRules(forecast, model)]),
    incidents(forecast, clock),
    bySeries(forecast),
  );
}

/**
 * Says which model has the least loss at each horizon.
 * @param {Forecast} forecast
 */
function winners({ models }) {
  const verdicts = models[0].horizons.flatMap(({ horizon_seconds }, h) => {
    const losses = models.map(({ horizons }) => horizons[h].model.relative_loss ?? Infinity);
    const best = models.filter((_, m) => losses[m] === Math.min(...losses) && losses[m] < Infinity);
    return best.length ? [`${best.map(({ model }) => model).join(" and ")} at ${duration(horizon_seconds)}`] : [];
  });
  return models.length > 1 && verdicts.length > 0 && tag("p.lead", `The least loss: ${verdicts.join("; ")}.`);
}

/**
 * @param {Forecast} forecast
 * @param {Model} model
 */
function figures(forecast, { model, horizons, alert_counts }) {
  const nominal = nominalCoverage(forecast);
  const grades = horizons.map(({ horizon_seconds, model: { relative_loss: loss, coverage } }) =>
    figure(
      `${duration(horizon_seconds)} ahead, against the last value`,
      loss == null ? unknown : `${percent(Math.abs(1 - loss))} ${loss > 1 ? "more" : "less"} loss`,
      nominal && coverage != null ? `the ${percent(nominal)} band held ${percent(coverage)}` : "",
    ),
  );
  const fired = Object.values(alert_counts).reduce((sum, n) => sum + n, 0);
  return tag("dl.figures", figure("Model", model), ...grades, figure("Would have fired", count(fired, "alert")));
}

/** @type {Backtest} */
const outcome = open();
byId("report").append(...(outcome.errors ?? []).map((error) => notice("bad", error)), ...outcome.forecasts.map(section));
