# Alerts about the series that promcast forecasts. docs/alerts.md explains them.
# Made from internal/alerting/rules, by: go test ./alerts -update
# Your own copy is yours to edit.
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
        expr: forecast_limit_eta_seconds < 4 * 3600
      - record: forecast:finding:scraped
        labels: {promcast_finding: limit_in_days}
        expr: forecast_limit_eta_seconds < 4 * 86400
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

      # A finding without fresh data gets promcast_ready="0". The replicas that do
      # have fresh data on its series are recorded beside it, with promcast_ready="1".
      - record: forecast:finding:with_readiness
        expr: |
          label_replace(forecast:finding:scraped and ignoring (promcast_finding) forecast_ready == 0, "promcast_ready", "0", "", "")
          or ignoring (promcast_ready) forecast:finding:scraped
          or label_replace(
            forecast_ready == 1 and ignoring (promcast_finding, promcast_replica, instance, pod)
              (forecast:finding:scraped and ignoring (promcast_finding) forecast_ready == 0),
            "promcast_ready", "1", "", "")

      # Replicas of promcast must raise one alert, not one each. So promcast_replica
      # is dropped. So are instance and pod where they name promcast, but not
      # where, under honor_labels, they belong to the source series.
      - record: forecast:finding:without_instance
        expr: |
          max without (promcast_replica, instance) (forecast:finding:with_readiness and on (instance) promcast_build_info)
          or max without (promcast_replica) (forecast:finding:with_readiness unless on (instance) promcast_build_info)
      # A source's own severity label is copied, since the alert's replaces it.
      - record: forecast:finding:without_pod
        expr: |
          label_replace(
            max without (pod) (forecast:finding:without_instance and on (pod) promcast_build_info)
            or (forecast:finding:without_instance unless on (pod) promcast_build_info),
            "exported_severity", "$1", "severity", "(.+)")

      # No data is no recovery. So beside the findings from fresh data, this keeps
      # 1. an anomaly, or a limit that was found before, while no replica has fresh data on it;
      # 2. the same while promcast restarts, until its history is loaded.
      - record: forecast:finding
        expr: |
          forecast:finding:without_pod{promcast_ready=""}
          or max without (promcast_ready) (
            forecast:finding:without_pod{promcast_ready="0"}
            and ignoring (promcast_ready) (forecast:finding:without_pod{promcast_finding="anomaly"} or last_over_time(forecast:finding[1h]))
            unless ignoring (promcast_ready, promcast_finding) forecast:finding:without_pod{promcast_ready="1"})
          or (
            forecast:finding{promcast_finding=~"anomaly|limit_in_hours|limit_in_days"}
            and on (forecast) last_over_time(promcast_history_loading[15m])
            unless on (forecast) promcast_history_loading == 0)

      - alert: ForecastAnomaly
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="anomaly"})
        labels: {severity: ticket}
        annotations:
          summary: |-
            {{ $series := "" }}{{ $name := "" }}{{ $unit := "" }}{{ $target := "" -}}
            {{ range query (printf "promcast_forecast_info{forecast=%q}" $labels.forecast) }}{{ $unit = .Labels.unit }}{{ $target = .Labels }}{{ end -}}
            {{ range $k, $v := $labels -}}
              {{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%+q," $series (printf "%+q" $k | reReplaceAll `^"(\w+)"$` "$1") $v }}{{ end }}
              {{- if not (or (eq $k "forecast" "exported_severity") (and $target (eq $v (index $target $k)))) }}{{ $name = printf "%s, %s=%q" $name $k $v }}{{ end -}}
            {{ end -}}
            {{ $name = print $labels.forecast (reReplaceAll "^, (.*)" "{$1}" $name) -}}
            {{ define "figure" }}{{ $unit := reReplaceAll "^." " $0" .arg1 -}}
              {{ $scales := args (args 0.0 1 "") (args 9999.5 1e3 "k") (args 1e6 1e6 "M") (args 1e9 1e9 "G") (args 1e12 1e12 "T") (args 1e15 1e15 "P") -}}
              {{ if match "^bytes(/|$)" .arg1 }}{{ $unit = reReplaceAll "^bytes" "B" .arg1 -}}
                {{ $scales = args (args 0.0 1 " ") (args 0x1p10 0x1p10 " Ki") (args 0x1p20 0x1p20 " Mi") (args 0x1p30 0x1p30 " Gi") (args 0x1p40 0x1p40 " Ti") (args 0x1p50 0x1p50 " Pi") -}}
              {{ else if eq .arg1 "seconds" }}{{ $unit = "" -}}
                {{ $scales = args (args 0.0 1 " s") (args 1e-9 1e-6 " µs") (args 1e-3 1e-3 " ms") (args 1.0 1 " s") (args 60.0 60 " min") (args 3600.0 3600 " h") (args 86400.0 86400 " d") -}}
              {{ else if eq .arg1 "ratio" }}{{ $unit = "" }}{{ $scales = args (args 0.0 0.01 "%") }}{{ end -}}
              {{ $size := query (printf "abs(vector(%v))" .arg0) | first | value }}{{ $scale := "" -}}
              {{ range $scales }}{{ if le .arg0 $size }}{{ $scale = . }}{{ end }}{{ end -}}
              {{ if $scale }}{{ query (printf "%v / %v" .arg0 $scale.arg1) | first | value | printf (printf "%%.%vg" .arg2) }}{{ $scale.arg2 }}{{ $unit }}{{ else }}unknown{{ end -}}
            {{ end -}}
            {{ $step := printf `{__name__=~"forecast_observed|forecast_expected|forecast_expected_lower|forecast_expected_upper",%[1]s} and forecast_observed{%[1]s}` $series -}}
            {{ $abnormal := printf "(%s and abs(forecast_anomaly_score{%s}) >= 1)" $step $series -}}
            {{ $observed := query "NaN" | first | value }}{{ $expected := $observed }}{{ $lower := $observed }}{{ $upper := $observed -}}
            {{ range or (query $abnormal) (query (printf "last_over_time(%s[1h:30s])" $abnormal)) (query $step) }}{{ $metric := .Labels.__name__ -}}
              {{ if match "observed" $metric }}{{ $observed = .Value }}{{ else if match "lower" $metric }}{{ $lower = .Value -}}
              {{ else if match "upper" $metric }}{{ $upper = .Value }}{{ else }}{{ $expected = .Value }}{{ end -}}
            {{ end -}}
            {{ $digits := 4.0 }}{{ range args (args $observed $expected) (args $observed $lower) (args $observed $upper) (args $lower $upper) -}}
              {{ range query (printf "2 - ceil(log10(abs(vector(1 - %v / %v)))) > %v < 16" .arg0 .arg1 $digits) }}{{ $digits = .Value }}{{ end -}}
            {{ end -}}
            {{ $same := eq (printf "%.12g" $observed) (printf "%.12g" $expected) }}{{ $side := "" -}}
            {{ $name }} is abnormal{{ if $same }}{{ else if lt $observed $expected }}ly low{{ $side = "below" }}{{ else if lt $expected $observed }}ly high{{ $side = "above" }}{{ end -}}
            {{ range query (printf "min(forecast_anomaly_start_timestamp_seconds{%s})" $series) }} since {{ (toTime .Value).Format "2006-01-02 15:04 UTC" }}{{ end -}}
            {{ if eq $observed $observed }}: observed {{ template "figure" (args $observed $unit $digits) -}}
              {{ if $same }}, which is the expected value, but its recent course is unusual{{ else }}, expected {{ template "figure" (args $expected $unit $digits) }}{{ end -}}
            {{ end -}}
            {{ if $side -}}
              {{ if lt $lower $upper }} ({{ template "figure" (args $lower $unit $digits) }} to {{ template "figure" (args $upper $unit $digits) }}){{ end -}}
              {{ $ratio := query (printf "%v / %v" $observed $expected) | first | value -}}
              {{ if or (le $expected 0.0) (lt $observed 0.0) (and (lt 0.999 $ratio) (lt $ratio 1.001)) }}, {{ template "figure" (args (query (printf "abs(vector(%v - %v))" $observed $expected) | first | value) $unit 4) }} {{ $side -}}
              {{ else if lt $ratio 2.0 }}, {{ query (printf "100 * abs(vector(%v - 1))" $ratio) | first | value | printf "%.3g" }}% {{ $side -}}
              {{ else }}, {{ query (printf "round(vector(%v), 0.1)" $ratio) | first | value | humanize }} times as high{{ end -}}
            {{ end }}.{{ range query (printf "max(forecast_origin_timestamp_seconds{%[1]s}) and max(forecast_ready{%[1]s}) == 0" $series) }} No data since {{ (toTime .Value).Format "2006-01-02 15:04 UTC" }}.{{ end }}
          page_url: |-
            {{ with query (printf "promcast_forecast_info{forecast=%q, page_url!=''}" $labels.forecast) -}}
              {{ sortByLabel "page_url" . | first | label "page_url" }}#forecast={{ urlquery $labels.forecast -}}
              {{ $series := "" }}{{ range $k, $v := $labels }}{{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%+q," $series (printf "%+q" $k | reReplaceAll `^"(\w+)"$` "$1") $v }}{{ end }}{{ end -}}
              &at={{ query (printf "min(forecast_anomaly_start_timestamp_seconds{%s}) or vector(time())" $series) | first | value | printf "%.0f" -}}
              {{ range $k, $v := $labels }}{{ if not (eq $k "forecast" "exported_severity") }}&label.{{ urlquery $k }}={{ urlquery $v }}{{ end }}{{ end -}}
            {{ end }}
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastanomaly
          runbook: docs/runbook.md#forecastanomaly

      - alert: ForecastBurst
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="burst"})
        for: 10m
        labels: {severity: info}
        annotations:
          summary: |-
            {{ $series := "" }}{{ $name := "" }}{{ $unit := "" }}{{ $target := "" -}}
            {{ range query (printf "promcast_forecast_info{forecast=%q}" $labels.forecast) }}{{ $unit = .Labels.unit }}{{ $target = .Labels }}{{ end -}}
            {{ range $k, $v := $labels -}}
              {{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%+q," $series (printf "%+q" $k | reReplaceAll `^"(\w+)"$` "$1") $v }}{{ end }}
              {{- if not (or (eq $k "forecast" "exported_severity") (and $target (eq $v (index $target $k)))) }}{{ $name = printf "%s, %s=%q" $name $k $v }}{{ end -}}
            {{ end -}}
            {{ $name = print $labels.forecast (reReplaceAll "^, (.*)" "{$1}" $name) -}}
            {{ define "figure" }}{{ $unit := reReplaceAll "^." " $0" .arg1 -}}
              {{ $scales := args (args 0.0 1 "") (args 9999.5 1e3 "k") (args 1e6 1e6 "M") (args 1e9 1e9 "G") (args 1e12 1e12 "T") (args 1e15 1e15 "P") -}}
              {{ if match "^bytes(/|$)" .arg1 }}{{ $unit = reReplaceAll "^bytes" "B" .arg1 -}}
                {{ $scales = args (args 0.0 1 " ") (args 0x1p10 0x1p10 " Ki") (args 0x1p20 0x1p20 " Mi") (args 0x1p30 0x1p30 " Gi") (args 0x1p40 0x1p40 " Ti") (args 0x1p50 0x1p50 " Pi") -}}
              {{ else if eq .arg1 "seconds" }}{{ $unit = "" -}}
                {{ $scales = args (args 0.0 1 " s") (args 1e-9 1e-6 " µs") (args 1e-3 1e-3 " ms") (args 1.0 1 " s") (args 60.0 60 " min") (args 3600.0 3600 " h") (args 86400.0 86400 " d") -}}
              {{ else if eq .arg1 "ratio" }}{{ $unit = "" }}{{ $scales = args (args 0.0 0.01 "%") }}{{ end -}}
              {{ $size := query (printf "abs(vector(%v))" .arg0) | first | value }}{{ $scale := "" -}}
              {{ range $scales }}{{ if le .arg0 $size }}{{ $scale = . }}{{ end }}{{ end -}}
              {{ if $scale }}{{ query (printf "%v / %v" .arg0 $scale.arg1) | first | value | printf (printf "%%.%vg" .arg2) }}{{ $scale.arg2 }}{{ $unit }}{{ else }}unknown{{ end -}}
            {{ end -}}
            {{ $observed := query (printf "forecast_observed{%s} or on () vector(NaN)" $series) | first | value -}}
            {{ $expected := query (printf "forecast_expected{%s} or on () vector(NaN)" $series) | first | value -}}
            {{ $digits := 4.0 }}{{ range args (args $observed $expected) -}}
              {{ range query (printf "2 - ceil(log10(abs(vector(1 - %v / %v)))) > %v < 16" .arg0 .arg1 $digits) }}{{ $digits = .Value }}{{ end -}}
            {{ end -}}
            {{ $name }} is in a burst that no forecast foresaw: observed {{ template "figure" (args $observed $unit $digits) -}}
            , expected {{ template "figure" (args $expected $unit $digits) }}.
          page_url: |-
            {{ with query (printf "promcast_forecast_info{forecast=%q, page_url!=''}" $labels.forecast) -}}
              {{ sortByLabel "page_url" . | first | label "page_url" }}#forecast={{ urlquery $labels.forecast -}}
              {{ $series := "" }}{{ range $k, $v := $labels }}{{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%+q," $series (printf "%+q" $k | reReplaceAll `^"(\w+)"$` "$1") $v }}{{ end }}{{ end -}}
              &at={{ query (printf "min(forecast_anomaly_start_timestamp_seconds{%s}) or vector(time())" $series) | first | value | printf "%.0f" -}}
              {{ range $k, $v := $labels }}{{ if not (eq $k "forecast" "exported_severity") }}&label.{{ urlquery $k }}={{ urlquery $v }}{{ end }}{{ end -}}
            {{ end }}
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastburst
          runbook: docs/runbook.md#forecastburst

      - alert: ForecastLimitInHours
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="limit_in_hours"})
        for: 10m
        keep_firing_for: 15m
        labels: {severity: page}
        annotations:
          summary: |-
            {{ $series := "" }}{{ $name := "" }}{{ $unit := "" }}{{ $target := "" -}}
            {{ range query (printf "promcast_forecast_info{forecast=%q}" $labels.forecast) }}{{ $unit = .Labels.unit }}{{ $target = .Labels }}{{ end -}}
            {{ range $k, $v := $labels -}}
              {{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%+q," $series (printf "%+q" $k | reReplaceAll `^"(\w+)"$` "$1") $v }}{{ end }}
              {{- if not (or (eq $k "forecast" "exported_severity") (and $target (eq $v (index $target $k)))) }}{{ $name = printf "%s, %s=%q" $name $k $v }}{{ end -}}
            {{ end -}}
            {{ $name = print $labels.forecast (reReplaceAll "^, (.*)" "{$1}" $name) -}}
            {{ define "figure" }}{{ $unit := reReplaceAll "^." " $0" .arg1 -}}
              {{ $scales := args (args 0.0 1 "") (args 9999.5 1e3 "k") (args 1e6 1e6 "M") (args 1e9 1e9 "G") (args 1e12 1e12 "T") (args 1e15 1e15 "P") -}}
              {{ if match "^bytes(/|$)" .arg1 }}{{ $unit = reReplaceAll "^bytes" "B" .arg1 -}}
                {{ $scales = args (args 0.0 1 " ") (args 0x1p10 0x1p10 " Ki") (args 0x1p20 0x1p20 " Mi") (args 0x1p30 0x1p30 " Gi") (args 0x1p40 0x1p40 " Ti") (args 0x1p50 0x1p50 " Pi") -}}
              {{ else if eq .arg1 "seconds" }}{{ $unit = "" -}}
                {{ $scales = args (args 0.0 1 " s") (args 1e-9 1e-6 " µs") (args 1e-3 1e-3 " ms") (args 1.0 1 " s") (args 60.0 60 " min") (args 3600.0 3600 " h") (args 86400.0 86400 " d") -}}
              {{ else if eq .arg1 "ratio" }}{{ $unit = "" }}{{ $scales = args (args 0.0 0.01 "%") }}{{ end -}}
              {{ $size := query (printf "abs(vector(%v))" .arg0) | first | value }}{{ $scale := "" -}}
              {{ range $scales }}{{ if le .arg0 $size }}{{ $scale = . }}{{ end }}{{ end -}}
              {{ if $scale }}{{ query (printf "%v / %v" .arg0 $scale.arg1) | first | value | printf (printf "%%.%vg" .arg2) }}{{ $scale.arg2 }}{{ $unit }}{{ else }}unknown{{ end -}}
            {{ end -}}
            {{ $observed := query (printf "forecast_observed{%[1]s} or on () last_over_time(forecast_observed{%[1]s}[1d]) or on () vector(NaN)" $series) | first | value -}}
            {{ $limit := query (printf "promcast_forecast_limit{forecast=%q} or on () vector(NaN)" $labels.forecast) | first | value -}}
            {{ $digits := 4.0 }}{{ range args (args $observed $limit) -}}
              {{ range query (printf "2 - ceil(log10(abs(vector(1 - %v / %v)))) > %v < 16" .arg0 .arg1 $digits) }}{{ $digits = .Value }}{{ end -}}
            {{ end -}}
            {{ $name }} {{ if eq $value 0.0 }}has reached{{ else }}is expected to {{ if lt $limit $observed }}fall to{{ else }}reach{{ end }}{{ end }} its limit
            {{- if eq $limit $limit }} of {{ template "figure" (args $limit $unit $digits) }}{{ end -}}
            {{ if ne $value 0.0 }} in {{ humanizeDuration $value | reReplaceAll `^(\w+ \w+) .*` "$1" }}{{ end -}}
            : observed {{ template "figure" (args $observed $unit $digits) }}.{{ range query (printf "max(forecast_origin_timestamp_seconds{%[1]s}) and max(forecast_ready{%[1]s}) == 0" $series) }} No data since {{ (toTime .Value).Format "2006-01-02 15:04 UTC" }}.{{ end }}
          page_url: |-
            {{ with query (printf "promcast_forecast_info{forecast=%q, page_url!=''}" $labels.forecast) -}}
              {{ sortByLabel "page_url" . | first | label "page_url" }}#forecast={{ urlquery $labels.forecast -}}
              {{ range $k, $v := $labels }}{{ if not (eq $k "forecast" "exported_severity") }}&label.{{ urlquery $k }}={{ urlquery $v }}{{ end }}{{ end -}}
            {{ end }}
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastlimitinhours
          runbook: docs/runbook.md#forecastlimitinhours

      - alert: ForecastLimitInDays
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="limit_in_days"})
        for: 1h
        keep_firing_for: 1h
        labels: {severity: ticket}
        annotations:
          summary: |-
            {{ $series := "" }}{{ $name := "" }}{{ $unit := "" }}{{ $target := "" -}}
            {{ range query (printf "promcast_forecast_info{forecast=%q}" $labels.forecast) }}{{ $unit = .Labels.unit }}{{ $target = .Labels }}{{ end -}}
            {{ range $k, $v := $labels -}}
              {{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%+q," $series (printf "%+q" $k | reReplaceAll `^"(\w+)"$` "$1") $v }}{{ end }}
              {{- if not (or (eq $k "forecast" "exported_severity") (and $target (eq $v (index $target $k)))) }}{{ $name = printf "%s, %s=%q" $name $k $v }}{{ end -}}
            {{ end -}}
            {{ $name = print $labels.forecast (reReplaceAll "^, (.*)" "{$1}" $name) -}}
            {{ define "figure" }}{{ $unit := reReplaceAll "^." " $0" .arg1 -}}
              {{ $scales := args (args 0.0 1 "") (args 9999.5 1e3 "k") (args 1e6 1e6 "M") (args 1e9 1e9 "G") (args 1e12 1e12 "T") (args 1e15 1e15 "P") -}}
              {{ if match "^bytes(/|$)" .arg1 }}{{ $unit = reReplaceAll "^bytes" "B" .arg1 -}}
                {{ $scales = args (args 0.0 1 " ") (args 0x1p10 0x1p10 " Ki") (args 0x1p20 0x1p20 " Mi") (args 0x1p30 0x1p30 " Gi") (args 0x1p40 0x1p40 " Ti") (args 0x1p50 0x1p50 " Pi") -}}
              {{ else if eq .arg1 "seconds" }}{{ $unit = "" -}}
                {{ $scales = args (args 0.0 1 " s") (args 1e-9 1e-6 " µs") (args 1e-3 1e-3 " ms") (args 1.0 1 " s") (args 60.0 60 " min") (args 3600.0 3600 " h") (args 86400.0 86400 " d") -}}
              {{ else if eq .arg1 "ratio" }}{{ $unit = "" }}{{ $scales = args (args 0.0 0.01 "%") }}{{ end -}}
              {{ $size := query (printf "abs(vector(%v))" .arg0) | first | value }}{{ $scale := "" -}}
              {{ range $scales }}{{ if le .arg0 $size }}{{ $scale = . }}{{ end }}{{ end -}}
              {{ if $scale }}{{ query (printf "%v / %v" .arg0 $scale.arg1) | first | value | printf (printf "%%.%vg" .arg2) }}{{ $scale.arg2 }}{{ $unit }}{{ else }}unknown{{ end -}}
            {{ end -}}
            {{ $observed := query (printf "forecast_observed{%[1]s} or on () last_over_time(forecast_observed{%[1]s}[1d]) or on () vector(NaN)" $series) | first | value -}}
            {{ $limit := query (printf "promcast_forecast_limit{forecast=%q} or on () vector(NaN)" $labels.forecast) | first | value -}}
            {{ $digits := 4.0 }}{{ range args (args $observed $limit) -}}
              {{ range query (printf "2 - ceil(log10(abs(vector(1 - %v / %v)))) > %v < 16" .arg0 .arg1 $digits) }}{{ $digits = .Value }}{{ end -}}
            {{ end -}}
            {{ $name }} {{ if eq $value 0.0 }}has reached{{ else }}is expected to {{ if lt $limit $observed }}fall to{{ else }}reach{{ end }}{{ end }} its limit
            {{- if eq $limit $limit }} of {{ template "figure" (args $limit $unit $digits) }}{{ end -}}
            {{ if ne $value 0.0 }} in {{ humanizeDuration $value | reReplaceAll `^(\w+ \w+) .*` "$1" }}{{ end -}}
            : observed {{ template "figure" (args $observed $unit $digits) }}.{{ range query (printf "max(forecast_origin_timestamp_seconds{%[1]s}) and max(forecast_ready{%[1]s}) == 0" $series) }} No data since {{ (toTime .Value).Format "2006-01-02 15:04 UTC" }}.{{ end }}
          page_url: |-
            {{ with query (printf "promcast_forecast_info{forecast=%q, page_url!=''}" $labels.forecast) -}}
              {{ sortByLabel "page_url" . | first | label "page_url" }}#forecast={{ urlquery $labels.forecast -}}
              {{ range $k, $v := $labels }}{{ if not (eq $k "forecast" "exported_severity") }}&label.{{ urlquery $k }}={{ urlquery $v }}{{ end }}{{ end -}}
            {{ end }}
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastlimitindays
          runbook: docs/runbook.md#forecastlimitindays

      - alert: ForecastOverCapacity
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="over_capacity"})
        for: 10m
        keep_firing_for: 15m
        labels: {severity: ticket}
        annotations:
          summary: |-
            {{ $series := "" }}{{ $name := "" }}{{ $unit := "" }}{{ $target := "" -}}
            {{ range query (printf "promcast_forecast_info{forecast=%q}" $labels.forecast) }}{{ $unit = .Labels.unit }}{{ $target = .Labels }}{{ end -}}
            {{ range $k, $v := $labels -}}
              {{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%+q," $series (printf "%+q" $k | reReplaceAll `^"(\w+)"$` "$1") $v }}{{ end }}
              {{- if not (or (eq $k "forecast" "exported_severity") (and $target (eq $v (index $target $k)))) }}{{ $name = printf "%s, %s=%q" $name $k $v }}{{ end -}}
            {{ end -}}
            {{ $name = print $labels.forecast (reReplaceAll "^, (.*)" "{$1}" $name) -}}
            {{ define "figure" }}{{ $unit := reReplaceAll "^." " $0" .arg1 -}}
              {{ $scales := args (args 0.0 1 "") (args 9999.5 1e3 "k") (args 1e6 1e6 "M") (args 1e9 1e9 "G") (args 1e12 1e12 "T") (args 1e15 1e15 "P") -}}
              {{ if match "^bytes(/|$)" .arg1 }}{{ $unit = reReplaceAll "^bytes" "B" .arg1 -}}
                {{ $scales = args (args 0.0 1 " ") (args 0x1p10 0x1p10 " Ki") (args 0x1p20 0x1p20 " Mi") (args 0x1p30 0x1p30 " Gi") (args 0x1p40 0x1p40 " Ti") (args 0x1p50 0x1p50 " Pi") -}}
              {{ else if eq .arg1 "seconds" }}{{ $unit = "" -}}
                {{ $scales = args (args 0.0 1 " s") (args 1e-9 1e-6 " µs") (args 1e-3 1e-3 " ms") (args 1.0 1 " s") (args 60.0 60 " min") (args 3600.0 3600 " h") (args 86400.0 86400 " d") -}}
              {{ else if eq .arg1 "ratio" }}{{ $unit = "" }}{{ $scales = args (args 0.0 0.01 "%") }}{{ end -}}
              {{ $size := query (printf "abs(vector(%v))" .arg0) | first | value }}{{ $scale := "" -}}
              {{ range $scales }}{{ if le .arg0 $size }}{{ $scale = . }}{{ end }}{{ end -}}
              {{ if $scale }}{{ query (printf "%v / %v" .arg0 $scale.arg1) | first | value | printf (printf "%%.%vg" .arg2) }}{{ $scale.arg2 }}{{ $unit }}{{ else }}unknown{{ end -}}
            {{ end -}}
            {{ $observed := query (printf "forecast_observed{%s} or on () vector(NaN)" $series) | first | value -}}
            {{ $capacity := query (printf "min(forecast:capacity{forecast=%q}) or vector(NaN)" $labels.forecast) | first | value -}}
            {{ $digits := 4.0 }}{{ range args (args $value $capacity) (args $value $observed) -}}
              {{ range query (printf "2 - ceil(log10(abs(vector(1 - %v / %v)))) > %v < 16" .arg0 .arg1 $digits) }}{{ $digits = .Value }}{{ end -}}
            {{ end -}}
            {{ $name }} will exceed its capacity of {{ template "figure" (args $capacity $unit $digits) -}}
            : observed {{ template "figure" (args $observed $unit $digits) }}, expected to reach {{ template "figure" (args $value $unit $digits) }}.
          page_url: |-
            {{ with query (printf "promcast_forecast_info{forecast=%q, page_url!=''}" $labels.forecast) -}}
              {{ sortByLabel "page_url" . | first | label "page_url" }}#forecast={{ urlquery $labels.forecast -}}
              {{ range $k, $v := $labels }}{{ if not (eq $k "forecast" "exported_severity") }}&label.{{ urlquery $k }}={{ urlquery $v }}{{ end }}{{ end -}}
            {{ end }}
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastovercapacity
          runbook: docs/runbook.md#forecastovercapacity

      - alert: ForecastMiscalibrated
        expr: max without (promcast_finding) (forecast:finding{promcast_finding="miscalibrated"})
        for: 6h
        keep_firing_for: 1h
        labels: {severity: ticket}
        annotations:
          summary: |-
            {{ $series := "" }}{{ $name := "" }}{{ $unit := "" }}{{ $target := "" -}}
            {{ range query (printf "promcast_forecast_info{forecast=%q}" $labels.forecast) }}{{ $unit = .Labels.unit }}{{ $target = .Labels }}{{ end -}}
            {{ range $k, $v := $labels -}}
              {{ if ne $k "exported_severity" }}{{ $series = printf "%s%s=%+q," $series (printf "%+q" $k | reReplaceAll `^"(\w+)"$` "$1") $v }}{{ end }}
              {{- if not (or (eq $k "forecast" "exported_severity") (and $target (eq $v (index $target $k)))) }}{{ $name = printf "%s, %s=%q" $name $k $v }}{{ end -}}
            {{ end -}}
            {{ $name = print $labels.forecast (reReplaceAll "^, (.*)" "{$1}" $name) -}}
            The band of {{ $name }} misses too often: observed to hold {{ humanizePercentage $value }} of values, expected 90%.
          page_url: |-
            {{ with query (printf "promcast_forecast_info{forecast=%q, page_url!=''}" $labels.forecast) -}}
              {{ sortByLabel "page_url" . | first | label "page_url" }}#forecast={{ urlquery $labels.forecast -}}
              {{ range $k, $v := $labels }}{{ if not (eq $k "forecast" "exported_severity") }}&label.{{ urlquery $k }}={{ urlquery $v }}{{ end }}{{ end -}}
            {{ end }}
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastmiscalibrated
          runbook: docs/runbook.md#forecastmiscalibrated

      # Single series come and go, so this needs all of them to be unusable, on every replica.
      # Adding 0 gives the alert the labels of its forecast.
      - alert: ForecastStale
        expr: |
          (time() - max by (forecast) (forecast_origin_timestamp_seconds))
          + on (forecast) group_right () 0 * (max without (job, instance, pod, promcast_replica) (promcast_series) or on (forecast) count by (forecast) (forecast_status))
          and on (forecast) forecast_status{reason="stale"} == 1
          unless on (forecast) forecast_ready == 1
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: |-
            {{ $labels.forecast }} has no fresh data: last observed {{ humanizeDuration $value }} ago, expected every step.
          page_url: |-
            {{ with query (printf "promcast_forecast_info{forecast=%q, page_url!=''}" $labels.forecast) -}}
              {{ sortByLabel "page_url" . | first | label "page_url" }}#forecast={{ urlquery $labels.forecast -}}
            {{ end }}
          runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecaststale
          runbook: docs/runbook.md#forecaststale
