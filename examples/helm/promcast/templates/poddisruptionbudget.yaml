{{- if .Values.podDisruptionBudget.enabled }}
{{- range $shard := until (int .Values.shards) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "promcast.shardName" (list $ $shard) }}
  namespace: {{ $.Release.Namespace }}
  labels: {{- include "promcast.shardSelector" (list $ $shard) | nindent 4 }}
spec:
  maxUnavailable: {{ $.Values.podDisruptionBudget.maxUnavailable }}
  selector:
    matchLabels: {{- include "promcast.shardSelector" (list $ $shard) | nindent 6 }}
{{- end }}
{{- end }}
