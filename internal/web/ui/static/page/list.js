// @ts-check
// The forecasts, and one page of their series.

import { button, byId, element, tag, update } from "../shared/dom.js";
import { count, whole } from "../shared/format.js";
import { badge } from "../shared/parts.js";
import { Unit } from "../shared/units.js";
import { pageSize } from "./api.js";
import { go, link, state, toIncident, toSameView, toSeries } from "./state.js";
import { badges, title } from "./words.js";

/** @import { Child } from "../shared/dom.js" */
/** @import { Forecast, Page, Summary } from "./api.js" */

/**
 * @param {Record<string, string | boolean>} attributes
 * @param {Child[]} children
 */
const item = (attributes, ...children) => tag("li", element("a", attributes, ...children));

const owner = /** @type {HTMLSelectElement} */ (byId("owner"));
owner.addEventListener("change", () => go({ ...toSameView(), owner: owner.value, forecast: "", page: 0 }));

/** @param {Forecast} forecast */
const labelsOf = ({ labels = {} }) => pairs(labels);

/**
 * Whether a forecast has the label that is chosen, if one is.
 * @param {Forecast} forecast
 */
export const isOwned = (forecast) => !state().owner || labelsOf(forecast).includes(state().owner);

/** @param {Forecast[]} all */
export function showForecasts(all) {
  const labels = [...new Set([...all.flatMap(labelsOf), state().owner])].filter(Boolean).sort();
  update(owner, element("option", { value: "" }, "Any label"), ...labels.map((label) => element("option", { value: label }, label)));
  [owner.value, owner.hidden] = [state().owner, !labels.length];

  const forecasts = all.filter(isOwned);
  const entry = (/** @type {string} */ name, /** @type {HTMLElement} */ remark) =>
    item(
      { id: `forecast-${name}`, href: link({ ...toSameView(), forecast: name, page: 0 }), "aria-current": name === state().forecast },
      tag("span", name || "All forecasts"),
      remark,
    );
  const total = forecasts.reduce((sum, { series }) => sum + series, 0);
  update(byId("forecasts"), entry("", tag("span.hint", whole(total))), ...forecasts.map((f) => entry(f.name, condition(f))));
}

/** @param {number} open how many incidents go on */
export function showIncidentsEntry(open) {
  const attributes = { id: "all-incidents", href: link({ ...toIncident("all"), forecast: "" }), "aria-current": !!state().incident };
  const capacity = { id: "plan-capacity", href: link({ ...toSeries(""), capacity: "30d" }), "aria-current": !!state().capacity };
  update(byId("views"), item(attributes, tag("span", "Incidents"), open > 0 && badge("bad", `${whole(open)} open`)), item(capacity, tag("span", "Capacity")));
}

/** @param {Forecast} forecast */
function condition({ other_shard, read_error, loading, series, series_replaying, series_with_findings, overdue_seconds }) {
  if (other_shard) return badge("quiet", `Shard ${other_shard}`);
  if (read_error) return badge("bad", "Cannot read");
  if (overdue_seconds) return badge("bad", "Overdue");
  if (loading) return badge("quiet", "Loading");
  if (series_replaying) return badge("quiet", "Replaying");
  const all = whole(series);
  return series_with_findings ? badge("warn", `${whole(series_with_findings)} of ${all}`) : tag("span.hint", all);
}

/** What the list was last filtered and paged by. */
let shownList = "";

/** @param {Page} listed */
export function showSeries({ total, series }) {
  const { page } = state();
  const first = page * pageSize;
  const paged = total > pageSize;
  const part = paged && series.length ? `${whole(first + 1)}–${whole(first + series.length)} of ` : "";
  update(
    byId("pager"),
    tag("span.hint.rest", part + count(total, "series", "series")),
    paged && button("‹", () => go({ page: state().page - 1 }), { id: "previous", "aria-label": "Previous page", disabled: page === 0 }),
    paged && button("›", () => go({ page: state().page + 1 }), { id: "next", "aria-label": "Next page", disabled: first + pageSize >= total }),
  );
  const brief = series.map((one) => title({ ...one, labels: distinguishingLabels(one, series) }));
  const clashes = (/** @type {number} */ i) => series.some((other, j) => j !== i && brief[j] === brief[i] && other.forecast === series[i].forecast);
  const names = series.map((one, i) => (clashes(i) ? pairs(distinguishingLabels(one, series)).join(" · ") : brief[i]));
  const { search, forecast, owner } = state();
  update(byId("series"), ...series.map((one, i) => row(one, names[i])), !total && !!search && tag("li.hint", "No series matches the search."));

  const list = JSON.stringify([search, forecast, owner, page]);
  if (list !== shownList) {
    shownList = list;
    const chosen = /** @type {HTMLElement | null} */ (byId("series").querySelector("[aria-current]"));
    byId("series").scrollTo(0, chosen ? chosen.offsetTop - byId("series").offsetTop - chosen.offsetHeight : 0);
  }
}

/** @param {Record<string, string>} labels */
const pairs = (labels) => Object.entries(labels).map(([name, value]) => `${name}=${value}`);

/**
 * The labels that set a series apart from the others of its forecast in the list, or all if there is no other.
 * @param {Summary} series
 * @param {Summary[]} listed
 */
function distinguishingLabels({ forecast, labels }, listed) {
  const siblings = listed.filter((other) => other.forecast === forecast);
  const differing = Object.entries(labels).filter(([name, value]) => siblings.some((other) => other.labels[name] !== value));
  return differing.length ? Object.fromEntries(differing) : labels;
}

/**
 * @param {Summary} series
 * @param {string} name
 */
function row(series, name) {
  const [worst] = badges(series);
  return item(
    { id: `series-${series.id}`, href: link(toSeries(series.id)), title: pairs(series.labels).join("\n"), "aria-current": series.id === state().series },
    tag("b", name),
    tag("span", new Unit(series.unit).brief(series.observed)),
    tag("span.hint", series.forecast),
    worst && badge(...worst),
  );
}
