# Mimir serves remote read below /prometheus, and wants a tenant.
source:
  url: https://mimir.example.com/prometheus
  delay: 1m # samples arrive later than in a Prometheus
  basic_auth:
    username: promcast
    password_file: /run/secrets/mimir-password
  http_headers:
    X-Scope-OrgID: {values: [team-a]}
forecasts:
  - name: requests
    expr: sum by (service) (rate(http_requests_total[5m]))
    history: 4w
