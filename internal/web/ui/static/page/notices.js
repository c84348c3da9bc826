// @ts-check
// What stands in the way of a forecast.

import { count, duration } from "../shared/format.js";
import { notice } from "../shared/parts.js";

/** @import { Definition, Forecast } from "./api.js" */

const listed = 3;

/**
 * A proxy answers with a web page, which an error may quote. Only its title, or else its text, is of use.
 * @param {string} error
 */
function withoutPage(error) {
  const start = error.search(/<(!doctype|html|head|body)\b/i);
  if (start < 0) return error;
  const page = error.slice(start).replace(/\\[rnt]/g, " ");
  const text = /<title>([^<]+)/i.exec(page)?.[1] ?? page.replace(/<(style|script)\b[^]*?(<\/\1>|$)|<[^>]*(>|$)/gi, " ");
  return error.slice(0, start).replace(/"$/, "") + text.replace(/\s+/g, " ").trim();
}

/**
 * @param {Forecast[]} forecasts those in view
 * @param {boolean} blank whether there is no series to show
 */
export function notices(forecasts, blank) {
  const all = forecasts.flatMap(({ name, read_error, overdue_seconds, series_unserved, series_replaying, loading, series, other_shard }) => [
    !!read_error && notice("bad", `Forecast ${name} cannot be read: ${withoutPage(read_error)}`),
    !!overdue_seconds && !read_error && notice("bad", `Forecast ${name} is ${duration(overdue_seconds)} overdue: its source is slow, or does not answer. What it shows is not current.`),
    series_unserved > 0 &&
      notice("warn", `Forecast ${name} leaves out ${count(series_unserved, "series", "series")}: past max_series or the memory limit, or failed.`),
    !!series_replaying &&
      notice("quiet", `Forecast ${name} is replaying the history of ${count(series_replaying, "series", "series")}, as after a change of settings. The old models answer until then.`),
    blank && loading && !read_error && notice("quiet", `Forecast ${name} is reading its history.`),
    blank && !(loading || series || read_error || other_shard) && notice("quiet", `The expression of forecast ${name} matches no series yet.`),
  ]);
  return fewOf(all.filter((one) => !!one), "choose a forecast to see its own");
}

/** @param {Definition[]} definitions the teams' files and resources that are in view */
export function refusedDefinitions(definitions) {
  const refused = definitions.filter(({ error }) => error).map(({ kind, id, error, forecasts }) =>
    notice("bad", `The ${kind} ${id} is refused, and ${forecasts.length ? "its last good version runs" : "none of it runs"}: ${error}`),
  );
  return fewOf(refused, "api/v1/definitions has all");
}

/**
 * @param {HTMLElement[]} all
 * @param {string} advice on how to see the rest
 */
function fewOf(all, advice) {
  const rest = all.length - listed;
  return rest > 0 ? [...all.slice(0, listed), notice("quiet", `And ${rest} more: ${advice}.`)] : all;
}
