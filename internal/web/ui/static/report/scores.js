// @ts-check
// The scores of a backtest, beside the baselines.

import { tag } from "../shared/dom.js";
import { duration, number, percent, unknown, whole } from "../shared/format.js";
import { bar, card, hint, table } from "../shared/parts.js";
import { seriesName } from "./common.js";

/** @import { Forecast, Score } from "./outcomes.d.ts" */

/** @param {Forecast} forecast */
export const nominalCoverage = ({ quantiles }) => (quantiles.length > 1 ? quantiles[quantiles.length - 1] - quantiles[0] : null);

/** @param {number | null | undefined} loss */
const ratio = (loss) => loss?.toFixed(2) ?? unknown;

/** @param {Forecast} forecast */
export function losses({ models, every_seconds }) {
  const rows = models[0].horizons.flatMap((first, h) => {
    /** @type {[string, Score][]} */
    const scores = models.map(({ model, horizons }) => [model, horizons[h].model]);
    scores.push(["last value", first.last_value], ["yesterday", first.yesterday]);
    // On a rising series yesterday loses a hundredfold, which must not flatten the other bars.
    const sizes = scores.map(([, score]) => score.relative_loss ?? 0);
    const worst = Math.min(Math.max(...sizes), 3 * Math.max(...sizes.slice(0, -1)));
    return scores.map(([name, { relative_loss, loss, error }], i) => [
      i === 0 && tag("b", duration(first.horizon_seconds)),
      name,
      bar(Number(relative_loss) / worst, ratio(relative_loss), i < models.length ? "forecast" : "expected"),
      number(loss),
      number(error),
    ]);
  });
  const unscored = models[0].horizons.some(({ origins }) => !origins);
  return card(
    "Loss by horizon",
    table(["Ahead", "Forecaster", "Against the last value", ">Loss", ">Error"], rows),
    hint(
      `Lower is better. Loss is the mean pinball loss, and error the mean absolute error of the median, from origins ${duration(every_seconds)} apart.`,
      unscored && " A horizon has no score where the history is too short for it.",
    ),
  );
}

/** @param {Forecast} forecast */
export function calibration(forecast) {
  const { models, quantiles } = forecast;
  const nominal = nominalCoverage(forecast);
  const rows = models[0].horizons.flatMap(({ horizon_seconds }, h) =>
    models.map(({ model, horizons }, i) => {
      const { calibration, model: score } = horizons[h];
      const below = quantiles.map((_, q) => percent(calibration?.[q], 1));
      return [i === 0 && tag("b", duration(horizon_seconds)), model, ...below, bar(score.coverage, percent(score.coverage, 1))];
    }),
  );
  const ideal = ["", "ideal", ...quantiles.map((q) => percent(q, 1)), bar(nominal, percent(nominal, 1), "expected")];
  return card(
    "Calibration",
    table(["Ahead", "Forecaster", ...quantiles.map((q) => `>Below q${q}`), "Inside the band"], [...rows, ideal]),
    hint("The share of values that fell below each quantile’s forecast. The nearer to the ideal, the more the bands can be taken at their word."),
  );
}

/** @param {Forecast} forecast */
export function bySeries({ models, limit }) {
  const [{ series, series_count, horizons }] = models;
  if (series_count < 2 && !limit && !series[0]?.error) return undefined;
  const columns = horizons.flatMap(({ horizon_seconds }, h) => models.map((model) => ({ h, model, ahead: duration(horizon_seconds) })));
  const headings = columns.map(({ ahead, model }) => `>${ahead}${models.length > 1 ? `, ${model.model}` : ""}`);
  const rows = series.map(({ name, samples, time_left, error }, s) => [
    seriesName(error ? `${name}: ${error}` : name),
    whole(samples),
    ...columns.map(({ h, model }) => ratio(model.series[s].horizons?.[h]?.model.relative_loss)),
    ...(limit ? [duration(time_left?.likely_seconds)] : []),
  ]);
  return card(
    "Each series",
    table(["Series", ">Samples", ...headings, ...(limit ? [">Time left"] : [])], rows),
    hint(
      "Loss against the last value at each horizon: below 1 is a gain.",
      limit && " Time left is to the limit, as of the last step; a dash is no known crossing.",
      series.length < series_count && ` These are the first ${series.length} of ${series_count}; --output=json has all.`,
    ),
  );
}
