{{- if .Values.prometheusRule.enabled }}
{{- /* The files in rules/ are links to the repository's alerts/. */}}
{{- $groups := list }}
{{- range list "rules/forecast.rules.yml" "rules/health.rules.yml" }}
{{- $groups = concat $groups (required (printf "%s has no rules: copy the chart with cp -L, or use helm package" .) ($.Files.Get . | fromYaml).groups) }}
{{- end }}
{{- range $groups }}
{{- range $rule := .rules }}
{{- if $rule.alert }}
{{- $_ := set $rule.labels "severity" (get $.Values.prometheusRule.severities $rule.labels.severity | default $rule.labels.severity) }}
{{- /* It fires when there is no series to take a namespace from. */}}
{{- if eq $rule.alert "PromcastAbsent" }}
{{- $_ := set $rule.labels "namespace" $.Release.Namespace }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "promcast.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- merge (include "promcast.selector" . | fromYaml) .Values.prometheusRule.labels | toYaml | nindent 4 }}
spec:
  groups: {{- toYaml $groups | nindent 4 }}
{{- end }}
