# Scale ahead of load with KEDA. Run with --grpc.listen-address=:9978.
source:
  url: http://prometheus-operated.monitoring:9090
defaults:
  timezone: Europe/Berlin
  holidays: [2026-12-25, 2026-12-26, 2027-01-01]
  scaling:
    lead_time: 5m # from asking for a replica until it serves
forecasts:
  # Forecast the total load: a figure per pod falls whenever pods are added.
  - name: requests
    expr: sum by (service) (rate(http_requests_total[2m]))
    scaling: {per_replica: 100}

  # A workload at zero replicas has no metrics, which here means no load.
  - name: reports
    expr: sum(rate(reports_rendered_total[2m]))
    absent: zero
    scaling: {per_replica: 0.5, lead_time: 10m}

  # Learn from history how many replicas keep latency under 300 ms.
  - name: checkout
    expr: sum(rate(http_requests_total{service="checkout"}[2m]))
    scaling:
      policy: svr
      per_replica: 80 # for loads that history has not shown
      latency_expr: histogram_quantile(0.95, sum by (le) (rate(http_request_duration_seconds_bucket{service="checkout"}[2m])))
      replicas_expr: sum(kube_deployment_status_replicas_available{deployment="checkout"})
      latency_objective: 0.3
