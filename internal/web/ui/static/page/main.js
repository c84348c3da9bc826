// @ts-check
// Keeps the page in step with its address and with promcast.

import { byId, update } from "../shared/dom.js";
import { notice } from "../shared/parts.js";
import { startTheme } from "../shared/theme.js";
import { getDetail, getForecasts, getPage, pageSize, Refusal } from "./api.js";
import { hideDetail, showDetail } from "./detail.js";
import { showForecasts, showSeries } from "./list.js";
import { notices } from "./notices.js";
import { amend, state } from "./state.js";

const refreshMs = 5000;
const typingMs = 150;
const patienceMs = 30000;

const search = /** @type {HTMLInputElement} */ (byId("search"));
let loading = new AbortController();
let timer = 0;

/** @param {AbortSignal} signal */
async function load(signal) {
  /** @type {HTMLElement[]} */
  const refusals = [];
  const tolerate = (/** @type {unknown} */ error) => {
    if (!(error instanceof Refusal)) throw error;
    refusals.push(notice("warn", `${error.message[0].toUpperCase()}${error.message.slice(1)}.`));
    return undefined;
  };
  const [forecasts, page = { total: 0, series: [] }] = await Promise.all([getForecasts(signal), getPage(state(), signal).catch(tolerate)]);
  if (page.total && !page.series.length) {
    amend({ page: Math.ceil(page.total / pageSize) - 1 });
    return load(signal);
  }
  // The choice goes into the address, so that the plot stays while the list reorders.
  if (!state().series && page.total) amend({ series: page.series[0].id });
  showForecasts(forecasts);
  showSeries(page);

  const series = state().series ? await getDetail(state().series, signal).catch(tolerate) : undefined;
  const forecast = forecasts.find(({ name }) => name === series?.forecast);
  if (series && forecast) showDetail(series, forecast);
  else hideDetail();
  const inView = forecast ? [forecast] : forecasts.filter(({ name }) => [name, ""].includes(state().forecast));
  const messages = [...refusals, ...notices(inView, !series)];
  update(byId("notices"), ...messages, !series && !messages.length && notice("quiet", "There is no series to show."));
}

/** @param {number} delayMs */
function refreshIn(delayMs) {
  loading.abort();
  clearTimeout(timer);
  timer = setTimeout(refresh, delayMs);
}

async function refresh() {
  const { signal } = (loading = new AbortController());
  try {
    await load(AbortSignal.any([signal, AbortSignal.timeout(patienceMs)]));
  } catch (error) {
    if (signal.aborted) return;
    const cause = error instanceof Error ? error.message : error;
    update(byId("notices"), notice("bad", `promcast does not answer (${cause}), so this may be out of date. Trying again.`));
  }
  if (!document.hidden) refreshIn(refreshMs);
}

function follow() {
  search.value = state().search;
  refreshIn(0);
}

search.addEventListener("input", () => {
  amend({ search: search.value, page: 0 });
  refreshIn(typingMs);
});
search.addEventListener("keydown", ({ key }) => key === "Enter" && byId("series").querySelector("a")?.click());
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search) return;
  event.preventDefault();
  search.focus();
  search.select();
});
addEventListener("hashchange", follow);
document.addEventListener("visibilitychange", () => document.hidden || refreshIn(0));
startTheme(byId("theme"));
follow();
