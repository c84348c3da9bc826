// @ts-check
// Plots the load of a simulation, and the replicas of a policy beside the reactive HPA's.

import { tag } from "../shared/dom.js";
import { duration } from "../shared/format.js";
import { hint } from "../shared/parts.js";
import { Charts, picker } from "./common.js";

/** @import { Clock } from "../shared/format.js" */
/** @import { Outcome, Run } from "./outcomes.d.ts" */

/**
 * The runs that a recommendation rests on, and the bound on them.
 * @param {Run[]} runs
 */
export const mainPolicies = (runs) => runs.filter(({ policy }) => ["hpa", "hpa-tuned", "ratio", "ratio-tuned", "oracle"].includes(policy));

/**
 * @param {Outcome} outcome
 * @param {Clock} clock
 */
export function replicas({ traces, from, setup, as_configured, equal_cost, recommendation }, clock) {
  if (!traces) return tag("section.card", hint("There is no room to plot this series. Simulate it alone to see it."));
  const times = traces.load.map((_, i) => Date.parse(from) / 1000 + i * traces.interval_seconds);
  const line = (/** @type {string} */ group, /** @type {string} */ color, /** @type {(number | null)[]} */ values = []) =>
    ({ group, color, times, values, width: 1.25, stepped: true });
  const [hpa, ...affordable] = equal_cost;
  // The stock HPA is always drawn, so if it is the recommended policy, the best forecast stands beside it.
  const ours = (/** @type {Run} */ run) => Number(run.policy === (recommendation.policy === hpa.policy ? "ratio-tuned" : recommendation.policy));
  const options = [
    ...affordable.toSorted((a, b) => ours(b) - ours(a)).map((run) => ({ run, name: `${run.policy}, at equal cost` })),
    ...as_configured.slice(1).map((run) => ({ run, name: `${run.policy}, as configured` })),
  ];
  const needed = traces.load.map((load) => (load == null ? null : load / setup.replica_capacity));
  const charts = new Charts(["Ready replicas", "Load and demand"], clock);
  const draw = (/** @type {number} */ index) => {
    const { run } = options[index];
    const need = { group: "Needed", color: "expected", opacity: 0.3, times, lower: needed.map((n) => (n == null ? null : 0)), upper: needed };
    charts.show(
      [
        { bands: [need], lines: [line(`Reactive HPA${recommendation.policy === hpa.policy ? ", recommended" : ""}`, "burst", hpa.ready_replicas), line(run.policy, "forecast", run.ready_replicas)] },
        { lines: [line("Demand", "demand", traces.demand), line("Load", "observed", traces.load)] },
      ],
      [times[0], times[times.length - 1] + traces.interval_seconds],
    );
  };
  draw(0);
  return tag(
    "section.card",
    tag("div.row", tag("h3.rest", "Ready replicas beside the reactive HPA"), picker("Policy", options.map(({ name }) => name), draw), charts.buttons),
    charts.elements[0],
    tag("h3", "Load, and promcast’s demand"),
    tag("div.short", charts.elements[1]),
    hint(`Drag to zoom, double-click to go back. Each point is the peak load and the mean replicas of ${duration(traces.interval_seconds)}. Times are in UTC.`),
  );
}
