# For a stock kube-prometheus. Install into the namespace monitoring: its
# Prometheus may not look for targets in most others.
config:
  source:
    url: http://prometheus-k8s.monitoring.svc:9090
serviceMonitor:
  enabled: true
prometheusRule:
  enabled: true
  severities: {page: critical, ticket: warning}
networkPolicy:
  enabled: true
  prometheus: {admitPromcast: true, namespace: monitoring, instance: k8s}
