// @ts-check
// All that the page shows is chosen by its address, so that any view can be shared.

/**
 * @typedef {object} State
 * @property {string} series
 * @property {string} forecast
 * @property {string} owner a label of forecasts, as NAME=VALUE
 * @property {string} search
 * @property {number} page
 * @property {string} range the name of a preset, or "from-to" in Unix seconds
 * @property {number} at a time to point at
 * @property {string} mark the range that is selected for feedback, as "from-to"
 * @property {string} incident an ID, or "all" for the list
 * @property {number} older the page of that list, or of the capacity view
 * @property {string} capacity how far the capacity view looks, such as "30d"
 */

const parameters = () => new URLSearchParams(location.hash.slice(1));

/** @returns {State} */
export function state() {
  const given = parameters();
  const [series, forecast, owner, search, range, mark, incident] = ["series", "forecast", "owner", "search", "range", "mark", "incident"].map((name) => given.get(name) ?? "");
  const [page, at, older] = ["page", "at", "older"].map((name) => Math.max(0, parseInt(given.get(name) ?? "") || 0));
  return { series, forecast, owner, search, range, page, at, mark, incident, older, capacity: given.get("capacity") ?? "" };
}

/** The labels of the alert whose link this is. It names its series by them, as label.NAME=VALUE. */
export function alertLabels() {
  const labels = [...parameters()].filter(([name]) => name.startsWith("label.")).map(([name, value]) => [name.slice("label.".length), value]);
  return labels.length ? { ...Object.fromEntries(labels), forecast: state().forecast } : undefined;
}

/**
 * The changes that open a series afresh.
 * @param {string} series
 */
export const toSeries = (series) => ({ series, range: "", at: 0, mark: "", incident: "", older: 0, capacity: "" });

/** @param {string} incident */
export const toIncident = (incident) => ({ ...toSeries(""), incident });

/** The changes that stay in the list of incidents or the capacity view, and leave any one series. */
export const toSameView = () => ({ ...toIncident(state().incident && "all"), capacity: state().capacity });

/** @param {Partial<State>} changes */
export function link(changes) {
  const given = Object.entries({ ...state(), ...changes }).filter(([, value]) => value);
  return `#${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`;
}

/**
 * Changes the view, as a step that the Back button undoes.
 * @param {Partial<State>} changes
 */
export const go = (changes) => location.assign(link(changes));

/**
 * Changes the address alone.
 * @param {Partial<State>} changes
 */
export const amend = (changes) => history.replaceState(null, "", link(changes));
