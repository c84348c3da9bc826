// @ts-check
// The report of a simulation.

import { byId, tag } from "../shared/dom.js";
import { Clock, duration, number, unknown, whole } from "../shared/format.js";
import { badge, bar, card, code, figure, hint, notice, table } from "../shared/parts.js";
import { open, picker, seriesName } from "./common.js";
import { mainPolicies, replicas } from "./replicas.js";

/** @import { Outcome, Run, Simulation } from "./outcomes.d.ts" */

const clock = new Clock("UTC");

/** @param {Outcome} outcome */
const verdict = ({ recommendation }) => (recommendation.forecasting_pays ? badge("good", "Forecasting pays") : badge("quiet", "A reactive HPA will do"));

/** @param {Outcome} outcome */
function section(outcome) {
  const { name, recommendation, notes } = outcome;
  return [
    tag("header.stack.tight", tag("div.row", tag("h2", name === "{}" ? "Total load" : `Series ${name}`), verdict(outcome)), tag("p.lead", recommendation.reason)),
    tag("section.card", tag("dl.figures", ...mainPolicies(outcome.equal_cost).map(overload)), hint(setup(outcome))),
    replicas(outcome, clock),
    runs("At equal cost", outcome.equal_cost, "Each policy has as much headroom as the replica-hours of the reactive HPA allow."),
    runs("As configured", outcome.as_configured, "Each policy has the same target, so their costs differ."),
    card(
      "How to read this",
      tag(
        "ul",
        tag("li", "hpa reacts to load. ratio, svr and ppo scale on promcast’s demand. oracle knows the future. A tuned policy has its best scale-down window."),
        ...(notes ?? []).map((note) => tag("li", note)),
      ),
    ),
    card(
      `Recommended: ${recommendation.policy}`,
      recommendation.config && code("promcast.yml", recommendation.config),
      code("scaledobject.yaml", recommendation.scaled_object),
      hint("Put in your own workload, addresses and query where these are examples."),
    ),
  ];
}

/** @param {Run} run */
const overload = ({ policy, overloaded_minutes, replica_hours }) =>
  figure(`Overloaded under ${policy}`, `${whole(overloaded_minutes)} min`, `for ${number(replica_hours)} replica-hours`);

/** @param {Outcome} outcome */
function setup({ from, to, setup: s }) {
  const [first, last] = [from, to].map((time) => clock.fullMoment(Date.parse(time) / 1000));
  return (
    `Scored from ${first} to ${last} UTC. Model ${s.model}, step ${duration(s.step_seconds)}, lead time ${duration(s.lead_time_seconds)}, quantile ${s.quantile}. ` +
    `${s.min_replicas} to ${s.max_replicas} replicas, ready after ${duration(s.startup_seconds)}; ` +
    `each aims at a load of ${number(s.per_replica)} and is overloaded above ${number(s.replica_capacity)}.`
  );
}

/**
 * @param {string} title
 * @param {Run[]} all
 * @param {string} remark
 */
function runs(title, all, remark) {
  const worst = Math.max(...all.map((run) => run.overloaded_minutes));
  const dearest = Math.max(...all.map((run) => run.replica_hours));
  const rows = all.map((run) => {
    const color = run.policy.startsWith("hpa") ? "burst" : run.policy === "oracle" ? "expected" : "forecast";
    return [
      run.policy,
      bar(run.overloaded_minutes / worst, whole(run.overloaded_minutes), color),
      bar(run.replica_hours / dearest, number(run.replica_hours), color),
      whole(run.violation_minutes),
      whole(run.scaling_actions),
      number(run.per_replica),
      duration(run.scale_down_window_seconds),
    ];
  });
  const headings = ["Policy", "Overloaded minutes", "Cost in replica-hours", ">Slow minutes", ">Actions", ">Per replica", ">Down window"];
  return card(title, table(headings, rows), hint(`${remark} Slow minutes miss the latency objective.`));
}

/**
 * @param {Simulation} simulation
 * @param {(index: number) => void} choose
 */
function overview({ series, series_count }, choose) {
  const rows = series.map((outcome) => {
    const minutes = (/** @type {string} */ policy) => {
      const run = outcome.equal_cost.find((run) => run.policy === policy);
      return run ? whole(run.overloaded_minutes) : unknown;
    };
    return [seriesName(outcome.name), ...["hpa", "hpa-tuned", "ratio-tuned"].map(minutes), verdict(outcome)];
  });
  return card(
    "Overloaded minutes at equal cost",
    table(["Series", ">hpa", ">hpa-tuned", ">ratio-tuned", ""], rows),
    series.length < series_count && hint(`These are the first ${series.length} of ${series_count}; --output=json has all.`),
    tag("div.row", tag("span", "Below:"), picker("Series", series.map(({ name }) => name), choose)),
  );
}

/** @type {Simulation} */
const simulation = open();
const skipped = (simulation.skipped ?? []).map(({ name, reason }) => notice("warn", `Skipped ${name}: ${reason}.`));
if (skipped.length < simulation.skipped_count) skipped.push(notice("warn", `And ${simulation.skipped_count - skipped.length} more.`));
const article = tag("article.stack");
const show = (/** @type {number} */ index) => article.replaceChildren(...section(simulation.series[index]));
byId("report").append(tag("div.stack", ...skipped, simulation.series.length > 1 && overview(simulation, show)), article);
if (simulation.series.length) show(0);
