{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "promcast.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- merge (include "promcast.selector" . | fromYaml) .Values.serviceMonitor.labels | toYaml | nindent 4 }}
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {{- include "promcast.selector" . | nindent 6 }}
  endpoints:
    - port: web
      interval: {{ .Values.serviceMonitor.interval }}
      scheme: {{ .Values.serviceMonitor.scheme }}
      {{- with .Values.serviceMonitor.tlsConfig }}
      tlsConfig: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.serviceMonitor.basicAuth }}
      basicAuth: {{- toYaml . | nindent 8 }}
      {{- end }}
      # A forecast keeps the job, instance and namespace of its source series.
      honorLabels: true
      relabelings:
        # So this is the one label sure to tell two replicas apart.
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_name], targetLabel: promcast_replica}
        # On a forecast, these would pass for labels of its source.
        - {action: labeldrop, regex: pod|container|service|endpoint}
{{- end }}
