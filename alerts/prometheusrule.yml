# Made from the rule files beside it, by: go test ./alerts -update
# Add the labels that your Prometheus's ruleSelector asks for.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: promcast
spec:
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
