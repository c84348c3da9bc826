# The whole of BAScaler: Informer, burst handling, an SVR model of latency and a
# PPO policy. See docs/methods/bascaler.md, and try it on your history first:
#
#   promcast simulate --config.file=examples/config/bascaler.yml --ablations
#
# KEDA asks for the result with the trigger metadata `signal: replicas`.
source:
  url: http://localhost:9090

forecasts:
  - name: bascaler
    expr: sum by (deployment) (rate(http_requests_total[2m]))
    model: informer
    max_series: 10 # each series trains a network of its own
    scaling:
      policy: ppo
      # The load for one replica until latency has been learnt, and outside what has been seen.
      per_replica: 100
      # Both give a series with the same labels for each series of expr.
      latency_expr: histogram_quantile(0.95, sum by (deployment, le) (rate(http_request_duration_seconds_bucket[2m])))
      replicas_expr: sum by (deployment) (kube_deployment_status_replicas_ready)
      latency_objective: 0.3
      # Trained on made-up services alone, by: promcast train-policy --out=bascaler-policy.json
      policy_file: bascaler-policy.json
