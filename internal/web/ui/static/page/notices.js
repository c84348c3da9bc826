// @ts-check
// What stands in the way of a forecast.

import { count } from "../shared/format.js";
import { notice } from "../shared/parts.js";

/** @import { Forecast } from "./api.js" */

const listed = 3;

/**
 * @param {Forecast[]} forecasts those in view
 * @param {boolean} blank whether there is no series to show
 */
export function notices(forecasts, blank) {
  const all = forecasts.flatMap(({ name, read_error, series_unserved, series_replaying, loading, series, other_shard }) => [
    !!read_error && notice("bad", `Forecast ${name} cannot be read: ${read_error}`),
    series_unserved > 0 &&
      notice("warn", `Forecast ${name} leaves out ${count(series_unserved, "series", "series")}: past max_series or the memory limit, or failed.`),
    !!series_replaying &&
      notice("quiet", `Forecast ${name} is replaying the history of ${count(series_replaying, "series", "series")}, as after a change of settings. The old models answer until then.`),
    blank && loading && !read_error && notice("quiet", `Forecast ${name} is reading its history.`),
    blank && !(loading || series || read_error || other_shard) && notice("quiet", `The expression of forecast ${name} matches no series yet.`),
  ]);
  const given = all.filter(Boolean);
  const rest = given.length - listed;
  return rest > 0 ? [...given.slice(0, listed), notice("quiet", `And ${rest} more: choose a forecast to see its own.`)] : given;
}
