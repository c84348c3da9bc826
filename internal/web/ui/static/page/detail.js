// @ts-check
// One series: its heading, figures, plot, reasons and snippets.

import { Chart } from "../shared/chart.js";
import { byId, tag, update } from "../shared/dom.js";
import { Clock, count, duration, unknown } from "../shared/format.js";
import { badge, figure } from "../shared/parts.js";
import { Unit } from "../shared/units.js";
import { mark, marking, showFeedback } from "./feedback.js";
import { incidentNotice, pastIncidents } from "./incidents.js";
import { hasDemand, picture } from "./picture.js";
import { chosenRange, rangeButtons, zoom } from "./ranges.js";
import { reasons } from "./reasons.js";
import { showSnippets } from "./snippets.js";
import { state } from "./state.js";
import { badges, headline, leftNow, title } from "./words.js";

/** @import { Range } from "../shared/layers.js" */
/** @import { Choice, Detail, Forecast, Incident, Limit } from "./api.js" */

const clock = new Clock();
const chart = new Chart("The history and the forecast of the series", clock, (range, shift) =>
  range && (shift || marking()) ? mark(range) : zoom(range),
);
byId("chart").append(chart.element);

/** @type {Range} */
let shownRange = [0, 1];

let shownSeries = "";

/** Takes away a series that the address no longer names, so that nothing of it is taken for the new one's. */
export function hideOtherSeries() {
  if (shownSeries !== state().series) hideDetail();
}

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
  if (shownSeries !== series.id) {
    shownSeries = series.id;
    chart.unhide();
    document.querySelector("main")?.scrollTo(0, 0);
  }
  document.title = `${title(series)} – promcast`;
  update(byId("heading"), ...heading(series, forecast), incidentNotice(incidents, state().at || series.anomaly_start));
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
    const [median, from, to] = unit.distinct([value, lower, upper]);
    return figure(`In ${duration(seconds)}`, median, lower == null ? "" : `90% band: ${from} to ${to}`);
  });
  const covers = `covers the next ${duration(forecast.lead_time_seconds)}`;
  return [
    figure(unit.word ? `Observed,${unit.word}` : "Observed", seen, origin == null ? "no sample yet" : `last sample ${clock.seconds(origin)}`),
    figure("Expected", normal, lower == null ? "" : `${least} to ${most}`),
    ...ahead,
    hasDemand(series) && figure("Demand", unit.brief(demand), replicas == null ? covers : count(replicas, "replica")),
    limit && figure(`Limit of ${edge}`, ...timeLeft(limit, series)),
  ];
}

/**
 * @param {Limit} limit
 * @param {Detail} series
 * @returns {[string, string]}
 */
function timeLeft({ likely, earliest, latest }, series) {
  const soonest = duration(leftNow(earliest, series));
  switch (likely.state) {
    case "ahead":
      return [`in ${duration(leftNow(likely, series))}`, `${soonest} to ${latest.state === "not_in_sight" ? "never" : duration(leftNow(latest, series))}`];
    case "reached":
      return ["Reached", ""];
    case "not_in_sight":
      if (earliest.state === "ahead") return ["Not in sight", `${soonest} at the earliest`];
      return ["Not in sight", series.status.includes("learning_daily") ? "too little history to see far" : ""];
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
  const thinned = spacing > step_seconds ? ` Older points are one step in ${duration(spacing)}: its spike or anomaly, if it had one.` : "";
  return `Drag to zoom, double-click to go back, Shift-drag to select. Times are in ${clock.zone}.${thinned}`;
}
