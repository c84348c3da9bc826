# Alerts about the series that promcast forecasts. docs/alerts.md explains them.
#
# The recording rules hold the conditions and thresholds, and record only the
# series that meet one. The alerts below them hold the timing and the text.
groups:
  - name: promcast-forecasts
    rules:
      - record: forecast:finding:scraped
        labels: {promcast_finding: anomaly}
        expr: forecast_anomaly == 1
      - record: forecast:finding:scraped
        labels: {promcast_finding: burst}
        expr: forecast_burst == 1
      - record: forecast:finding:scraped
        labels: {promcast_finding: limit_in_hours}
        expr: forecast_limit_eta_seconds < 4 * 3600 unless forecast_ready == 0
      - record: forecast:finding:scraped
        labels: {promcast_finding: limit_in_days}
        expr: forecast_limit_eta_seconds < 4 * 86400 unless forecast_ready == 0
      # Record forecast:capacity{forecast="<name>"} yourself to turn this one on.
      - record: forecast:finding:scraped
        labels: {promcast_finding: over_capacity}
        expr: |
          max without (horizon) (forecast_value) > on (forecast) group_left () min by (forecast) (forecast:capacity)
          unless forecast_ready == 0
      # A band cannot hold a daily season that it has not seen yet.
      - record: forecast:finding:scraped
        labels: {promcast_finding: miscalibrated}
        expr: |
          min without (horizon) (forecast_coverage_ratio) < 0.6 unless forecast_ready == 0
          unless ignoring (reason) forecast_status{reason="learning_daily"}

      # Replicas of promcast must raise one alert, not one each. So promcast_replica
      # is dropped. So are instance and pod where they name promcast, but not
      # where, under honor_labels, they belong to the source series.
      - record: forecast:finding:without_instance
        expr: |
          max without (promcast_replica, instance) (forecast:finding:scraped and on (instance) promcast_build_info)
          or max without (promcast_replica) (forecast:finding:scraped unless on (instance) promcast_build_info)
      # A source's own severity label is copied, since the alert's replaces it.
      - record: forecast:finding
        expr: |
          label_replace(
            max without (pod) (forecast:finding:without_instance and on (pod) promcast_build_info)
            or (forecast:finding:without_instance unless on (pod) promcast_build_info),
            "exported_severity", "$1", "severity", "(.+)")

      # The first two lines of a summary let it look up other metrics of its series.
      # An anomaly needs no "for": the flag is already slow to rise and to clear.
      # Its summary quotes the last abnormal step, since the flag outlasts that, and a replica may lag.
      - alert: ForecastAnomaly
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="anomaly"})
        labels: {severity: ticket}
        annotations:
          summary: >-
            {{ $series := "" }}{{ range $k, $v := $labels }}{{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%q," $series (reReplaceAll `^.*\W.*$` `"$0"` $k) $v }}{{ end }}{{ end -}}
            {{ define "value" }}{{ with query . }}{{ . | first | value | printf "%.5g" }}{{ else }}unknown{{ end }}{{ end -}}
            {{ $abnormal := "(%[1]s{%[2]s} and abs(forecast_anomaly_score{%[2]s}) >= 1)" -}}
            {{ $latest := print $abnormal " or last_over_time(" $abnormal "[1h:30s]) or %[1]s{%[2]s}" -}}
            {{ $labels.forecast }} is abnormal:
            observed {{ template "value" (printf $latest "forecast_observed" $series) }},
            expected {{ template "value" (printf $latest "forecast_expected" $series) }}
            ({{ template "value" (printf $latest "forecast_expected_lower" $series) }}
            to {{ template "value" (printf $latest "forecast_expected_upper" $series) }}).
          runbook: docs/runbook.md#forecastanomaly

      - alert: ForecastBurst
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="burst"})
        for: 10m
        labels: {severity: info}
        annotations:
          summary: >-
            {{ $series := "" }}{{ range $k, $v := $labels }}{{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%q," $series (reReplaceAll `^.*\W.*$` `"$0"` $k) $v }}{{ end }}{{ end -}}
            {{ define "value" }}{{ with query . }}{{ . | first | value | printf "%.5g" }}{{ else }}unknown{{ end }}{{ end -}}
            {{ $labels.forecast }} is in a burst that no forecast foresaw:
            observed {{ template "value" (printf "forecast_observed{%s}" $series) }},
            expected {{ template "value" (printf "forecast_expected{%s}" $series) }}.
          runbook: docs/runbook.md#forecastburst

      - alert: ForecastLimitInHours
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="limit_in_hours"})
        for: 10m
        keep_firing_for: 15m
        labels: {severity: page}
        annotations:
          summary: &limit >-
            {{ $series := "" }}{{ range $k, $v := $labels }}{{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%q," $series (reReplaceAll `^.*\W.*$` `"$0"` $k) $v }}{{ end }}{{ end -}}
            {{ define "value" }}{{ with query . }}{{ . | first | value | printf "%.5g" }}{{ else }}unknown{{ end }}{{ end -}}
            {{ $labels.forecast }}
            {{ if eq $value 0.0 }}has reached its limit{{ else }}is expected to reach its limit in {{ humanizeDuration $value }}{{ end }}:
            observed {{ template "value" (printf "forecast_observed{%s}" $series) }}.
          runbook: docs/runbook.md#forecastlimitinhours

      - alert: ForecastLimitInDays
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="limit_in_days"})
        for: 1h
        keep_firing_for: 1h
        labels: {severity: ticket}
        annotations:
          summary: *limit
          runbook: docs/runbook.md#forecastlimitindays

      - alert: ForecastOverCapacity
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="over_capacity"})
        for: 10m
        keep_firing_for: 15m
        labels: {severity: ticket}
        annotations:
          summary: >-
            {{ $series := "" }}{{ range $k, $v := $labels }}{{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%q," $series (reReplaceAll `^.*\W.*$` `"$0"` $k) $v }}{{ end }}{{ end -}}
            {{ define "value" }}{{ with query . }}{{ . | first | value | printf "%.5g" }}{{ else }}unknown{{ end }}{{ end -}}
            {{ $labels.forecast }} will exceed its capacity of
            {{ template "value" (printf "min(forecast:capacity{forecast=%q})" $labels.forecast) }}:
            observed {{ template "value" (printf "forecast_observed{%s}" $series) }},
            expected to reach {{ printf "%.5g" $value }}.
          runbook: docs/runbook.md#forecastovercapacity

      - alert: ForecastMiscalibrated
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="miscalibrated"})
        for: 6h
        keep_firing_for: 1h
        labels: {severity: ticket}
        annotations:
          summary: >-
            The band of {{ $labels.forecast }} misses too often:
            observed to hold {{ humanizePercentage $value }} of values, expected 90%.
          runbook: docs/runbook.md#forecastmiscalibrated

      # Single series come and go, so this needs all of them to be unusable, on every replica.
      - alert: ForecastStale
        expr: |
          time() - max by (forecast) (forecast_origin_timestamp_seconds)
          and on (forecast) forecast_status{reason="stale"} == 1
          unless on (forecast) forecast_ready == 1
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: >-
            {{ $labels.forecast }} has no fresh data:
            last observed {{ humanizeDuration $value }} ago, expected every step.
          runbook: docs/runbook.md#forecaststale
