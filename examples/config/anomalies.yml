# Alert on the unexpected, with the rules in alerts/.
source:
  url: http://localhost:9090
defaults:
  timezone: America/New_York
  # A load test, which is not to be learnt as normal.
  exclude:
    - {start: 2026-11-03T14:00, end: 2026-11-03T16:30}
forecasts:
  - name: traffic
    expr: sum by (service) (rate(http_requests_total[5m]))

  # Only a fall in orders is trouble, and no series at all means no orders.
  - name: orders
    expr: sum(rate(orders_placed_total[5m]))
    absent: zero
    anomaly: {direction: down}

  # Nobody wants to hear of less than 50 ms more.
  - name: latency
    expr: histogram_quantile(0.99, sum by (service, le) (rate(http_request_duration_seconds_bucket[5m])))
    anomaly: {direction: up, min_deviation: 0.05}
