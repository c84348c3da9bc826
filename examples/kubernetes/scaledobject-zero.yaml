# Lets the Deployment "reports" sleep, and wakes it ahead of forecast traffic.
# Its load is measured at the ingress, which is there while it sleeps:
#
#   - name: ingress
#     expr: sum by (ingress) (rate(nginx_ingress_controller_requests[2m]))
#     absent: zero
#
# Needs KEDA 2.17 or later.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: reports
spec:
  scaleTargetRef:
    name: reports
  minReplicaCount: 0
  maxReplicaCount: 10
  cooldownPeriod: 600
  fallback:
    failureThreshold: 3
    replicas: 2
    behavior: currentReplicasIfHigher
  triggers:
    - type: external-push # wakes at once, not at the next poll
      metadata:
        scalerAddress: promcast.monitoring.svc:9978
        forecast: ingress
        selector: '{ingress="reports"}'
        threshold: "20"
