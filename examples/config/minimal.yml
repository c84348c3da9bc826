# A name and an expression are all that a forecast needs.
source:
  url: http://localhost:9090
forecasts:
  - name: requests
    expr: sum by (job) (rate(prometheus_http_requests_total[5m]))
