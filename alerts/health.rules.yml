# Alerts about promcast itself. All but PromcastTargetDown fold replicas into one alert.
groups:
  - name: promcast-health
    rules:
      - alert: PromcastAbsent
        expr: absent(promcast_build_info)
        for: 10m
        labels: {severity: page}
        annotations:
          summary: 'No promcast is being scraped: observed 0, expected at least 1. Forecast alerts cannot fire.'
          runbook: docs/runbook.md#promcastabsent

      - alert: PromcastTargetDown
        expr: up == 0 and on (job, instance) max_over_time(promcast_build_info[1d])
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: 'promcast at {{ $labels.instance }} cannot be scraped: observed up 0, expected 1.'
          runbook: docs/runbook.md#promcasttargetdown

      - alert: PromcastReadsFailing
        expr: min by (forecast) (promcast_last_read_successful) == 0
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: '{{ $labels.forecast }} cannot be read from Prometheus: observed only failed reads for 10m, expected none.'
          runbook: docs/runbook.md#promcastreadsfailing

      - alert: PromcastFallingBehind
        expr: max by (forecast) (promcast_steps_behind unless promcast_history_loading == 1 unless promcast_last_read_successful == 0) > 5
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: '{{ $labels.forecast }} is falling behind: observed {{ $value }} unread steps, expected at most 1.'
          runbook: docs/runbook.md#promcastfallingbehind

      - alert: PromcastNoSeries
        expr: max by (forecast) (promcast_series unless promcast_history_loading == 1) == 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: 'The expression of {{ $labels.forecast }} returns nothing: observed 0 series, expected at least 1.'
          runbook: docs/runbook.md#promcastnoseries

      - alert: PromcastSeriesDropped
        expr: max by (forecast, reason) (promcast_series_dropped) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: '{{ $labels.forecast }} leaves series out ({{ $labels.reason }}): observed {{ $value }}, expected 0.'
          runbook: docs/runbook.md#promcastseriesdropped

      - alert: PromcastModelPanics
        expr: max by (forecast) (increase(promcast_model_panics_total[1h])) > 0
        labels: {severity: ticket}
        annotations:
          summary: 'The model of {{ $labels.forecast }} crashed: observed {{ printf "%.0f" $value }} in the last hour, expected 0.'
          runbook: docs/runbook.md#promcastmodelpanics

      - alert: PromcastReloadFailed
        expr: min by (job) (promcast_config_last_reload_successful) == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: 'promcast runs on its previous configuration: observed a failed reload, expected a successful one.'
          runbook: docs/runbook.md#promcastreloadfailed

      - alert: PromcastCheckpointsFailing
        expr: min by (forecast) (promcast_checkpoint_last_successful) == 0
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: '{{ $labels.forecast }} cannot save its models: observed only failed checkpoints for 30m, expected none.'
          runbook: docs/runbook.md#promcastcheckpointsfailing

      - alert: PromcastScalerErrors
        expr: sum by (job) (rate(promcast_keda_requests_total{method="GetMetrics", code!="OK"}[5m])) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: 'KEDA gets errors instead of values: observed {{ printf "%.2g" $value }} a second, expected 0.'
          runbook: docs/runbook.md#promcastscalererrors
