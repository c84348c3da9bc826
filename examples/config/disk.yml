# Say when a disk will be full, from node exporter's metrics. Run with
# --storage.path to remember more than Prometheus retains.
source:
  url: http://localhost:9090
defaults:
  step: 5m
  # Only the time left is wanted here, and no anomaly alerts.
  metrics:
    - forecast_observed
    - forecast_limit_eta_seconds
    - forecast_limit_eta_earliest_seconds
    - forecast_limit_eta_latest_seconds
    - forecast_ready
    - forecast_status
    - forecast_origin_timestamp_seconds
forecasts:
  - name: disk
    expr: 1 - node_filesystem_avail_bytes{fstype!~"tmpfs|squashfs"} / node_filesystem_size_bytes
    limit: {above: 0.95}

  - name: inodes
    expr: node_filesystem_files_free{fstype!~"tmpfs|squashfs"} / (node_filesystem_files > 0)
    limit: {below: 0.03}
