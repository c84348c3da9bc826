// @ts-check
// Anomalies that began together: the list, one incident, and those of a series.

import { button, element, tag } from "../shared/dom.js";
import { Clock, count, duration, whole } from "../shared/format.js";
import { badge, card, hint, notice, table } from "../shared/parts.js";
import { Unit } from "../shared/units.js";
import { incidentsPerPage } from "./api.js";
import { go, link, state, toIncident, toSeries } from "./state.js";
import { title } from "./words.js";

/** @import { Tone } from "../shared/parts.js" */
/** @import { Anomaly, Incident, Incidents } from "./api.js" */

const clock = new Clock();

/** @type {Record<string, [Tone, string]>} */
const states = { open: ["bad", "Open"], no_data: ["bad", "No data"], gone: ["warn", "Series left"] };

/** @param {Incident} incident */
function name({ anomaly_count, anomalies: [first], forecasts }) {
  if (anomaly_count === 1) return title(first) === first.forecast ? first.forecast : `${title(first)} in ${first.forecast}`;
  return `${count(anomaly_count, "anomaly", "anomalies")} in ${forecasts.length > 3 ? count(forecasts.length, "forecast") : forecasts.join(", ")}`;
}

/** @param {Incident} incident */
const condition = ({ start, end }) => (end == null ? badge("bad", "Open") : badge("quiet", `Lasted ${duration(end - start)}`));

/** @param {Incident} incident */
function sharedLabels({ labels, frequent_labels, anomaly_count }) {
  const shared = [
    ...Object.entries(labels).map(([name, value]) => tag("code.label", `${name}="${value}"`)),
    ...frequent_labels.map((l) => tag("code.label", `${l.name}="${l.value}" in ${whole(l.anomaly_count)} of ${whole(anomaly_count)}`)),
  ];
  return tag("div.row", tag("span.hint", shared.length ? "They share" : "They share no label."), ...shared);
}

/** @param {Anomaly} anomaly */
function deviation({ observed, expected, direction, unit: unitName }) {
  if (observed == null) return "";
  const unit = new Unit(unitName);
  const [seen, normal] = unit.distinct([observed, expected]);
  return `${{ up: "↑ ", down: "↓ " }[direction ?? ""] ?? ""}${seen}${unit.word}, expected ${normal}`;
}

/** @param {Incident} incident */
function incidentCard(incident) {
  const { anomalies, anomaly_count, start } = incident;
  const rows = anomalies.map((anomaly) => {
    const own = Object.entries(anomaly.labels).filter(([name]) => !Object.hasOwn(incident.labels, name));
    const shown = own.length ? { ...anomaly, labels: Object.fromEntries(own) } : anomaly;
    return [
      anomaly.start === start ? clock.seconds(start) : `+ ${duration(anomaly.start - start)}`,
      anomaly.forecast,
      element("a", { href: link({ ...toSeries(anomaly.series), at: anomaly.start }) }, title(shown)),
      deviation(anomaly),
      anomaly.state in states ? badge(...states[anomaly.state]) : `Lasted ${duration(Number(anomaly.end) - anomaly.start)}`,
    ];
  });
  const more = anomaly_count - anomalies.length;
  const heading = element("a", { href: link(toIncident(incident.id)) }, name(incident));
  return tag(
    "section.card.incident",
    tag("div.row", tag("h3", heading), condition(incident), tag("span.hint", clock.moment(start))),
    anomaly_count > 1 && sharedLabels(incident),
    table(["Began", "Forecast", "Series", "At its worst", "State"], rows),
    more > 0 && hint(`And ${count(more, "later one")}.`),
  );
}

/** @param {Incidents} listed */
export function incidentList({ total, incidents }) {
  const { forecast, older } = state();
  const first = older * incidentsPerPage;
  return [
    tag("h2", forecast ? `Incidents of ${forecast}` : "Incidents"),
    hint(`Anomalies that began together, in the order in which they began. Times are in ${clock.zone}.`),
    !total && notice("quiet", "promcast has seen no anomaly."),
    ...incidents.map(incidentCard),
    total > incidentsPerPage &&
      tag(
        "div.row",
        button("Newer", () => go({ older: state().older - 1 }), { id: "newer", disabled: older === 0 }),
        button("Older", () => go({ older: state().older + 1 }), { id: "older", disabled: first + incidentsPerPage >= total }),
      ),
  ];
}

/** @param {Incident} incident */
export const oneIncident = (incident) => [tag("h2", `Incident of ${clock.fullMoment(incident.start)}`), hint(`Times are in ${clock.zone}.`), incidentCard(incident)];

/**
 * Tells whoever came by an alert that the series is not alone.
 * @param {Incident[]} incidents those of the series, the newest first
 * @param {number | undefined} time at which its anomaly began
 */
export function incidentNotice(incidents, time) {
  const incident = time ? incidents.find(({ start, end }) => start <= time && time < (end ?? Infinity)) : undefined;
  if (!incident || incident.anomaly_count < 2) return undefined;
  const [first] = incident.anomalies;
  const heading = element("a", { href: link(toIncident(incident.id)) }, name(incident));
  return notice("warn", "Part of an incident: ", heading, `. The first was ${title(first)} in ${first.forecast}, at ${clock.minutes(first.start)}.`);
}

/** @param {Incident[]} incidents those of a series */
export function pastIncidents(incidents) {
  const rows = incidents.map((one) => [clock.moment(one.start), element("a", { href: link(toIncident(one.id)) }, name(one)), condition(one)]);
  return rows.length > 0 && card("Its latest incidents", table(["Began", "What", "State"], rows));
}
