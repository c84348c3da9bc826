rule_files: [../health.rules.yml]
tests:
  - name: PromcastAbsent
    interval: 1m
    input_series:
      - {series: 'promcast_build_info{job="promcast", instance="a"}', values: '1 stale'}
      - {series: 'promcast_build_info{job="promcast", instance="b"}', values: '1x4 stale'}
    alert_rule_test:
      - eval_time: 14m
        alertname: PromcastAbsent
        exp_alerts: []
      - eval_time: 15m
        alertname: PromcastAbsent
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: 'No promcast is being scraped: observed 0, expected at least 1. Forecast alerts cannot fire.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastabsent
              runbook: docs/runbook.md#promcastabsent

  - name: PromcastTargetDown
    interval: 1m
    input_series:
      - {series: 'promcast_build_info{job="promcast", instance="a"}', values: '1 stale'}
      - {series: 'up{job="promcast", instance="a"}', values: '1 0x15'}
      - {series: 'up{job="node", instance="n"}', values: '0x15'}
    alert_rule_test:
      - eval_time: 10m
        alertname: PromcastTargetDown
        exp_alerts: []
      - eval_time: 11m
        alertname: PromcastTargetDown
        exp_alerts:
          - exp_labels: {job: promcast, instance: a, severity: ticket}
            exp_annotations:
              summary: 'promcast at a cannot be scraped: observed up 0, expected 1.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcasttargetdown
              runbook: docs/runbook.md#promcasttargetdown

  - name: PromcastTargetDown finds a replacement that never came up, and no other target
    interval: 1m
    input_series:
      # A Deployment in a job of its own.
      - {series: 'promcast_build_info{job="own", instance="old"}', values: '1 1 stale'}
      - {series: 'up{job="own", instance="old"}', values: '1 1 stale'}
      - {series: 'up{job="own", instance="new"}', values: '_ _ 0x15'}
      # A StatefulSet in a job that scrapes all pods.
      - {series: 'promcast_build_info{job="pods", instance="old", pod="promcast-0"}', values: '1 1 stale'}
      - {series: 'up{job="pods", instance="new", pod="promcast-0"}', values: '_ _ 0x15'}
      - {series: 'up{job="pods", instance="shop", pod="shop-1"}', values: '1 1 0x15'}
      - {series: 'up{job="pods", instance="broken", pod="shop-2"}', values: '0x17'}
      # The chart: one pod has an address and fails, one cannot be scheduled, and one was scaled away.
      - {series: 'promcast_build_info{job="chart", instance="a", namespace="n", promcast_replica="p-0"}', values: '1 1 stale'}
      - {series: 'promcast_build_info{job="chart", instance="b", namespace="n", promcast_replica="p-1"}', values: '1 1 stale'}
      - {series: 'promcast_build_info{job="chart", instance="c", namespace="n", promcast_replica="p-2"}', values: '1 1 stale'}
      - {series: 'up{job="chart", instance="d", namespace="n", promcast_replica="p-0"}', values: '_ _ 0x15'}
      - {series: 'kube_pod_status_phase{phase="Pending", namespace="n", pod="p-0"}', values: '0 0 1x15'}
      - {series: 'kube_pod_status_phase{phase="Pending", namespace="n", pod="p-1"}', values: '0 0 1x15'}
      - {series: 'kube_pod_status_phase{phase="Pending", namespace="n", pod="shop"}', values: '1x17'}
    promql_expr_test:
      - expr: count by (job, instance, pod) (ALERTS{alertname="PromcastTargetDown", alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{job="own", instance="new"}', value: 1}
          - {labels: '{job="pods", instance="new", pod="promcast-0"}', value: 1}
          - {labels: '{job="chart", instance="d"}', value: 1}
          - {labels: '{pod="p-1"}', value: 1}

  - name: PromcastReadsFailing
    interval: 1m
    input_series:
      - {series: 'promcast_last_read_successful{forecast="web", job="promcast", instance="a"}', values: '1 0x15'}
      - {series: 'promcast_last_read_successful{forecast="web", job="promcast", instance="b"}', values: '1 0x15'}
    alert_rule_test:
      - eval_time: 10m
        alertname: PromcastReadsFailing
        exp_alerts: []
      - eval_time: 11m
        alertname: PromcastReadsFailing
        exp_alerts:
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'web cannot be read from Prometheus: observed only failed reads for 10m, expected none.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastreadsfailing
              runbook: docs/runbook.md#promcastreadsfailing

  - name: PromcastInputIncomplete
    interval: 1m
    input_series:
      - {series: 'forecast_status{forecast="web", service="cart", reason="incomplete"}', values: '1x5 stale 1x15'}
    alert_rule_test:
      - eval_time: 21m
        alertname: PromcastInputIncomplete
        exp_alerts: []
      - eval_time: 22m
        alertname: PromcastInputIncomplete
        exp_alerts:
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'Part of the input of web is late or lost: observed incomplete steps for 15m, expected none. Anomalies are not judged meanwhile.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastinputincomplete
              runbook: docs/runbook.md#promcastinputincomplete

  - name: PromcastFallingBehind
    interval: 1m
    input_series:
      - {series: 'promcast_steps_behind{forecast="web", job="promcast", instance="a"}', values: '9x30'}
      - {series: 'promcast_steps_behind{forecast="web", job="promcast", instance="b"}', values: '9x30'}
      - {series: 'promcast_history_loading{forecast="web", job="promcast", instance="a"}', values: '1x4 0x25'}
      - {series: 'promcast_history_loading{forecast="web", job="promcast", instance="b"}', values: '1x4 0x25'}
    alert_rule_test:
      - eval_time: 19m
        alertname: PromcastFallingBehind
        exp_alerts: []
      - eval_time: 20m
        alertname: PromcastFallingBehind
        exp_alerts:
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'web is falling behind: observed 9 unread steps, expected at most 1.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastfallingbehind
              runbook: docs/runbook.md#promcastfallingbehind

  - name: PromcastNoSeries
    interval: 1m
    input_series:
      - {series: 'promcast_series{forecast="web", job="promcast", instance="a"}', values: '0x30'}
      - {series: 'promcast_series{forecast="web", job="promcast", instance="b"}', values: '3x4 0x25'}
    alert_rule_test:
      - eval_time: 19m
        alertname: PromcastNoSeries
        exp_alerts: []
      - eval_time: 20m
        alertname: PromcastNoSeries
        exp_alerts:
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'The expression of web returns nothing: observed 0 series, expected at least 1.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastnoseries
              runbook: docs/runbook.md#promcastnoseries

  - name: PromcastSeriesDropped
    interval: 1m
    input_series:
      - {series: 'promcast_series_dropped{forecast="web", reason="max_series", job="promcast", instance="a"}', values: '0 12x20'}
      - {series: 'promcast_series_dropped{forecast="web", reason="max_series", job="promcast", instance="b"}', values: '0 12x20'}
    alert_rule_test:
      - eval_time: 15m
        alertname: PromcastSeriesDropped
        exp_alerts: []
      - eval_time: 16m
        alertname: PromcastSeriesDropped
        exp_alerts:
          - exp_labels: {forecast: web, reason: max_series, severity: ticket}
            exp_annotations:
              summary: 'web leaves series out (max_series): observed 12, expected 0.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastseriesdropped
              runbook: docs/runbook.md#promcastseriesdropped

  - name: PromcastModelPanics
    interval: 1m
    input_series:
      - {series: 'promcast_model_panics_total{forecast="web", job="promcast", instance="a"}', values: '0x60 2x5'}
      - {series: 'promcast_model_panics_total{forecast="web", job="promcast", instance="b"}', values: '0x60 2x5'}
    alert_rule_test:
      - eval_time: 60m
        alertname: PromcastModelPanics
        exp_alerts: []
      - eval_time: 61m
        alertname: PromcastModelPanics
        exp_alerts:
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'The model of web crashed: observed 2 in the last hour, expected 0.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastmodelpanics
              runbook: docs/runbook.md#promcastmodelpanics

  - name: PromcastReloadFailed
    interval: 1m
    input_series:
      - {series: 'promcast_config_last_reload_successful{job="promcast", instance="a"}', values: '1 0x10'}
      - {series: 'promcast_config_last_reload_successful{job="promcast", instance="b"}', values: '1 0x10'}
    alert_rule_test:
      - eval_time: 5m
        alertname: PromcastReloadFailed
        exp_alerts: []
      - eval_time: 6m
        alertname: PromcastReloadFailed
        exp_alerts:
          - exp_labels: {job: promcast, severity: ticket}
            exp_annotations:
              summary: 'promcast runs on its previous configuration: observed a failed reload, expected a successful one.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastreloadfailed
              runbook: docs/runbook.md#promcastreloadfailed

  - name: PromcastDefinitionRefused
    interval: 1m
    input_series:
      - {series: 'promcast_definition_last_load_successful{kind="file", definition="shop.yml", team="shop", instance="a"}', values: '1 0x10'}
      - {series: 'promcast_definition_last_load_successful{kind="file", definition="shop.yml", team="shop", instance="b"}', values: '1 0x10'}
      - {series: 'promcast_definition_last_load_successful{kind="file", definition="search.yml", instance="a"}', values: '1x11'}
    alert_rule_test:
      - eval_time: 6m
        alertname: PromcastDefinitionRefused
        exp_alerts:
          - exp_labels: {kind: file, definition: shop.yml, team: shop, severity: ticket}
            exp_annotations:
              summary: 'The file shop.yml is refused, and its last good version runs, if it had one: observed an error, expected none.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastdefinitionrefused
              runbook: docs/runbook.md#promcastdefinitionrefused

  - name: PromcastCheckpointsFailing
    interval: 1m
    input_series:
      - {series: 'promcast_checkpoint_last_successful{forecast="web", job="promcast", instance="a"}', values: '1 0x35'}
      - {series: 'promcast_checkpoint_last_successful{forecast="web", job="promcast", instance="b"}', values: '1 0x35'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PromcastCheckpointsFailing
        exp_alerts: []
      - eval_time: 31m
        alertname: PromcastCheckpointsFailing
        exp_alerts:
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'web cannot save its models: observed only failed checkpoints for 30m, expected none.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastcheckpointsfailing
              runbook: docs/runbook.md#promcastcheckpointsfailing

  - name: the archive
    interval: 1m
    input_series:
      - {series: 'promcast_archive_last_write_successful{forecast="web"}', values: '1 0x35'}
      - {series: 'promcast_archive_read_errors_total{forecast="web"}', values: '2x65'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PromcastArchiveWritesFailing
        exp_alerts: []
      - eval_time: 31m
        alertname: PromcastArchiveWritesFailing
        exp_alerts:
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'web cannot archive what it sees: observed only failed writes for 30m, expected none.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastarchivewritesfailing
              runbook: docs/runbook.md#promcastarchivewritesfailing
      - eval_time: 5m
        alertname: PromcastArchiveDamaged
        exp_alerts:
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'Part of the archive of web cannot be read: observed 2 failed reads in the last hour, expected 0.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastarchivedamaged
              runbook: docs/runbook.md#promcastarchivedamaged
      - eval_time: 61m
        alertname: PromcastArchiveDamaged
        exp_alerts: []

  - name: PromcastScalerErrors
    interval: 1m
    input_series:
      - {series: 'promcast_keda_requests_total{method="GetMetrics", code="Unavailable", job="promcast", instance="a"}', values: '0x10 3+3x30'}
      - {series: 'promcast_keda_requests_total{method="GetMetrics", code="Unavailable", job="promcast", instance="b"}', values: '0x10 3+3x30'}
      - {series: 'promcast_keda_requests_total{method="GetMetrics", code="OK", job="promcast", instance="a"}', values: '0+60x40'}
      - {series: 'promcast_keda_requests_total{method="GetMetrics", code="OK", job="promcast", instance="b"}', values: '0+60x40'}
    alert_rule_test:
      - eval_time: 25m
        alertname: PromcastScalerErrors
        exp_alerts: []
      - eval_time: 26m
        alertname: PromcastScalerErrors
        exp_alerts:
          - exp_labels: {job: promcast, severity: ticket}
            exp_annotations:
              summary: 'KEDA gets errors instead of values: observed 0.1 a second, expected 0.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastscalererrors
              runbook: docs/runbook.md#promcastscalererrors

  - name: PromcastScalerTargetErrors
    interval: 1m
    input_series:
      - {series: 'promcast_keda_target_errors_total{result="failed", job="promcast", instance="a"}', values: '0x20 2x30'}
      - {series: 'promcast_keda_target_errors_total{result="substituted", job="promcast", instance="a"}', values: '0x50'}
    alert_rule_test:
      - eval_time: 25m
        alertname: PromcastScalerTargetErrors
        exp_alerts: []
      - eval_time: 38m
        alertname: PromcastScalerTargetErrors
        exp_alerts:
          - exp_labels: {job: promcast, result: failed, severity: ticket}
            exp_annotations:
              summary: 'A KEDA trigger has no target, and its workload no longer scales: observed 2 errors in 20m, expected 0.'
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#promcastscalertargeterrors
              runbook: docs/runbook.md#promcastscalertargeterrors
