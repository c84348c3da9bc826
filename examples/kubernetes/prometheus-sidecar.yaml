# promcast inside each pod of a Prometheus that the Prometheus Operator runs.
# Add volumes and containers to your own Prometheus resource.
apiVersion: monitoring.coreos.com/v1
kind: Prometheus
metadata:
  name: main
spec:
  replicas: 2
  podMonitorSelector: {}
  volumes:
    - name: promcast-config
      configMap: {name: promcast}
    - name: promcast-data
      emptyDir: {}
  containers:
    # No readiness probe: it would take Prometheus out of its Service while promcast loads.
    - name: promcast
      image: promcast:local
      args:
        - serve
        - --config.file=/etc/promcast/promcast.yml
        - --storage.path=/data
        - --web.listen-address=:9977
        - --grpc.listen-address=:9978
        - --grpc.peers=promcast:9978 # the Service below
      ports:
        - {name: promcast, containerPort: 9977}
        - {name: promcast-grpc, containerPort: 9978}
      livenessProbe:
        httpGet: {path: /-/healthy, port: promcast}
        timeoutSeconds: 5
        failureThreshold: 6
      resources:
        requests: {cpu: 100m, memory: 512Mi}
        limits: {memory: 512Mi}
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
      volumeMounts:
        - {name: promcast-config, mountPath: /etc/promcast, readOnly: true}
        - {name: promcast-data, mountPath: /data}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: promcast
data:
  promcast.yml: |
    source:
      url: http://localhost:9090
    forecasts:
      - name: requests
        expr: sum by (service) (rate(http_requests_total[2m]))
---
# KEDA's scalerAddress is promcast.<namespace>.svc:9978.
apiVersion: v1
kind: Service
metadata:
  name: promcast
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    operator.prometheus.io/name: main
  ports:
    - {name: web, port: 9977, targetPort: promcast}
    - {name: grpc, port: 9978, targetPort: promcast-grpc}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: promcast
spec:
  selector:
    matchLabels:
      operator.prometheus.io/name: main
  podMetricsEndpoints:
    - port: promcast
      honorLabels: true
      relabelings:
        - {action: replace, replacement: promcast, targetLabel: job}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_name], targetLabel: promcast_replica}
        - {action: labeldrop, regex: pod|container|endpoint}
