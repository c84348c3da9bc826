# A preset is a list of forecasts to try. Each has a comment, `about`, and is
# otherwise an entry of a configuration's forecasts. With `variants`, the list is
# tried once for each variant, whose values stand in for ${key}.
#
# Expressions group by the labels that identify a thing permanently. A label that the
# series lack drops out, so one expression serves in and outside Kubernetes.

- name: filesystems
  variants:
    - by: cluster, instance, mountpoint
      lasting: >-
        fstype!~"tmpfs|ramfs|devtmpfs|rootfs|overlay|squashfs|erofs|iso9660|nsfs|autofs|fuse.lxcfs",
        mountpoint!~"/(run|dev|proc|sys|snap)(/.*)?|/var/lib/(kubelet|docker|containerd|containers)/.+"
  forecasts:
    - name: disk
      about: When each filesystem will be full. Read-only and temporary ones are left out.
      expr: |
        max by (${by}) (
          1 - node_filesystem_avail_bytes{${lasting}}
            / (node_filesystem_size_bytes > 0)
          unless node_filesystem_readonly == 1)
      unit: ratio
      limit: {above: 0.95}
      metrics: &limit-only
        - forecast_observed
        - forecast_limit_eta_seconds
        - forecast_limit_eta_earliest_seconds
        - forecast_limit_eta_latest_seconds
        - forecast_ready
        - forecast_status
        - forecast_origin_timestamp_seconds
    - name: inodes
      about: When each filesystem will run out of inodes.
      expr: |
        max by (${by}) (
          1 - node_filesystem_files_free{${lasting}}
            / (node_filesystem_files > 0)
          unless node_filesystem_readonly == 1)
      unit: ratio
      limit: {above: 0.97}
      metrics: *limit-only

- name: kubernetes
  forecasts:
    - name: volumes
      about: When each persistent volume will be full. Read-only ones are left out.
      expr: |
        max by (cluster, namespace, persistentvolumeclaim) (
          1 - kubelet_volume_stats_available_bytes / (kubelet_volume_stats_capacity_bytes > 0))
        unless on (cluster, namespace, persistentvolumeclaim)
          kube_persistentvolumeclaim_access_mode{access_mode="ReadOnlyMany"} == 1
      unit: ratio
      limit: {above: 0.95}
      metrics: *limit-only
    - name: volume-inodes
      about: When each persistent volume will run out of inodes.
      expr: |
        max by (cluster, namespace, persistentvolumeclaim) (
          kubelet_volume_stats_inodes_used / (kubelet_volume_stats_inodes > 0))
        unless on (cluster, namespace, persistentvolumeclaim)
          kube_persistentvolumeclaim_access_mode{access_mode="ReadOnlyMany"} == 1
      unit: ratio
      limit: {above: 0.97}
      metrics: *limit-only
    - name: container-memory
      about: When the fullest container of each workload will reach its memory limit. Needs kube-state-metrics.
      expr: |
        max by (cluster, namespace, workload, container) (
          max by (cluster, namespace, pod, container) (container_memory_working_set_bytes{container!="", container!="POD"})
          / (max by (cluster, namespace, pod, container) (kube_pod_container_resource_limits{resource="memory"}) > 0)
          * on (cluster, namespace, pod) group_left (workload)
          topk by (cluster, namespace, pod) (1,
            label_replace(kube_pod_owner{owner_kind="ReplicaSet"}, "workload", "$1", "owner_name", "(.+)-[^-]+")
            or label_replace(kube_pod_owner{owner_kind!~"ReplicaSet|Job|Workflow|TaskRun|<none>|"}, "workload", "$1", "owner_name", "(.+)")))
      unit: ratio
      limit: {above: 1}
      metrics: *limit-only

- name: requests
  variants:
    - name: http
      kind: HTTP requests
      by: cluster, namespace, job, service
      all: http_requests_total
      failed: rate(http_requests_total{code=~"5.."}[5m]) or rate(http_requests_total{status=~"5.."}[5m]) or rate(http_requests_total{status_code=~"5.."}[5m])
      buckets: http_request_duration_seconds_bucket
      scale: ""
    - name: spring
      kind: HTTP requests (Micrometer)
      by: cluster, namespace, job, application
      all: http_server_requests_seconds_count
      failed: rate(http_server_requests_seconds_count{status=~"5.."}[5m])
      buckets: http_server_requests_seconds_bucket
      scale: ""
    - name: grpc
      kind: gRPC calls (go-grpc-middleware)
      by: cluster, namespace, job, grpc_service
      all: grpc_server_handled_total
      failed: rate(grpc_server_handled_total{grpc_code=~"Unknown|DeadlineExceeded|Unimplemented|Internal|Unavailable|DataLoss"}[5m])
      buckets: grpc_server_handling_seconds_bucket{grpc_type=~"unary|"}
      scale: ""
    - name: otel-http
      kind: HTTP requests (OpenTelemetry)
      by: cluster, job, service_name
      all: http_server_request_duration_seconds_count
      failed: rate(http_server_request_duration_seconds_count{http_response_status_code=~"5.."}[5m])
      buckets: http_server_request_duration_seconds_bucket
      scale: ""
    - name: otel-grpc
      kind: gRPC calls (OpenTelemetry)
      by: cluster, job, service_name, rpc_service
      all: rpc_server_duration_milliseconds_count
      failed: rate(rpc_server_duration_milliseconds_count{rpc_grpc_status_code=~"2|4|12|13|14|15"}[5m])
      buckets: rpc_server_duration_milliseconds_bucket
      scale: " / 1000"
    - name: ingress
      kind: requests through ingress-nginx
      by: cluster, namespace, exported_namespace, service, exported_service
      all: nginx_ingress_controller_requests
      failed: rate(nginx_ingress_controller_requests{status=~"5.."}[5m])
      buckets: nginx_ingress_controller_request_duration_seconds_bucket
      scale: ""
    - name: istio
      kind: requests through Istio
      by: cluster, destination_service_namespace, destination_service_name
      all: istio_requests_total{reporter=~"destination|waypoint"}
      failed: rate(istio_requests_total{reporter=~"destination|waypoint", response_code=~"5.."}[5m])
      buckets: istio_request_duration_milliseconds_bucket{reporter=~"destination|waypoint"}
      scale: " / 1000"
  forecasts:
    - name: ${name}-traffic
      about: The rate of ${kind}, by service.
      expr: sum by (${by}) (rate(${all}[5m]))
      unit: requests/s
      anomaly: {min_deviation: 0.5, min_relative_deviation: 0.2}
    - name: ${name}-errors
      about: The share of ${kind} that fail on the server. Without traffic it is unknown.
      expr: |
        (sum by (${by}) (${failed})
          or 0 * sum by (${by}) (rate(${all}[5m])))
        / sum by (${by}) (rate(${all}[5m]))
      unit: ratio
      anomaly: {direction: up, min_deviation: 0.01}
      metrics: &anomalies-only
        - forecast_observed
        - forecast_expected
        - forecast_expected_lower
        - forecast_expected_upper
        - forecast_anomaly
        - forecast_anomaly_score
        - forecast_anomaly_start_timestamp_seconds
        - forecast_ready
        - forecast_status
        - forecast_origin_timestamp_seconds
    - name: ${name}-latency
      about: The 95th-percentile latency of ${kind}.
      expr: histogram_quantile(0.95, sum by (${by}, le) (rate(${buckets}[5m])))${scale}
      unit: seconds
      anomaly: {direction: up, min_deviation: 0.05, min_relative_deviation: 0.5}
      metrics: *anomalies-only

- name: queues
  forecasts:
    - name: kafka-lag
      about: The lag of each consumer group, from kafka_exporter.
      expr: |
        sum by (cluster, namespace, job, consumergroup, topic) (
          max by (cluster, namespace, job, consumergroup, topic, partition) (kafka_consumergroup_lag >= 0))
      unit: messages
      anomaly: {direction: up, min_deviation: 100, min_relative_deviation: 0.5}
      metrics: *anomalies-only
    - name: rabbitmq-queues
      about: Messages waiting in RabbitMQ, by queue if it exports that label.
      expr: sum by (cluster, namespace, job, vhost, queue) (rabbitmq_queue_messages_ready{queue!~"amq\\.gen-.*"})
      unit: messages
      anomaly: {direction: up, min_deviation: 100, min_relative_deviation: 0.5}
      metrics: *anomalies-only

- name: prometheus
  forecasts:
    - name: prometheus-series
      about: The series that Prometheus holds, to catch an explosion of labels.
      expr: max by (cluster, namespace, job) (prometheus_tsdb_head_series)
      unit: series
      anomaly: {direction: up, min_deviation: 1000, min_relative_deviation: 0.2}
      metrics: *anomalies-only
    - name: prometheus-storage
      about: The size of Prometheus's blocks, plus its write-ahead log if it reports that.
      expr: |
        max by (cluster, namespace, job) (
          prometheus_tsdb_storage_blocks_bytes + prometheus_tsdb_wal_storage_size_bytes
          or prometheus_tsdb_storage_blocks_bytes)
      unit: bytes
      anomaly: {direction: up, min_deviation: 1000000000, min_relative_deviation: 0.3}
