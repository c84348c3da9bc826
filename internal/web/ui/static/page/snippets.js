// @ts-check
// What to paste into Prometheus and Kubernetes to use a series.

import { tag, update } from "../shared/dom.js";
import { choice, code, hint } from "../shared/parts.js";

/** @import { Detail } from "./api.js" */

/** @type {Record<string, (snippets: Detail["snippets"]) => HTMLElement[]>} */
const tabs = {
  promql: ({ promql }) => [
    ...promql.map(({ title, expr }) => code(title, expr)),
    hint("These need Prometheus to scrape promcast with honor_labels: true."),
  ],
  rules: ({ alert_rules }) =>
    alert_rules
      ? [code("rules.yml", alert_rules), hint("For this series alone. In a file with other rules, leave out its first line. alerts/forecast.rules.yml has rules for all series at once.")]
      : [hint("This forecast exports no metric to alert on.")],
  keda: ({ scaled_object }) => [
    code("scaledobject.yaml", scaled_object),
    hint("Put in your workload, its replicas, and the address given to --grpc.listen-address. Without scaling.per_replica, the threshold is only an example."),
  ],
};

let open = "promql";
/** @type {Detail["snippets"]} */
let latest;

/**
 * @param {HTMLElement} host
 * @param {Detail["snippets"]} snippets
 */
export function showSnippets(host, snippets) {
  latest = snippets;
  /** @type {[string, string][]} */
  const offered = [["promql", "PromQL"], ["rules", "Alert rule"]];
  if (snippets.scaled_object) offered.push(["keda", "ScaledObject"]);
  const shown = offered.some(([tab]) => tab === open) ? open : "promql";
  const picker = choice("snippet", offered, shown, (tab) => {
    open = tab;
    showSnippets(host, latest);
  });
  update(host, tag("div.row", tag("h3.rest", "Use this series"), picker), ...tabs[shown](snippets));
}
