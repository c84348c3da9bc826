{{- range $shard := until (int .Values.shards) }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "promcast.shardName" (list $ $shard) }}
  namespace: {{ $.Release.Namespace }}
  labels: {{- include "promcast.shardSelector" (list $ $shard) | nindent 4 }}
spec:
  # KEDA connects to every replica and passes over the dead ones. It must reach
  # those that are still loading too, or its fallback cannot start.
  # The replicas find each other by this name as well.
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "promcast.shardSelector" (list $ $shard) | nindent 4 }}
  ports:
    - {name: web, port: 9977, targetPort: web}
    {{- if $.Values.scaler.enabled }}
    - {name: grpc, port: 9978, targetPort: grpc}
    {{- end }}
{{- end }}
