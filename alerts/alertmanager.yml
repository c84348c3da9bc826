# Routes for promcast's alerts. Put your own integrations in the receivers, or
# copy the routes and the inhibit rules into the configuration that you have.
route:
  receiver: ticket
  # One notification for a forecast, however many of its series are affected.
  group_by: [alertname, forecast]
  group_wait: 2m
  group_interval: 30m
  repeat_interval: 1d
  routes:
    - matchers: [severity="page"]
      receiver: page
      group_wait: 30s
      group_interval: 5m
      repeat_interval: 4h
      routes:
        - matchers: &shared_cause ['alertname=~"ForecastAnomaly|ForecastStale|Promcast.+"']
          group_by: [alertname]
    # These show in Alertmanager and on dashboards, and notify nobody.
    - matchers: [severity="info"]
      receiver: nobody
    # A wide outage raises these in many forecasts at once, and gets one notification.
    # An unrelated one joins the same group, so it must not wait long.
    - matchers: *shared_cause
      group_by: [alertname]
      group_interval: 10m

# Do not let ForecastStale inhibit a forecast's other alerts. Alertmanager also mutes
# the resolution of an inhibited alert, so its page or ticket would never close.
inhibit_rules:
  - source_matchers: [alertname="PromcastReadsFailing"]
    target_matchers: [alertname="PromcastNoSeries"]
    equal: [forecast]

receivers:
  - name: page
    webhook_configs:
      - url: http://127.0.0.1:5001/page
  - name: ticket
    webhook_configs:
      - url: http://127.0.0.1:5001/ticket
  - name: nobody
