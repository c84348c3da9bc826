apiVersion: v2
name: promcast
description: Forecasts Prometheus series, for KEDA and for alert rules
type: application
version: 0.2.0
kubeVersion: ">=1.25.0-0"
