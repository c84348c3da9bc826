rule_files: [../forecast.rules.yml]
tests:
  - name: an anomaly fires with its values, and clears
    interval: 1m
    input_series:
      - {series: 'forecast_anomaly{forecast="web", service="cart"}', values: '0 0 1 1 0'}
      - {series: 'forecast_observed{forecast="web", service="cart"}', values: '100 100 12 12 100'}
      - {series: 'forecast_expected{forecast="web", service="cart"}', values: '100x4'}
      - {series: 'forecast_expected_lower{forecast="web", service="cart"}', values: '90x4'}
      - {series: 'forecast_expected_upper{forecast="web", service="cart"}', values: '110.5x4'}
      - {series: 'forecast_observed{forecast="web", service="auth"}', values: '7x4'}
    alert_rule_test:
      - eval_time: 1m
        alertname: ForecastAnomaly
        exp_alerts: []
      - eval_time: 2m
        alertname: ForecastAnomaly
        exp_alerts:
          - exp_labels: {forecast: web, service: cart, severity: ticket}
            exp_annotations:
              summary: 'web{service="cart"} is abnormally low: observed 12, expected 100 (90 to 110.5), 88% below.'
              page_url: ''
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastanomaly
              runbook: docs/runbook.md#forecastanomaly
      - eval_time: 4m
        alertname: ForecastAnomaly
        exp_alerts: []

  - name: the summary quotes the last abnormal step, from the replica that saw it
    interval: 1m
    input_series:
      - {series: 'forecast_anomaly{forecast="web", promcast_replica="0"}', values: '0 0 0 0'}
      - {series: 'forecast_anomaly_score{forecast="web", promcast_replica="0"}', values: '0 0 0 0'}
      - {series: 'forecast_observed{forecast="web", promcast_replica="0"}', values: '100x3'}
      - {series: 'forecast_anomaly{forecast="web", promcast_replica="1"}', values: '0 1 1 1'}
      - {series: 'forecast_anomaly_score{forecast="web", promcast_replica="1"}', values: '0 -8 0.2 0.1'}
      - {series: 'forecast_observed{forecast="web", promcast_replica="1"}', values: '100 12 104 105'}
      - {series: 'forecast_expected{forecast="web", promcast_replica="1"}', values: '100 101 102 103'}
      - {series: 'forecast_expected_lower{forecast="web", promcast_replica="1"}', values: '90 91 92 93'}
      - {series: 'forecast_expected_upper{forecast="web", promcast_replica="1"}', values: '110 111 112 113'}
    alert_rule_test:
      - eval_time: 1m
        alertname: ForecastAnomaly
        exp_alerts: &spike
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'web is abnormally low: observed 12, expected 101 (91 to 111), 88.1% below.'
              page_url: ''
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastanomaly
              runbook: docs/runbook.md#forecastanomaly
      - eval_time: 3m
        alertname: ForecastAnomaly
        exp_alerts: *spike

  - name: two replicas raise one alert for each series, without honor_labels
    interval: 1m
    input_series:
      - {series: 'promcast_build_info{job="promcast", instance="a:9977", pod="promcast-0"}', values: '1x2'}
      - {series: 'promcast_build_info{job="promcast", instance="b:9977", pod="promcast-1"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", exported_instance="node1", job="promcast", instance="a:9977", pod="promcast-0"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", exported_instance="node1", job="promcast", instance="b:9977", pod="promcast-1"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", exported_instance="node2", job="promcast", instance="a:9977", pod="promcast-0"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", exported_instance="node2", job="promcast", instance="b:9977", pod="promcast-1"}', values: '1x2'}
    promql_expr_test:
      - expr: &abnormal count without (alertname, alertstate) (ALERTS{alertname="ForecastAnomaly"})
        eval_time: 1m
        exp_samples:
          - {labels: '{forecast="web", exported_instance="node1", job="promcast", severity="ticket"}', value: 1}
          - {labels: '{forecast="web", exported_instance="node2", job="promcast", severity="ticket"}', value: 1}

  - name: two replicas raise one alert for each series, with honor_labels and the source's own instance or pod
    interval: 1m
    input_series:
      - {series: 'promcast_build_info{job="promcast", instance="a:9977", pod="promcast-0"}', values: '1x2'}
      - {series: 'promcast_build_info{job="promcast", instance="b:9977", pod="promcast-1"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", instance="node1", pod="promcast-0", promcast_replica="0"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", instance="node1", pod="promcast-1", promcast_replica="1"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", instance="node2", pod="promcast-0", promcast_replica="0"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", instance="node2", pod="promcast-1", promcast_replica="1"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", instance="a:9977", pod="cart-1"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", instance="b:9977", pod="cart-1"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", instance="a:9977", pod="cart-2"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", instance="b:9977", pod="cart-2"}', values: '1x2'}
    promql_expr_test:
      - expr: *abnormal
        eval_time: 1m
        exp_samples:
          - {labels: '{forecast="web", instance="node1", severity="ticket"}', value: 1}
          - {labels: '{forecast="web", instance="node2", severity="ticket"}', value: 1}
          - {labels: '{forecast="web", pod="cart-1", severity="ticket"}', value: 1}
          - {labels: '{forecast="web", pod="cart-2", severity="ticket"}', value: 1}

  - name: series that differ only in their own severity label raise an alert each
    interval: 1m
    input_series:
      - {series: 'forecast_anomaly{forecast="web", severity="error"}', values: '1x2'}
      - {series: 'forecast_anomaly{forecast="web", severity="warn"}', values: '1x2'}
    promql_expr_test:
      - expr: *abnormal
        eval_time: 1m
        exp_samples:
          - {labels: '{forecast="web", exported_severity="error", severity="ticket"}', value: 1}
          - {labels: '{forecast="web", exported_severity="warn", severity="ticket"}', value: 1}

  - name: only a lasting burst fires
    interval: 1m
    input_series:
      - {series: 'forecast_burst{forecast="web", service="cart"}', values: '1x5 0 1x15'}
      - {series: 'forecast_observed{forecast="web", service="cart"}', values: '400x25'}
      - {series: 'forecast_expected{forecast="web", service="cart"}', values: '100x25'}
    alert_rule_test:
      - eval_time: 16m
        alertname: ForecastBurst
        exp_alerts: []
      - eval_time: 17m
        alertname: ForecastBurst
        exp_alerts:
          - exp_labels: {forecast: web, service: cart, severity: info}
            exp_annotations:
              summary: 'web{service="cart"} is in a burst that no forecast foresaw: observed 400, expected 100.'
              page_url: ''
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastburst
              runbook: docs/runbook.md#forecastburst

  - name: a filling disk gives a ticket, then a page, which outlasts a short reprieve
    interval: 1m
    input_series:
      - {series: 'forecast_limit_eta_seconds{forecast="disk", instance="node1"}', values: '400000x9 172800x69 10800x19 20000x4 0x9 1e9x90'}
      - {series: 'forecast_observed{forecast="disk", instance="node1"}', values: '0.9x104 0.96x9 0.2x90'}
      - {series: 'forecast_ready{forecast="disk", instance="node1"}', values: '1x205'}
    alert_rule_test:
      - eval_time: 69m
        alertname: ForecastLimitInDays
        exp_alerts: []
      - eval_time: 70m
        alertname: ForecastLimitInDays
        exp_alerts:
          - exp_labels: {forecast: disk, instance: node1, severity: ticket}
            exp_annotations:
              summary: 'disk{instance="node1"} is expected to reach its limit in 2d 0h: observed 0.9.'
              page_url: ''
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastlimitindays
              runbook: docs/runbook.md#forecastlimitindays
      - eval_time: 89m
        alertname: ForecastLimitInHours
        exp_alerts: []
      - eval_time: 90m
        alertname: ForecastLimitInHours
        exp_alerts:
          - exp_labels: {forecast: disk, instance: node1, severity: page}
            exp_annotations:
              summary: 'disk{instance="node1"} is expected to reach its limit in 3h 0m: observed 0.9.'
              page_url: ''
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastlimitinhours
              runbook: docs/runbook.md#forecastlimitinhours
      - eval_time: 106m
        alertname: ForecastLimitInHours
        exp_alerts:
          - exp_labels: {forecast: disk, instance: node1, severity: page}
            exp_annotations:
              summary: 'disk{instance="node1"} has reached its limit: observed 0.96.'
              page_url: ''
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastlimitinhours
              runbook: docs/runbook.md#forecastlimitinhours
      - eval_time: 131m
        alertname: ForecastLimitInHours
        exp_alerts: []
      - eval_time: 176m
        alertname: ForecastLimitInDays
        exp_alerts: []

  - name: a series that is not ready raises nothing
    interval: 1m
    input_series:
      - {series: 'forecast_limit_eta_seconds{forecast="disk", instance="node1"}', values: '60x30'}
      - {series: 'forecast_value{forecast="disk", instance="node1", horizon="1h"}', values: '2x30'}
      - {series: 'forecast:capacity{forecast="disk"}', values: '1x30'}
      - {series: 'forecast_ready{forecast="disk", instance="node1"}', values: '0x30'}
    alert_rule_test:
      - eval_time: 30m
        alertname: ForecastLimitInHours
        exp_alerts: []
      - eval_time: 30m
        alertname: ForecastOverCapacity
        exp_alerts: []

  - name: any horizon over a recorded capacity fires
    interval: 1m
    input_series:
      - {series: 'forecast_value{forecast="web", service="cart", horizon="5m"}', values: '800x15'}
      - {series: 'forecast_value{forecast="web", service="cart", horizon="1h"}', values: '1200x15'}
      - {series: 'forecast_value{forecast="web", service="auth", horizon="1h"}', values: '900x15'}
      - {series: 'forecast_value{forecast="other", horizon="1h"}', values: '5000x15'}
      - {series: 'forecast_observed{forecast="web", service="cart"}', values: '750x15'}
      - {series: 'forecast:capacity{forecast="web"}', values: '1000x15'}
    alert_rule_test:
      - eval_time: 9m
        alertname: ForecastOverCapacity
        exp_alerts: []
      - eval_time: 10m
        alertname: ForecastOverCapacity
        exp_alerts:
          - exp_labels: {forecast: web, service: cart, severity: ticket}
            exp_annotations:
              summary: 'web{service="cart"} will exceed its capacity of 1000: observed 750, expected to reach 1200.'
              page_url: ''
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastovercapacity
              runbook: docs/runbook.md#forecastovercapacity

  - name: a band that misses for hours fires, unless its series is new
    interval: 1m
    input_series:
      - {series: 'forecast_coverage_ratio{forecast="web", service="cart", horizon="5m"}', values: '0.9x365'}
      - {series: 'forecast_coverage_ratio{forecast="web", service="cart", horizon="1h"}', values: '0.5x365'}
      - {series: 'forecast_coverage_ratio{forecast="web", service="auth", horizon="1h"}', values: '0.8x365'}
      - {series: 'forecast_status{forecast="web", service="cart", reason="learning_weekly"}', values: '1x365'}
      - {series: 'forecast_coverage_ratio{forecast="web", service="new", horizon="1h"}', values: '0.5x365'}
      - {series: 'forecast_status{forecast="web", service="new", reason="learning_daily"}', values: '1x365'}
    alert_rule_test:
      - eval_time: 359m
        alertname: ForecastMiscalibrated
        exp_alerts: []
      - eval_time: 6h
        alertname: ForecastMiscalibrated
        exp_alerts:
          - exp_labels: {forecast: web, service: cart, severity: ticket}
            exp_annotations:
              summary: 'The band of web{service="cart"} misses too often: observed to hold 50% of values, expected 90%.'
              page_url: ''
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecastmiscalibrated
              runbook: docs/runbook.md#forecastmiscalibrated

  - name: a forecast is stale only when no series is ready on any replica
    interval: 1m
    input_series:
      - {series: 'forecast_status{forecast="web", instance="a", reason="stale"}', values: '1x20'}
      - {series: 'forecast_ready{forecast="web", instance="a"}', values: '0x20'}
      - {series: 'forecast_origin_timestamp_seconds{forecast="web", instance="a"}', values: '0x20'}
      - {series: 'forecast_status{forecast="web", instance="b", reason="stale"}', values: '_x10 1x10'}
      - {series: 'forecast_ready{forecast="web", instance="b"}', values: '1x9 0x10'}
      - {series: 'forecast_origin_timestamp_seconds{forecast="web", instance="b"}', values: '0+60x5 300x14'}
    alert_rule_test:
      - eval_time: 14m
        alertname: ForecastStale
        exp_alerts: []
      - eval_time: 15m
        alertname: ForecastStale
        exp_alerts:
          - exp_labels: {forecast: web, severity: ticket}
            exp_annotations:
              summary: 'web has no fresh data: last observed 10m 0s ago, expected every step.'
              page_url: ''
              runbook_url: https://github.com/promcast/promcast/blob/main/docs/runbook.md#forecaststale
              runbook: docs/runbook.md#forecaststale
