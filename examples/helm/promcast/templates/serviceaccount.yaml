{{- if include "promcast.createsServiceAccount" . }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "promcast.serviceAccountName" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "promcast.selector" . | nindent 4 }}
  annotations: {{- toYaml .Values.serviceAccount.annotations | nindent 4 }}
{{- end }}
