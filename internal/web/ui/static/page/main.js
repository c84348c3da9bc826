// @ts-check
// Keeps the page in step with its address and with promcast.

import { byId, update } from "../shared/dom.js";
import { notice } from "../shared/parts.js";
import { startTheme } from "../shared/theme.js";
import { getChoices, getDefinitions, getDetail, getForecasts, getIncident, getIncidents, getPage, incidentsPerPage, locate, ownedBy, pageSize, Refusal } from "./api.js";
import { showCapacity } from "./capacity.js";
import { showConnection } from "./connection.js";
import { hideDetail, hideOtherSeries, showDetail } from "./detail.js";
import { marked } from "./feedback.js";
import { incidentList, oneIncident } from "./incidents.js";
import { isOwned, showForecasts, showIncidentsEntry, showSeries } from "./list.js";
import { notices, refusedDefinitions } from "./notices.js";
import { alertLabels, amend, go, state, toSeries } from "./state.js";

/** @import { Forecast } from "./api.js" */
/** @typedef {(error: unknown) => undefined} Tolerate shows a refusal, and throws any other error */

const refreshMs = 5000;
const typingMs = 150;
/** After slowMs without an answer the page says so, and after patienceMs it asks again. */
const slowMs = 3000;
const patienceMs = 30000;
/** How many anomalies a list shows of each incident, and how many incidents of a series. */
const brieflyListed = 5;

const search = /** @type {HTMLInputElement} */ (byId("search"));
let loading = new AbortController();
let timer = 0;
/** Whether the list should turn to the page of the chosen series, as for a shared address. */
let findRow = true;
/** Whether Enter is waiting for the matches of the search. */
let openFirst = false;

/** @param {AbortSignal} signal */
async function load(signal) {
  /** @type {HTMLElement[]} */
  const refusals = [];
  const tolerate = (/** @type {unknown} */ error) => {
    if (!(error instanceof Refusal)) throw error;
    refusals.push(notice("warn", `${error.message[0].toUpperCase()}${error.message.slice(1)}.`));
    return undefined;
  };
  const [forecasts, page = { total: 0, offset: undefined, series: [] }, open, definitions] = await Promise.all([
    getForecasts(signal),
    getPage({ ...state(), around: findRow ? state().series : "" }, signal).catch(tolerate),
    getIncidents({ open: "true", limit: "0", forecast_labels: ownedBy(state().owner) }, signal),
    getDefinitions(signal),
  ]);
  if (page.total && !page.series.length) {
    amend({ page: Math.ceil(page.total / pageSize) - 1 });
    return load(signal);
  }
  if (page.offset != null) amend({ page: page.offset / pageSize });
  findRow = false;
  if (openFirst) {
    openFirst = false;
    if (page.series.length) go(toSeries(page.series[0].id));
  }
  if (!state().series && !state().incident && !state().capacity) {
    // An alert's link opens its own series or none. The choice goes into the address, so that the plot stays while the list reorders.
    const labels = alertLabels();
    const chosen = labels ? await locate(labels, signal).catch(tolerate) : page.series[0];
    if (chosen) amend({ series: chosen.id });
    if (chosen && labels) {
      findRow = true;
      return load(signal);
    }
  }
  showIncidentsEntry(open.total);
  showForecasts(forecasts);
  showSeries(page);

  const forecast = await loadSeries(forecasts, signal, tolerate);
  await loadIncidents(signal, tolerate);
  showCapacity();
  const blank = !forecast && !state().incident && !state().capacity;
  const listed = forecasts.filter(isOwned).filter(({ name }) => [name, ""].includes(state().forecast));
  const concerned = definitions.filter((one) => listed.length === forecasts.length || listed.some(({ name }) => one.forecasts.includes(name)));
  const messages = [...refusals, ...refusedDefinitions(concerned), ...notices(forecast ? [forecast] : listed, blank)];
  if (!forecasts.length) messages.push(notice("quiet", "No forecast is configured yet."));
  update(byId("notices"), ...messages, blank && !messages.length && notice("quiet", state().search ? "No series matches the search." : "There is no series to show."));
}

/**
 * Shows the series that the address names, and returns its forecast.
 * @param {Forecast[]} forecasts
 * @param {AbortSignal} signal
 * @param {Tolerate} tolerate
 */
async function loadSeries(forecasts, signal, tolerate) {
  const { series: id, incident } = state();
  const series = id && !incident ? await getDetail(id, signal).catch(tolerate) : undefined;
  const forecast = forecasts.find(({ name }) => name === series?.forecast);
  if (!series || !forecast) return void hideDetail();
  const range = marked();
  const [{ incidents }, choices] = await Promise.all([
    getIncidents({ series: series.id, limit: brieflyListed, anomalies: 1 }, signal),
    range && getChoices(id, range, signal).catch(tolerate),
  ]);
  showDetail(series, forecast, incidents, choices);
  return forecast;
}

/**
 * @param {AbortSignal} signal
 * @param {Tolerate} tolerate
 */
async function loadIncidents(signal, tolerate) {
  const { incident: id, forecast, owner, older } = state();
  if (id === "all") {
    const wanted = { forecast, forecast_labels: ownedBy(owner), anomalies: brieflyListed, limit: incidentsPerPage, offset: older * incidentsPerPage };
    return update(byId("incidents"), ...incidentList(await getIncidents(wanted, signal)));
  }
  const incident = id ? await getIncident(id, signal).catch(tolerate) : undefined;
  update(byId("incidents"), ...(incident ? oneIncident(incident) : []));
}

/** @param {number} delayMs */
function refreshIn(delayMs) {
  loading.abort();
  clearTimeout(timer);
  timer = setTimeout(refresh, delayMs);
}

async function refresh() {
  const { signal } = (loading = new AbortController());
  const warn = (/** @type {string} */ trouble) => {
    showConnection(trouble);
    hideOtherSeries();
  };
  const slow = setTimeout(() => warn("promcast is slow to answer, so this may be out of date."), slowMs);
  try {
    await load(AbortSignal.any([signal, AbortSignal.timeout(patienceMs)]));
    showConnection("");
  } catch (error) {
    if (signal.aborted) return;
    const cause = error instanceof Error ? error.message : error;
    warn(`promcast does not answer (${cause}), so this may be out of date. Trying again.`);
  } finally {
    clearTimeout(slow);
  }
  if (!document.hidden) refreshIn(refreshMs);
}

function follow() {
  search.value = state().search;
  refreshIn(0);
}

search.addEventListener("input", () => {
  openFirst = false;
  amend({ search: search.value, page: 0 });
  refreshIn(typingMs);
});
search.addEventListener("keydown", ({ key }) => {
  if (key !== "Enter") return;
  // The list may still be that of an earlier search.
  openFirst = true;
  refreshIn(0);
});
byId("skip").addEventListener("click", () => byId("picture").focus());
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  search.focus();
  search.select();
});
addEventListener("hashchange", follow);
document.addEventListener("visibilitychange", () => document.hidden || refreshIn(0));
startTheme(byId("theme"));
follow();
