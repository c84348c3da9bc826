# Alerts about promcast itself. All but PromcastTargetDown fold replicas into one alert.
# Those about a forecast keep its labels, so that Alertmanager can route them by team.
groups:
  - name: promcast-health
    rules:
      - alert: PromcastAbsent
        expr: absent(promcast_build_info)
        for: 10m
        labels: {severity: page}
        annotations:
          summary: 'No promcast is being scraped: observed 0, expected at least 1. Forecast alerts cannot fire.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastabsent
          runbook: docs/runbook.md#promcastabsent

      # A job that has other targets too cannot tell whether a new one is promcast.
      - record: job:promcast_other_targets:count
        expr: count by (job) (up == 1 and on (job) promcast_build_info unless on (job, instance) promcast_build_info)

      # A replacement has a new address, and may never have been scraped. So a target is promcast if it
      # has promcast_replica, or the address or the pod name of one, or a job that has had nothing else.
      # A pod that cannot be scheduled is no target at all, but kube-state-metrics knows it.
      - alert: PromcastTargetDown
        expr: |
          up{promcast_replica!=""} == 0
          or up == 0 and on (job, instance) max_over_time(promcast_build_info[1d])
          or up{pod!=""} == 0 and on (job, namespace, pod) max_over_time(promcast_build_info[1d])
          or up == 0 and on (job) (max_over_time(promcast_build_info[1d]) unless on (job) max_over_time(job:promcast_other_targets:count[1d]))
          or on (namespace, pod) max by (namespace, pod) (kube_pod_status_phase{phase="Pending"} == 1)
            and on (namespace, pod) label_replace(
              max by (namespace, pod, promcast_replica) (max_over_time(promcast_build_info[1d])), "pod", "$1", "promcast_replica", "(.+)")
            unless on (namespace, pod) label_replace(max by (namespace, promcast_replica) (up{promcast_replica!=""}), "pod", "$1", "promcast_replica", "(.+)")
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: 'promcast at {{ or $labels.instance $labels.pod }} cannot be scraped: observed up 0, expected 1.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcasttargetdown
          runbook: docs/runbook.md#promcasttargetdown

      - alert: PromcastReadsFailing
        expr: min without (job, instance, pod, promcast_replica) (promcast_last_read_successful) == 0
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: '{{ $labels.forecast }} cannot be read from Prometheus: observed only failed reads for 10m, expected none.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastreadsfailing
          runbook: docs/runbook.md#promcastreadsfailing

      - alert: PromcastInputIncomplete
        expr: |
          max by (forecast) (forecast_status{reason="incomplete"})
          + on (forecast) group_right () 0 * (max without (job, instance, pod, promcast_replica) (promcast_series) or on (forecast) count by (forecast) (forecast_status))
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: 'Part of the input of {{ $labels.forecast }} is late or lost: observed incomplete steps for 15m, expected none. Anomalies are not judged meanwhile.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastinputincomplete
          runbook: docs/runbook.md#promcastinputincomplete

      - alert: PromcastFallingBehind
        expr: max without (job, instance, pod, promcast_replica) (promcast_steps_behind unless promcast_history_loading == 1 unless promcast_last_read_successful == 0) > 5
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: '{{ $labels.forecast }} is falling behind: observed {{ $value }} unread steps, expected at most 1.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastfallingbehind
          runbook: docs/runbook.md#promcastfallingbehind

      - alert: PromcastNoSeries
        expr: max without (job, instance, pod, promcast_replica) (promcast_series unless promcast_history_loading == 1) == 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: 'The expression of {{ $labels.forecast }} returns nothing: observed 0 series, expected at least 1.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastnoseries
          runbook: docs/runbook.md#promcastnoseries

      - alert: PromcastSeriesDropped
        expr: max without (job, instance, pod, promcast_replica) (promcast_series_dropped) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: '{{ $labels.forecast }} leaves series out ({{ $labels.reason }}): observed {{ $value }}, expected 0.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastseriesdropped
          runbook: docs/runbook.md#promcastseriesdropped

      - alert: PromcastModelPanics
        expr: max without (job, instance, pod, promcast_replica) (increase(promcast_model_panics_total[1h])) > 0
        labels: {severity: ticket}
        annotations:
          summary: 'The model of {{ $labels.forecast }} crashed: observed {{ printf "%.0f" $value }} in the last hour, expected 0.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastmodelpanics
          runbook: docs/runbook.md#promcastmodelpanics

      - alert: PromcastReloadFailed
        expr: min by (job, namespace) (promcast_config_last_reload_successful) == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: 'promcast runs on its previous configuration: observed a failed reload, expected a successful one.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastreloadfailed
          runbook: docs/runbook.md#promcastreloadfailed

      - alert: PromcastDefinitionRefused
        expr: min without (job, instance, pod, promcast_replica) (promcast_definition_last_load_successful) == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: 'The {{ $labels.kind }} {{ $labels.definition }} is refused, and its last good version runs, if it had one: observed an error, expected none.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastdefinitionrefused
          runbook: docs/runbook.md#promcastdefinitionrefused

      - alert: PromcastCheckpointsFailing
        expr: min without (job, instance, pod, promcast_replica) (promcast_checkpoint_last_successful) == 0
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: '{{ $labels.forecast }} cannot save its models: observed only failed checkpoints for 30m, expected none.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastcheckpointsfailing
          runbook: docs/runbook.md#promcastcheckpointsfailing

      - alert: PromcastArchiveWritesFailing
        expr: min without (job, instance, pod, promcast_replica) (promcast_archive_last_write_successful) == 0
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: '{{ $labels.forecast }} cannot archive what it sees: observed only failed writes for 30m, expected none.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastarchivewritesfailing
          runbook: docs/runbook.md#promcastarchivewritesfailing

      # The archive is read at the start, so the counter's first sample may already be above 0.
      - alert: PromcastArchiveDamaged
        expr: |
          max without (job, instance, pod, promcast_replica) (
            increase(promcast_archive_read_errors_total[1h]) > 0
            or promcast_archive_read_errors_total > 0 unless promcast_archive_read_errors_total offset 1h)
        labels: {severity: ticket}
        annotations:
          summary: 'Part of the archive of {{ $labels.forecast }} cannot be read: observed {{ printf "%.0f" $value }} failed reads in the last hour, expected 0.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastarchivedamaged
          runbook: docs/runbook.md#promcastarchivedamaged

      - alert: PromcastScalerErrors
        expr: sum by (job, namespace) (rate(promcast_keda_requests_total{method="GetMetrics", code!="OK"}[5m])) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: 'KEDA gets errors instead of values: observed {{ printf "%.2g" $value }} a second, expected 0.'
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastscalererrors
          runbook: docs/runbook.md#promcastscalererrors

      # KEDA repeats a failed reconcile only every 17 minutes.
      - alert: PromcastScalerTargetErrors
        expr: sum by (job, namespace, result) (increase(promcast_keda_target_errors_total[20m])) > 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: >-
            A KEDA trigger has no target{{ if eq $labels.result "failed" }}, and its workload no longer scales{{ end }}:
            observed {{ printf "%.0f" $value }} errors in 20m, expected 0.
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastscalertargeterrors
          runbook: docs/runbook.md#promcastscalertargeterrors
