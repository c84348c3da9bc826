apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "promcast.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "promcast.selector" . | nindent 4 }}
data:
  promcast.yml: |
    {{- toYaml .Values.config | nindent 4 }}
