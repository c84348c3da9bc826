# Build the image from the repository's Dockerfile, and push it where your cluster can pull it.
image:
  repository: promcast
  tag: local
  pullPolicy: IfNotPresent
imagePullSecrets: []
fullnameOverride: ""

# promcast.yml. A change is picked up without a restart.
config:
  source:
    url: http://prometheus-operated:9090
  forecasts:
    - name: requests
      expr: sum by (job) (rate(http_requests_total[5m]))

# Each shard is a StatefulSet of this many replicas, with a Service of its own.
replicas: 2
shards: 1

# Where browsers reach the page; alerts link to it. {shard} stands for the shard's number.
# If it has a path, the proxy in front must strip that.
externalURL: ""

# The ScaledObjects in examples/kubernetes need KEDA 2.17 or later.
scaler:
  enabled: true
  # A Secret with tls.crt and tls.key turns on TLS.
  tlsSecret: ""
  # Also demand a client certificate signed by the Secret's ca.crt.
  mutualTLS: false

# About 64 MB, plus 150 KB for each series of a shard.
resources:
  requests: {cpu: 100m, memory: 512Mi}
  limits: {memory: 512Mi}

# Without a claim, checkpoints outlive a container but not its pod.
persistence:
  enabled: true
  size: 1Gi
  storageClass: ""

# These two need the Prometheus Operator. Give them the labels that your Prometheus selects.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

livenessProbe:
  httpGet: {path: /-/healthy, port: web}
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /-/ready, port: web}
  timeoutSeconds: 5

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}

extraArgs: []
# For files that the configuration names, such as a token or a CA.
extraVolumes: []
extraVolumeMounts: []

podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
# By default the replicas of a shard prefer different nodes.
affinity: {}
priorityClassName: ""
