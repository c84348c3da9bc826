# Thanos and VictoriaMetrics do not serve remote read.
source:
  url: http://thanos-query.monitoring:10902
  protocol: query_range
  delay: 1m # samples arrive later than in a Prometheus
  http_headers:
    THANOS-TENANT: {values: [team-a]}
forecasts:
  - name: requests
    expr: sum by (cluster, service) (rate(http_requests_total[5m]))
    history: 4w
