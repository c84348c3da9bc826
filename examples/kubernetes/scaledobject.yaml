# Scales the Deployment "cart" ahead of its load. It expects this forecast:
#
#   - name: requests
#     expr: sum by (service) (rate(http_requests_total[2m]))
#     scaling: {lead_time: 5m}
#
# Needs KEDA 2.17 or later.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: cart
spec:
  scaleTargetRef:
    name: cart
  minReplicaCount: 2
  maxReplicaCount: 40
  # Applies when promcast answers with an error, as it does once its data is too old.
  fallback:
    failureThreshold: 3
    replicas: 10
    behavior: currentReplicasIfHigher
  triggers:
    - type: external
      metricType: AverageValue
      metadata:
        scalerAddress: promcast.monitoring.svc:9978
        forecast: requests
        selector: '{service="cart"}'
        threshold: "100" # requests a second that one replica serves
