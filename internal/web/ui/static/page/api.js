// @ts-check
// The API, as docs/api.md describes it.

/**
 * @typedef {number | null} Maybe
 *
 * @typedef {object} Forecast
 * @property {string} name
 * @property {string} expr
 * @property {Record<string, string>} [labels]
 * @property {string} [unit]
 * @property {string} model
 * @property {string} timezone
 * @property {number} step_seconds
 * @property {number} lead_time_seconds
 * @property {number[]} horizons_seconds
 * @property {string} [other_shard]
 * @property {boolean} loading
 * @property {number} [series_replaying]
 * @property {string} [read_error]
 * @property {number} [overdue_seconds]
 * @property {number} series
 * @property {number} series_with_findings
 * @property {number} series_unserved
 *
 * @typedef {{state: "ahead" | "reached", seconds_left: number, time: number}
 *   | {state: "not_in_sight" | "unknown", seconds_left: null, time: null}} Crossing
 * @typedef {{value: number, below: boolean, likely: Crossing, earliest: Crossing, latest: Crossing}} Limit
 * @typedef {{observed: Maybe, expected: Maybe, lower: Maybe, upper: Maybe, demand: Maybe}} Step
 *
 * @typedef {Step & {
 *   id: string, forecast: string, labels: Record<string, string>, time: Maybe, origin: Maybe,
 *   ready: boolean, status: string[], findings: string[], replicas: Maybe, limit?: Limit,
 *   anomaly_start?: number, unit?: string, overdue_seconds?: number, scaling_ahead?: boolean,
 * }} Summary
 *
 * @typedef {Summary & {
 *   samples: number,
 *   demand_basis?: {peak: Maybe, quantile: number, weight: number, gain: Maybe},
 *   seasons_seconds: number[],
 *   waits: {reason: string, seconds_left: number}[],
 *   weights: {member: string, share: Maybe}[],
 *   horizons: {horizon_seconds: number, value: Maybe, coverage: Maybe, skill: Maybe}[],
 *   history: (Step & {time: number, anomaly: boolean, burst: boolean})[],
 *   events: {name: string, start: number, end: number, factor?: number}[],
 *   path: {time: number, value: Maybe, quantiles: Maybe[]}[],
 *   snippets: {promql: {title: string, expr: string}[], alert_rules?: string, scaled_object: string},
 * }} Detail
 *
 * @typedef {{total: number, offset?: number, series: Summary[]}} Page
 *
 * @typedef {{
 *   series: string, forecast: string, labels: Record<string, string>, start: number, end: Maybe,
 *   state: string, direction?: string, observed: Maybe, expected: Maybe, unit?: string,
 * }} Anomaly
 *
 * @typedef {{
 *   id: string, start: number, end: Maybe, forecasts: string[], labels: Record<string, string>,
 *   frequent_labels: {name: string, value: string, anomaly_count: number}[], anomaly_count: number, anomalies: Anomaly[],
 * }} Incident
 *
 * @typedef {{total: number, incidents: Incident[]}} Incidents
 * @typedef {{kind: string, id: string, error?: string, forecasts: string[]}} Definition
 * @typedef {{kind: string, title: string, effect: string, config: string, known_incident?: string}} Choice
 */

export const pageSize = 50;
export const incidentsPerPage = 20;

/** The bands of the forecast, widest first. A point of a path has their edges in this order. */
export const bandLevels = [[0.05, 0.95], [0.1, 0.9], [0.25, 0.75]];

/**
 * The selector for a label of forecasts.
 * @param {string} owner NAME=VALUE, or empty for all
 */
export const ownedBy = (owner) => owner.replace(/^(\w+)=(.*)$|.+/s, (_all, name, value) => (name ? `{${name}=${JSON.stringify(value)}}` : ""));

/** An answer in which promcast says what is wrong. */
export class Refusal extends Error {}

/**
 * @param {string} route
 * @param {(string | number)[][]} parameters
 * @param {AbortSignal} signal
 */
async function get(route, parameters, signal) {
  const url = new URL(`api/v1/${route}`, location.href);
  url.username = url.password = ""; // fetch refuses them, and the browser remembers them
  parameters.forEach(([name, value]) => value && url.searchParams.append(String(name), String(value)));
  const response = await fetch(url, { signal });
  if (response.ok) return response.json();
  const { error } = await response.json().catch(() => ({}));
  throw error && response.status < 500 ? new Refusal(error) : new Error(error ?? `HTTP ${response.status}`);
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Forecast[]>}
 */
export const getForecasts = async (signal) => (await get("forecasts", [], signal)).forecasts;

/**
 * @param {{forecast: string, owner: string, search: string, page: number, around: string}} filter around is a series whose page is wanted
 * @param {AbortSignal} signal
 * @returns {Promise<Page>}
 */
export const getPage = ({ forecast, owner, search, page, around }, signal) =>
  get("series", [["forecast", forecast], ["forecast_labels", ownedBy(owner)], ["search", search], ["around", around], ["limit", pageSize], ["offset", page * pageSize]], signal);

/**
 * @param {string} id
 * @param {AbortSignal} signal
 * @returns {Promise<Detail>}
 */
export const getDetail = (id, signal) => get(`series/${encodeURIComponent(id)}`, bandLevels.flat().map((q) => ["quantile", q]), signal);

/**
 * @param {Record<string, string>} labels of an alert
 * @param {AbortSignal} signal
 * @returns {Promise<Summary>}
 */
export const locate = (labels, signal) => get("locate", [["labels", JSON.stringify(labels)]], signal);

/**
 * @param {Record<string, string | number>} parameters
 * @param {AbortSignal} signal
 * @returns {Promise<Incidents>}
 */
export const getIncidents = (parameters, signal) => get("incidents", Object.entries(parameters), signal);

/**
 * @param {string} id
 * @param {AbortSignal} signal
 * @returns {Promise<Incident>}
 */
export const getIncident = (id, signal) => get(`incidents/${encodeURIComponent(id)}`, [], signal);

/**
 * @param {string} id of a series
 * @param {number[]} range
 * @param {AbortSignal} signal
 * @returns {Promise<Choice[]>}
 */
export const getChoices = async (id, [start, end], signal) =>
  (await get(`series/${encodeURIComponent(id)}/feedback`, [["start", String(start)], ["end", end]], signal)).choices;

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Definition[]>}
 */
export const getDefinitions = async (signal) => (await get("definitions", [], signal)).definitions;

/**
 * @param {Record<string, string | number>} parameters
 * @param {AbortSignal} signal
 * @returns {Promise<import("../shared/outlook.js").Outlook>}
 */
export const getCapacity = (parameters, signal) => get("capacity", Object.entries(parameters), signal);
