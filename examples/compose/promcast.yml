source:
  url: http://prometheus:9090
forecasts:
  - name: requests
    expr: sum(rate(prometheus_http_requests_total[1m]))
    step: 15s # so that a new Prometheus has the 30 samples of a first forecast in eight minutes
    history: 3d
