apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: forecasts.promcast.io
spec:
  group: promcast.io
  scope: Namespaced
  names: {kind: Forecast, plural: forecasts, singular: forecast}
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources: {status: {}}
      additionalPrinterColumns:
        - {name: Forecast, type: string, jsonPath: .status.forecast}
        - {name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status'}
        - {name: Series, type: integer, jsonPath: .status.series}
        - {name: Error, type: string, jsonPath: .status.error}
        - {name: Age, type: date, jsonPath: .metadata.creationTimestamp}
      schema:
        openAPIV3Schema:
          type: object
          required: [spec]
          properties:
            spec:
              description: One entry of promcast's forecasts, without its name. The keys are those of the configuration file.
              type: object
              required: [expr]
              properties:
                expr: &expr {type: string, minLength: 1, maxLength: 65536}
                labels: {type: object, additionalProperties: {type: string}}
                unit: &text {type: string, minLength: 1, maxLength: 4096}
                continues: {type: array, maxItems: 16, items: *expr}
                step: &duration {type: string, minLength: 1, pattern: '^(0|([0-9]+y)?([0-9]+w)?([0-9]+d)?([0-9]+h)?([0-9]+m)?([0-9]+s)?([0-9]+ms)?)$'}
                history: *duration
                horizons: {type: array, minItems: 1, maxItems: 100, items: *duration}
                peaks: {type: array, maxItems: 100, items: *duration}
                quantiles:
                  type: array
                  maxItems: 99
                  items: &quantile {type: number, minimum: 0, exclusiveMinimum: true, maximum: 1, exclusiveMaximum: true}
                model: &model
                  type: string
                  enum: [auto, adaptive-ensemble, akf-pca, akf, arima, autoformer, ckf, eaat, ekf-pca, ekf, ets, grid-lstm,
                    informer, joint-ekf-pca, joint-ukf-pca, kf, mean-ensemble, mean-mlp, median-ensemble, naive, nnar,
                    stratos, tpa-bilstm, ukf-pca, ukf]
                model_options: {type: object, additionalProperties: {x-kubernetes-preserve-unknown-fields: true}}
                members: {type: array, items: *model}
                prefilter: *text
                timezone: *text
                holidays: {type: array, maxItems: 1000, items: {type: string, format: date}}
                exclude:
                  type: array
                  maxItems: 1000
                  items:
                    type: object
                    required: [start, end]
                    properties:
                      start: &time {x-kubernetes-int-or-string: true, pattern: '^([0-9.]+|[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}.*)?)$'}
                      end: *time
                      selector: *text
                events:
                  type: array
                  maxItems: 1000
                  items:
                    type: object
                    properties:
                      name: *text
                      start: *time
                      end: *time
                      expr: *expr
                      selector: *text
                      factor: &positive {type: number, minimum: 0, exclusiveMinimum: true}
                max_series: {type: integer, minimum: 1, maximum: 100000}
                absent: {type: string, enum: [gap, zero]}
                stale_after: *duration
                retire_after: *duration
                forget_after: *duration
                shard: {type: integer, minimum: 0, maximum: 9999}
                metrics: {type: array, items: {type: string, pattern: '^(default|forecast_[a-z_]+)$'}}
                scaling:
                  type: object
                  properties:
                    lead_time: *duration
                    quantile: *quantile
                    per_replica: *positive
                    policy: {type: string, enum: [ratio, svr, ppo]}
                    hold: *duration
                    floor: *text
                    backlog_expr: *expr
                    drain_time: *duration
                    latency_expr: *expr
                    replicas_expr: *expr
                    latency_objective: *positive
                anomaly:
                  type: object
                  properties:
                    direction: {type: string, enum: [both, up, down]}
                    min_deviation: &notNegative {type: number, minimum: 0}
                    min_relative_deviation: *notNegative
                    sensitivity: {type: number, minimum: 0.1, maximum: 10}
                    accepted_changes:
                      type: array
                      maxItems: 1000
                      items: {type: object, required: [time], properties: {time: *time, selector: *text}}
                limit:
                  type: object
                  minProperties: 1
                  maxProperties: 1
                  properties: {above: {type: number}, below: {type: number}}
            status:
              type: object
              properties:
                observedGeneration: {type: integer}
                forecast: {type: string, description: Its name in metrics and KEDA triggers.}
                series: {type: integer}
                error: {type: string}
                reporter: {type: string, description: The replica that wrote this status.}
                reportedAt: {type: string, format: date-time}
                conditions:
                  type: array
                  items:
                    type: object
                    properties:
                      type: {type: string}
                      status: {type: string}
                      reason: {type: string}
                      message: {type: string}
                      observedGeneration: {type: integer}
                      lastTransitionTime: {type: string, format: date-time}
