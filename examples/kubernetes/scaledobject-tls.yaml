# Takes the replica count from promcast's own policy, over mutual TLS. It expects this forecast:
#
#   - name: checkout
#     expr: sum(rate(http_requests_total{service="checkout"}[2m]))
#     scaling: {per_replica: 50}
#
# Needs KEDA 2.17 or later.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: checkout
spec:
  scaleTargetRef:
    name: checkout
  minReplicaCount: 2
  maxReplicaCount: 40
  fallback:
    failureThreshold: 3
    replicas: 10
    behavior: currentReplicasIfHigher
  triggers:
    - type: external
      authenticationRef:
        name: promcast
      metadata:
        scalerAddress: promcast.monitoring.svc:9978
        forecast: checkout
        signal: replicas
---
# KEDA reads certificates only from here, never from a trigger's metadata.
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: promcast
spec:
  secretTargetRef:
    - {parameter: caCert, name: promcast-client, key: ca.crt}
    - {parameter: tlsClientCert, name: promcast-client, key: tls.crt}
    - {parameter: tlsClientKey, name: promcast-client, key: tls.key}
