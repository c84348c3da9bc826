rule_files: [../forecast.rules.yml]
tests:
  - name: a limit alert fires for as long as its series is stale, and a gap starts none
    interval: 1m
    input_series:
      - {series: 'forecast_limit_eta_seconds{forecast="disk", instance="full"}', values: '10800-60x179 60x20 1e9x30'}
      - {series: 'forecast_ready{forecast="disk", instance="full"}', values: '1x19 0x180 1x30'}
      - {series: 'forecast_limit_eta_seconds{forecast="disk", instance="slow"}', values: '18000-60x230'}
      - {series: 'forecast_ready{forecast="disk", instance="slow"}', values: '1x19 0x210'}
    promql_expr_test:
      - expr: &paged count by (instance) (ALERTS{alertname="ForecastLimitInHours", alertstate="firing"})
        eval_time: 200m
        exp_samples: [{labels: '{instance="full"}', value: 1}]
      - {expr: *paged, eval_time: 220m, exp_samples: []}

  - name: an anomaly fires while its series is stale, with the same labels
    interval: 1m
    input_series:
      - {series: 'forecast_anomaly{forecast="web"}', values: '1x120 0'}
      - {series: 'forecast_ready{forecast="web"}', values: '1x4 0x115 1'}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertname="ForecastAnomaly"}[3h])
        eval_time: 122m
        exp_samples: [{labels: '{alertname="ForecastAnomaly", alertstate="firing", forecast="web", severity="ticket"}', value: 121}]

  - name: a replica with fresh data overrules one without, for the same series only
    interval: 1m
    input_series:
      - {series: 'promcast_build_info{instance="blind"}', values: '1x20'}
      - {series: 'promcast_build_info{instance="sound"}', values: '1x20'}
      - {series: 'forecast_anomaly{forecast="web", service="cart", instance="blind"}', values: '1x20'}
      - {series: 'forecast_ready{forecast="web", service="cart", instance="blind"}', values: '1 0x19'}
      - {series: 'forecast_anomaly{forecast="web", service="cart", instance="sound"}', values: '1x9 0x10'}
      - {series: 'forecast_ready{forecast="web", service="cart", instance="sound"}', values: '1x20'}
      - {series: 'forecast_anomaly{forecast="web", instance="dead-node"}', values: '1x20'}
      - {series: 'forecast_ready{forecast="web", instance="dead-node"}', values: '1 0x19'}
      - {series: 'forecast_ready{forecast="web", instance="other-node"}', values: '1x20'}
    promql_expr_test:
      - expr: &abnormal count by (forecast, service, instance) (ALERTS{alertname="ForecastAnomaly"})
        eval_time: 9m
        exp_samples: [{labels: '{forecast="web", service="cart"}', value: 1}, {labels: '{forecast="web", instance="dead-node"}', value: 1}]
      - {expr: *abnormal, eval_time: 10m, exp_samples: [{labels: '{forecast="web", instance="dead-node"}', value: 1}]}

  - name: a restart resolves nothing, a retired series resolves at once, and a removed forecast after 15 minutes
    interval: 1m
    input_series:
      - {series: 'promcast_history_loading{forecast="restarted"}', values: '0 0 stale _x4 1x20 0x5'}
      - {series: 'forecast_anomaly{forecast="restarted"}', values: '1 1 stale _x25 0x5'}
      - {series: 'promcast_history_loading{forecast="retired"}', values: '0x30'}
      - {series: 'forecast_anomaly{forecast="retired"}', values: '1 1 stale'}
      - {series: 'promcast_history_loading{forecast="removed"}', values: '0 0 stale'}
      - {series: 'forecast_anomaly{forecast="removed"}', values: '1 1 stale'}
    promql_expr_test:
      - {expr: *abnormal, eval_time: 3m, exp_samples: [{labels: '{forecast="restarted"}', value: 1}, {labels: '{forecast="removed"}', value: 1}]}
      - {expr: *abnormal, eval_time: 27m, exp_samples: [{labels: '{forecast="restarted"}', value: 1}]}
      - {expr: *abnormal, eval_time: 28m, exp_samples: []}
