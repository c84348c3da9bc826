// @ts-check
// One series: its heading, figures, plot, reasons and snippets.

import { Chart } from "../shared/chart.js";
import { byId, tag, update } from "../shared/dom.js";
import { Clock, count, duration, unknown } from "../shared/format.js";
import { badge, figure } from "../shared/parts.js";
import { Unit } from "../shared/units.js";
import { mark, marking, showFeedback } from "./feedback.js";
import { company, pastIncidents } from "./incidents.js";
import { hasDemand, picture } from "./picture.js";
import { chosenRange, rangeButtons, zoom } from "./ranges.js";
import { reasons } from "./reasons.js";
import { showSnippets } from "./snippets.js";
import { state } from "./state.js";
import { badges, headline, title } from "./words.js";

/** @import { Range } from "../shared/layers.js" */
/** @import { Choice, Detail, Forecast, Incident, Limit } from "./api.js" */

const clock = new Clock();
const chart = new Chart("The history and the forecast of the series", clock, (range, shift) =>
  range && (shift || marking()) ? mark(range) : zoom(range),
);
byId("chart").append(chart.element);

/** @type {Range} */
let shownRange = [0, 1];

export function hideDetail() {
  byId("detail").hidden = true;
  document.title = "promcast";
}

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 * @param {Incident[]} incidents its latest
 * @param {Choice[] | undefined} choices for the range that is selected
 */
export function showDetail(series, forecast, incidents, choices) {
  byId("detail").hidden = false;
  document.title = `${title(series)} – promcast`;
  update(byId("heading"), ...heading(series, forecast), company(incidents, state().at || series.anomaly_start));
  update(byId("figures"), ...figures(series, forecast));
  update(byId("reasons"), ...reasons(series, forecast), pastIncidents(incidents));
  showFeedback(series, forecast, clock, choices);
  showSnippets(byId("snippets"), series.snippets);

  const { range, preset } = chosenRange(series, forecast);
  chart.show(picture(series, forecast, clock), (shownRange = range));
  update(byId("ranges"), ...rangeButtons(preset, () => shownRange));
  update(byId("caption"), tag("span", caption(series, forecast)));
}

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 */
function heading(series, forecast) {
  const labels = Object.entries(series.labels).map(([name, value]) => tag("code.label", `${name}="${value}"`));
  return [
    tag("div.row", tag("h2", title(series)), ...badges(series).map((one) => badge(...one))),
    tag("p.lead", headline(series, forecast, clock)),
    tag("div.row", ...labels, tag("code.expr", forecast.expr)),
  ];
}

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 */
function figures(series, forecast) {
  const { time, origin, observed, expected, lower, upper, demand, replicas, limit, horizons, path } = series;
  const unit = new Unit(forecast.unit);
  const [seen, normal, least, most, edge] = unit.distinct([observed, expected, lower, upper, limit?.value ?? null]);
  const ahead = horizons.map(({ horizon_seconds: seconds, value }) => {
    const [lower = null, upper = null] = path.find((point) => point.time === Number(time) + seconds)?.quantiles ?? [];
    return figure(`In ${duration(seconds)}`, unit.brief(value), `90%: ${unit.between(lower, upper)}`);
  });
  const covers = `covers the next ${duration(forecast.lead_time_seconds)}`;
  return [
    figure(unit.word ? `Observed,${unit.word}` : "Observed", seen, origin == null ? "no sample yet" : `last sample ${clock.seconds(origin)}`),
    figure("Expected", normal, lower == null ? "" : `${least} to ${most}`),
    ...ahead,
    hasDemand(series) && figure("Demand", unit.brief(demand), replicas == null ? covers : count(replicas, "replica")),
    limit && figure(`Limit of ${edge}`, ...timeLeft(limit)),
  ];
}

/**
 * @param {Limit} limit
 * @returns {[string, string]}
 */
function timeLeft({ likely, earliest, latest }) {
  const soonest = duration(earliest.seconds_left);
  switch (likely.state) {
    case "ahead":
      return [`in ${duration(likely.seconds_left)}`, `${soonest} to ${latest.state === "not_in_sight" ? "never" : duration(latest.seconds_left)}`];
    case "reached":
      return ["Reached", ""];
    case "not_in_sight":
      return ["Not in sight", earliest.state === "ahead" ? `${soonest} at the earliest` : ""];
    default:
      return [unknown, "not known yet"];
  }
}

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 */
function caption({ history }, { step_seconds }) {
  const i = history.findIndex(({ time }) => time >= shownRange[0]);
  const spacing = history[i + 1]?.time - history[i]?.time;
  const thinned = spacing > step_seconds ? ` Older points show the peak of ${duration(spacing)}, or its anomaly.` : "";
  return `Drag to zoom, double-click to go back, Shift-drag to select. Times are in ${clock.zone}.${thinned}`;
}
