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
    # These show in Alertmanager and on dashboards, and notify nobody.
    - matchers: [severity="info"]
      receiver: nobody

inhibit_rules:
  # What was forecast from old data is not worth telling.
  - source_matchers: [alertname="ForecastStale"]
    target_matchers: [alertname=~"Forecast.+", alertname!="ForecastStale"]
    equal: [forecast]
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
