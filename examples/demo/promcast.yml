# The demo's configuration. Its step is short so that things happen while you
# watch; the default of 1m suits most real services.
source:
  url: PROMETHEUS_URL
  delay: 1s
defaults:
  timezone: UTC
forecasts:
  - name: requests
    expr: sum by (service) (rate(http_requests_total[30s]))
    unit: requests/s
    step: 10s
    scaling: {lead_time: 5m, per_replica: 100}
  - name: disk
    expr: 1 - node_filesystem_avail_bytes / node_filesystem_size_bytes
    unit: ratio
    step: 5m
    limit: {above: 0.95}
