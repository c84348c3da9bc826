// @ts-check
// Turns a range of a series into the YAML that tells promcast what it was.

import { button, byId, tag, update } from "../shared/dom.js";
import { flagged } from "../shared/layers.js";
import { choice, code, hint } from "../shared/parts.js";
import { parseRange, spellRange } from "./ranges.js";
import { go, state } from "./state.js";

/** @import { Clock } from "../shared/format.js" */
/** @import { Range } from "../shared/layers.js" */
/** @import { Choice, Detail, Forecast } from "./api.js" */

const listedAnomalies = 4;
const fields = ["mark-from", "mark-to"].map((id) => /** @type {HTMLInputElement} */ (byId(id)));
const toggle = byId("mark-drag");

let kind = "incident";
/** @type {Choice[] | undefined} */
let latest;
/** The range that the fields were last filled with, so that a refresh leaves typing alone. */
let filled = "";

/** The range that is selected for feedback. */
export const marked = () => parseRange(state().mark);

/** Whether the next drag on the plot selects instead of zooming. */
export const marking = () => toggle.ariaPressed === "true";

/** @param {Range | undefined} range */
export function mark(range) {
  toggle.ariaPressed = "false";
  go({ mark: range ? spellRange(range) : "" });
}

toggle.addEventListener("click", () => (toggle.ariaPressed = String(!marking())));
byId("mark-clear").addEventListener("click", () => mark(undefined));
for (const field of fields) {
  field.addEventListener("change", () => {
    const [from, to] = fields.map(({ value }) => new Date(value).getTime() / 1000);
    byId("mark-error").hidden = !(to <= from);
    if (!(0 <= from && from < to)) return;
    filled = spellRange([from, to]);
    mark([from, to]);
  });
}

/**
 * A time as a datetime-local field has it.
 * @param {number} time
 */
const local = (time) => new Date((time - 60 * new Date(time * 1000).getTimezoneOffset()) * 1000).toISOString().slice(0, 19);

/**
 * @param {Detail} series
 * @param {Forecast} forecast
 * @param {Clock} clock
 * @param {Choice[] | undefined} choices for the marked range
 */
export function showFeedback({ history, time, origin, status }, { step_seconds }, clock, choices) {
  const range = marked();
  if (state().mark !== filled) {
    filled = state().mark;
    fields.forEach((field, i) => (field.value = range ? local(range[i]) : ""));
    byId("mark-error").hidden = true;
  }
  byId("mark-clear").hidden = !range;

  // A range does not include its end, so an open anomaly needs one more step.
  const now = Number(time) + step_seconds;
  const times = [...history.map((point) => point.time), now];
  const anomalies = flagged(times, history.map(({ anomaly }) => anomaly)).slice(-listedAnomalies);
  // data-to makes a refresh replace a button whose range has grown.
  const shortcuts = anomalies.map(([from, to]) => button(clock.moment(from), () => mark([from, to]), { id: `mark-${from}`, "data-to": String(to) }));
  const silence = origin != null && status.includes("stale") && button("Since its last sample", () => mark([origin, now]), { id: "mark-silence", "data-to": String(now) });
  update(byId("mark-anomalies"), silence, shortcuts.length > 0 && tag("span.hint", "Or the anomaly of"), ...shortcuts);
  showChoices(choices);
}

/** @param {Choice[] | undefined} choices */
function showChoices(choices) {
  if (!choices) return update(byId("choices"));
  const chosen = choices.find((one) => one.kind === kind) ?? choices[0];
  const picker = choice("kind", choices.map((one) => [one.kind, one.title]), chosen.kind, (picked) => {
    kind = picked;
    showChoices(latest);
  });
  latest = choices;
  update(
    byId("choices"),
    tag("div.row", picker),
    tag("p", chosen.effect),
    code("promcast.yml", chosen.config),
    !!chosen.known_incident && code("Add to the file of known incidents", chosen.known_incident),
    hint("Nothing changes until you paste this into the configuration, and promcast reloads it."),
  );
}
