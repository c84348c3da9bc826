rule_files: [../forecast.rules.yml, ../health.rules.yml]
tests:
  - name: a forecast's labels and promcast's namespace are on its alerts, once for two replicas
    interval: 1m
    input_series:
      - {series: 'promcast_series{forecast="web", team="shop", job="promcast", namespace="own", instance="a"}', values: '1x20'}
      - {series: 'promcast_series{forecast="web", team="shop", job="promcast", namespace="own", instance="b"}', values: '1x20'}
      - {series: 'promcast_last_read_successful{forecast="web", team="shop", job="promcast", namespace="own", instance="a"}', values: '0x20'}
      - {series: 'promcast_last_read_successful{forecast="web", team="shop", job="promcast", namespace="own", instance="b"}', values: '0x20'}
      - {series: 'forecast_origin_timestamp_seconds{forecast="web", team="shop", namespace="source", service="cart"}', values: '0x20'}
      - {series: 'forecast_status{forecast="web", team="shop", namespace="source", service="cart", reason="stale"}', values: '1x20'}
      - {series: 'forecast_status{forecast="web", team="shop", namespace="source", service="cart", reason="incomplete"}', values: '1x20'}
      - {series: 'promcast_config_last_reload_successful{job="promcast", namespace="own", instance="a"}', values: '0x20'}
    promql_expr_test:
      - expr: count without (alertstate, severity) (ALERTS{alertstate="firing", alertname!="PromcastAbsent"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ForecastStale", forecast="web", namespace="own", team="shop"}', value: 1}
          - {labels: '{alertname="PromcastInputIncomplete", forecast="web", namespace="own", team="shop"}', value: 1}
          - {labels: '{alertname="PromcastReadsFailing", forecast="web", namespace="own", team="shop"}', value: 1}
          - {labels: '{alertname="PromcastReloadFailed", job="promcast", namespace="own"}', value: 1}
