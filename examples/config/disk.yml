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
  # A read-only image is full for ever. An exporter's pod and a disk's device
  # name change now and then, and must not cost the series its history.
  - name: disk
    expr: |
      max without (pod, device) (
        1 - node_filesystem_avail_bytes{fstype!="tmpfs"} / (node_filesystem_size_bytes > 0)
        unless node_filesystem_readonly == 1)
    limit: {above: 0.95}

  - name: inodes
    expr: |
      min without (pod, device) (
        node_filesystem_files_free{fstype!="tmpfs"} / (node_filesystem_files > 0)
        unless node_filesystem_readonly == 1)
    limit: {below: 0.03}
