{{- $v := .Values }}
{{- if and $v.scaler.mutualTLS (not $v.scaler.tlsSecret) }}
{{- fail "scaler.mutualTLS needs scaler.tlsSecret" }}
{{- end }}
{{- $tls := and $v.scaler.enabled $v.scaler.tlsSecret }}
{{- range $shard := until (int $v.shards) }}
{{- $name := include "promcast.shardName" (list $ $shard) }}
{{- $selector := include "promcast.shardSelector" (list $ $shard) }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace }}
  labels: {{- $selector | nindent 4 }}
spec:
  serviceName: {{ $name }}
  replicas: {{ $v.replicas }}
  podManagementPolicy: Parallel
  # gRPC clients look a name up at most every 30 s: let KEDA find a new pod before the next one goes.
  minReadySeconds: 45
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (fromYaml $selector) $v.podLabels | toYaml | nindent 8 }}
      annotations: {{- toYaml $v.podAnnotations | nindent 8 }}
    spec:
      serviceAccountName: {{ include "promcast.serviceAccountName" $ | quote }}
      automountServiceAccountToken: {{ $v.forecastResources.enabled }}
      # A checkpoint is written at shutdown.
      terminationGracePeriodSeconds: 60
      securityContext: {{- toYaml $v.podSecurityContext | nindent 8 }}
      imagePullSecrets: {{- toYaml $v.imagePullSecrets | nindent 8 }}
      nodeSelector: {{- toYaml $v.nodeSelector | nindent 8 }}
      tolerations: {{- toYaml $v.tolerations | nindent 8 }}
      {{- with $v.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      affinity:
        {{- with $v.affinity }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {{- $selector | nindent 20 }}
        {{- end }}
      containers:
        - name: promcast
          image: "{{ $v.image.repository }}:{{ toJson $v.image.tag | trimAll "\"" }}"
          imagePullPolicy: {{ $v.image.pullPolicy }}
          args:
            - serve
            - --config.file=/etc/promcast/promcast.yml
            - --storage.path=/data
            - --shard={{ $shard }}/{{ $v.shards }}
            - --web.listen-address=:9977
            - --web.probe-address=:9979
            {{- if $v.webConfigSecret }}
            - --web.config.file=/etc/web-config/web.yml
            {{- end }}
            {{- with $v.externalURL }}
            - {{ print "--web.external-url=" (replace "{shard}" (toString $shard) .) | quote }}
            - --web.route-prefix=/
            {{- end }}
            {{- if $v.scaler.enabled }}
            - --grpc.listen-address=:9978
            - --grpc.peers={{ $name }}.{{ $.Release.Namespace }}.svc:9978
            {{- if $v.scaler.queries }}
            - --grpc.enable-queries
            {{- end }}
            {{- end }}
            {{- if $tls }}
            - --grpc.tls.cert-file=/etc/scaler-tls/tls.crt
            - --grpc.tls.key-file=/etc/scaler-tls/tls.key
            {{- if $v.scaler.mutualTLS }}
            - --grpc.tls.client-ca-file=/etc/scaler-tls/ca.crt
            {{- end }}
            {{- end }}
            {{- if $v.forecastResources.enabled }}
            - --kubernetes.enable
            {{- range $v.forecastResources.namespaces }}
            - {{ print "--kubernetes.namespace=" . | quote }}
            {{- end }}
            {{- with $v.forecastResources.namespaceLabel }}
            - {{ print "--kubernetes.namespace-label=" . | quote }}
            {{- end }}
            {{- end }}
            {{- range $v.extraArgs }}
            - {{ quote . }}
            {{- end }}
          {{- with $v.env }}
          env: {{- toYaml . | nindent 12 }}
          {{- end }}
          ports:
            - {name: web, containerPort: 9977}
            - {name: probes, containerPort: 9979}
            {{- if $v.scaler.enabled }}
            - {name: grpc, containerPort: 9978}
            {{- end }}
          livenessProbe: {{- toYaml $v.livenessProbe | nindent 12 }}
          readinessProbe: {{- toYaml $v.readinessProbe | nindent 12 }}
          resources: {{- toYaml $v.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/promcast, readOnly: true}
            - {name: data, mountPath: /data}
            {{- if $tls }}
            - {name: scaler-tls, mountPath: /etc/scaler-tls, readOnly: true}
            {{- end }}
            {{- if $v.webConfigSecret }}
            - {name: web-config, mountPath: /etc/web-config, readOnly: true}
            {{- end }}
            {{- with $v.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
        {{- with $v.extraContainers }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      volumes:
        - name: config
          configMap: {name: {{ include "promcast.name" $ }}}
        {{- if not $v.persistence.enabled }}
        - name: data
          emptyDir: {}
        {{- end }}
        {{- if $tls }}
        - name: scaler-tls
          secret: {secretName: {{ quote $v.scaler.tlsSecret }}}
        {{- end }}
        {{- with $v.webConfigSecret }}
        - name: web-config
          secret: {secretName: {{ quote . }}}
        {{- end }}
        {{- with $v.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
  {{- if $v.persistence.enabled }}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $v.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ $v.persistence.size }}}
  {{- end }}
{{- end }}
