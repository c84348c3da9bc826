{{- if .Values.forecastResources.enabled }}
{{- /* One empty namespace stands for the whole cluster. */}}
{{- range $namespace := .Values.forecastResources.namespaces | default (list "") }}
{{- $kind := ternary "ClusterRole" "Role" (empty $namespace) }}
{{- $name := printf "%s.%s" (include "promcast.name" $) $.Release.Namespace }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $name }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
rules:
  - {apiGroups: [promcast.io], resources: [forecasts], verbs: [list, watch]}
  - {apiGroups: [promcast.io], resources: [forecasts/status], verbs: [patch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $name }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ include "promcast.serviceAccountName" $ | quote }}, namespace: {{ $.Release.Namespace }}}
{{- end }}
{{- end }}
