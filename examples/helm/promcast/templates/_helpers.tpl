{{/* Short enough that a shard's suffix and a StatefulSet's revision hash still fit in a label. */}}
{{- define "promcast.name" -}}
{{- $name := ternary .Release.Name (printf "%s-promcast" .Release.Name) (contains "promcast" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | trunc 42 | trimSuffix "-" -}}
{{- end -}}

{{/* Takes (list $ shard). Shard 0 has no suffix, so adding shards keeps its address and volumes. */}}
{{- define "promcast.shardName" -}}
{{- include "promcast.name" (first .) }}{{ with last . }}-shard-{{ . }}{{ end -}}
{{- end -}}

{{- define "promcast.selector" -}}
app.kubernetes.io/name: promcast
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{/* Takes (list $ shard). */}}
{{- define "promcast.shardSelector" -}}
{{ include "promcast.selector" (first .) }}
promcast-shard: {{ last . | quote }}
{{- end -}}

{{/* Empty for no. */}}
{{- define "promcast.createsServiceAccount" -}}
{{- if or .Values.serviceAccount.create .Values.serviceAccount.annotations (and .Values.forecastResources.enabled (not .Values.serviceAccountName)) }}yes{{ end -}}
{{- end -}}

{{- define "promcast.serviceAccountName" -}}
{{- .Values.serviceAccountName | default (ternary (include "promcast.name" .) "default" (eq (include "promcast.createsServiceAccount" .) "yes")) -}}
{{- end -}}
