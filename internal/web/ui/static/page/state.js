// @ts-check
// All that the page shows is chosen by its address, so that any view can be shared.

/**
 * @typedef {object} State
 * @property {string} series
 * @property {string} forecast
 * @property {string} search
 * @property {number} page
 * @property {string} range the name of a preset, or "from-to" in Unix seconds
 */

/** @returns {State} */
export function state() {
  const given = new URLSearchParams(location.hash.slice(1));
  const [series, forecast, search, range, page] = ["series", "forecast", "search", "range", "page"].map((name) => given.get(name) ?? "");
  return { series, forecast, search, range, page: Math.max(0, parseInt(page) || 0) };
}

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
