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

# Lets teams declare forecasts as Forecast resources. config then needs no forecasts of its own.
forecastResources:
  enabled: false
  # The default is all, which takes a ClusterRole.
  namespaces: []
  # A label, such as namespace, that confines each resource to the series of its own namespace.
  namespaceLabel: ""

# Each shard is a StatefulSet of this many replicas, with a Service of its own.
replicas: 2
shards: 1

# Where browsers reach the page; alerts link to it. {shard} stands for the shard's number.
# If it has a path, the proxy in front must strip that.
externalURL: ""

# A Secret whose key web.yml turns on TLS or basic authentication for the page and /metrics.
# All its keys are files in /etc/web-config. Set the serviceMonitor to match.
webConfigSecret: ""

# The ScaledObjects in examples/kubernetes need KEDA 2.17 or later.
scaler:
  enabled: true
  # Lets a trigger give a query in place of a forecast. Whoever may create a ScaledObject can then read any series.
  queries: false
  # A Secret with tls.crt and tls.key turns on TLS.
  tlsSecret: ""
  # Also demand a client certificate signed by the Secret's ca.crt.
  mutualTLS: false

# docs/operations.md says what each series of a shard takes.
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
  # As in an endpoint of a ServiceMonitor.
  scheme: http
  tlsConfig: {}
  basicAuth: {}
prometheusRule:
  enabled: false
  labels: {}
  # What your Alertmanager calls each severity of the shipped rules.
  severities: {page: page, ticket: ticket, info: info}

networkPolicy:
  # Lets only Prometheus, webFrom, scalerFrom and the replicas reach promcast.
  enabled: false
  webFrom:
    - podSelector: {matchLabels: {app.kubernetes.io/name: grafana}}
  scalerFrom:
    - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: keda}}
      podSelector: {matchLabels: {app: keda-operator}}
  egress: [{}]
  prometheus:
    # Adds a policy to Prometheus's pods that lets promcast read. Turn it on only if they
    # have a policy already: their first one shuts out Grafana and all else that it does not name.
    admitPromcast: false
    # The default is the release's.
    namespace: ""
    # Their labels app.kubernetes.io/name and app.kubernetes.io/instance; any instance by default.
    name: prometheus
    instance: ""
    port: 9090

# The default is the chart's own account if it creates one, and otherwise the namespace's.
serviceAccountName: ""
serviceAccount:
  create: false
  # For a cloud identity, such as eks.amazonaws.com/role-arn. Giving any creates the account.
  annotations: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

livenessProbe:
  httpGet: {path: /-/healthy, port: probes}
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /-/ready, port: probes}
  timeoutSeconds: 5

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}

extraArgs: []
env: []
extraContainers: []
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
