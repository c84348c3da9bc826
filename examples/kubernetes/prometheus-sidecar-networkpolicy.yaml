# For prometheus-sidecar.yaml in kube-prometheus, whose policy closes every other port of Prometheus's pods.
# Apply it only where these pods have a policy already: their first one closes all that it does not name.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: promcast
spec:
  podSelector:
    matchLabels: &prometheus
      operator.prometheus.io/name: main # k8s in a stock kube-prometheus
  policyTypes: [Ingress]
  ingress:
    # The scrape of the other replica, and the replicas asking each other.
    - ports: [{port: 9977}, {port: 9978}]
      from:
        - podSelector: {matchLabels: *prometheus}
    - ports: [{port: 9977}]
      from:
        - podSelector: {matchLabels: {app.kubernetes.io/name: grafana}}
    - ports: [{port: 9978}]
      from:
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: keda}}
          podSelector: {matchLabels: {app: keda-operator}}
