// @ts-check
// Plots what a backtest forecast against what happened.

import { tag } from "../shared/dom.js";
import { duration, number, percent } from "../shared/format.js";
import { flagged } from "../shared/layers.js";
import { hint } from "../shared/parts.js";
import { Charts, picker } from "./common.js";
import { nominalCoverage } from "./scores.js";

/** @import { Clock } from "../shared/format.js" */
/** @import { Layers } from "../shared/layers.js" */
/** @import { Forecast, Trace } from "./outcomes.d.ts" */

/**
 * @param {Forecast} forecast
 * @param {Clock} clock
 */
export function replay(forecast, clock) {
  const { models, start, end } = forecast;
  const traced = models[0].series.filter(({ trace }) => trace);
  if (!traced.length) return tag("section.card", hint("There is no room to plot this forecast. Backtest it alone to see it."));
  const views = [...models[0].horizons.map(({ horizon_seconds }) => `Forecast ${duration(horizon_seconds)} ahead`), "Expected range"];
  const charts = new Charts(["Forecasts against what happened"], clock);
  // It opens on a series that has samples, at the farthest horizon that has forecasts.
  const known = (/** @type {(number | null)[] | null | undefined} */ values) => !!values?.some((value) => value != null);
  const first = Math.max(0, traced.findIndex(({ trace }) => known(trace?.observed)));
  const drawn = (traced[first].trace?.forecasts ?? []).map(({ value }) => known(value)).lastIndexOf(true);
  const chosen = { series: first, model: 0, view: drawn < 0 ? views.length - 1 : drawn };
  const draw = () => {
    const trace = models[chosen.model].series.find(({ name }) => name === traced[chosen.series].name)?.trace;
    charts.show([trace ? layers(forecast, trace, chosen.view) : { lines: [] }], [start, Math.max(end, start + 1)]);
  };
  const choose = (/** @type {keyof typeof chosen} */ what) => (/** @type {number} */ index) => {
    chosen[what] = index;
    draw();
  };
  draw();
  const some = traced.length < models[0].series_count ? ` The first ${traced.length} of ${models[0].series_count} series are plotted.` : "";
  return tag(
    "section.card",
    tag(
      "div.row",
      tag("h3.rest", "Forecasts against what happened"),
      picker("Series", traced.map(({ name }) => name), choose("series"), first) ?? hint(traced[0].name),
      picker("Model", models.map(({ model }) => model), choose("model")),
      picker("View", views, choose("view"), chosen.view),
      charts.buttons,
    ),
    ...charts.elements,
    hint(`Drag to zoom, double-click to go back. A long history is thinned, keeping the steps that strayed most, so the band looks worse than it scored.${some}`),
  );
}

/**
 * @param {Forecast} forecast
 * @param {Trace} trace
 * @param {number} view a horizon, or one past the last for the expected range
 * @returns {Layers}
 */
function layers(forecast, trace, view) {
  const { times, observed, anomaly, burst } = trace;
  const ahead = trace.forecasts[view];
  const said = ahead
    ? { group: "Forecast", color: "forecast", times: ahead.times ?? [], values: ahead.value ?? [], lower: ahead.lower ?? [], upper: ahead.upper ?? [] }
    : { group: "Expected", color: "expected", times, values: trace.expected, lower: trace.lower, upper: trace.upper };
  const { lower, upper, values, ...named } = said;
  return {
    level: forecast.limit && { value: forecast.limit.value, label: `Limit ${number(forecast.limit.value)}` },
    spans: [
      { group: "Burst", color: "burst", ranges: ahead ? [] : flagged(times, burst.map((set, i) => set && !anomaly[i])) },
      { group: "Anomaly", color: "anomaly", ranges: flagged(times, anomaly) },
    ],
    bands: [{ ...named, label: ahead ? `${percent(nominalCoverage(forecast))} band` : "Normal range", opacity: 0.25, lower, upper }],
    lines: [{ ...named, values, width: 1.25 }, { group: "Observed", color: "observed", width: 1, times, values: observed }],
  };
}
