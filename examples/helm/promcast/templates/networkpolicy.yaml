{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "promcast.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "promcast.selector" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "promcast.selector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 9977}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: {{ $policy.prometheus.namespace | default .Release.Namespace | quote }}}
          podSelector:
            matchLabels: {app.kubernetes.io/name: {{ quote $policy.prometheus.name }}}
        {{- with $policy.webFrom }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    {{- if .Values.scaler.enabled }}
    - ports: [{port: 9978}]
      from:
        # The replicas ask each other.
        - podSelector:
            matchLabels: {{- include "promcast.selector" . | nindent 14 }}
        {{- with $policy.scalerFrom }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    {{- end }}
  egress: {{- toYaml $policy.egress | nindent 4 }}
{{- end }}
{{- if $policy.prometheus.admitPromcast }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "promcast.name" . }}-reads-from-{{ .Release.Namespace }}
  namespace: {{ $policy.prometheus.namespace | default .Release.Namespace }}
  labels: {{- include "promcast.selector" . | nindent 4 }}
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: {{ quote $policy.prometheus.name }}
      {{- with $policy.prometheus.instance }}
      app.kubernetes.io/instance: {{ quote . }}
      {{- end }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: {{ $policy.prometheus.port }}}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: {{ quote .Release.Namespace }}}
          podSelector:
            matchLabels: {{- include "promcast.selector" . | nindent 14 }}
{{- end }}
