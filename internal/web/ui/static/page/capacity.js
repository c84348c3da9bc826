// @ts-check
// What runs out, and the peaks. They are costly and change slowly, so they load apart from the rest of the page.

import { button, byId, element, tag } from "../shared/dom.js";
import { Clock } from "../shared/format.js";
import { nameOf, sections } from "../shared/outlook.js";
import { choice, hint, notice } from "../shared/parts.js";
import { getCapacity, ownedBy } from "./api.js";
import { go, link, state, toSeries } from "./state.js";

/** @import { Outlook, Row } from "../shared/outlook.js" */

const perPage = 20;
const keptMs = 600_000;
const retryMs = 15_000;
const windows = ["7d", "14d", "30d", "90d", "180d"];

let shown = "";
let expires = 0;
let loading = new AbortController();

/** @param {Row} row */
const linked = (row) => element("a", { href: link(toSeries(row.id)) }, nameOf(row));

/** @param {Outlook} outlook */
function pager({ total }) {
  const { older } = state();
  const turn = (/** @type {string} */ text, /** @type {number} */ to) => button(text, () => go({ older: to }), { disabled: to < 0 || to * perPage >= total });
  return total > perPage || older > 0 ? [tag("div.row", turn("Previous", older - 1), turn("Next", older + 1))] : [];
}

export async function showCapacity() {
  const { capacity: within, forecast, owner, search, older } = state();
  const parameters = { within, forecast, forecast_labels: ownedBy(owner), search, plots: "true", limit: perPage, offset: older * perPage };
  const [view, asked] = [byId("capacity"), JSON.stringify(parameters)];
  view.hidden = !within;
  if (!within || (asked === shown && Date.now() < expires)) return;

  const options = windows.map((name) => /** @type {[string, string]} */ ([name, name]));
  const heading = tag("div.row", tag("h2.rest", forecast ? `Capacity of ${forecast}` : "Capacity"), choice("within", options, within, (capacity) => go({ capacity })));
  if (asked !== shown) view.replaceChildren(heading, hint("Reading the history…"));
  loading.abort();
  const { signal } = (loading = new AbortController());
  [shown, expires] = [asked, Date.now() + keptMs];
  try {
    const outlook = await getCapacity(parameters, signal);
    if (outlook.notes.length) expires = Date.now() + retryMs;
    view.replaceChildren(heading, ...sections(outlook, new Clock(), linked), ...pager(outlook));
  } catch (error) {
    if (signal.aborted) return;
    expires = Date.now() + retryMs;
    view.replaceChildren(heading, notice("warn", `The peaks cannot be shown: ${error instanceof Error ? error.message : error}.`));
  }
}
