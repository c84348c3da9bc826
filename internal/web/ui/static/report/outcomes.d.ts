// The JSON of internal/replay/backtest and internal/replay/simulate, as internal/web/report bounds it.

type Maybe = number | null;

export interface Backtest {
  forecasts: Forecast[];
  errors?: string[];
}

export interface Forecast {
  name: string;
  expr?: string;
  file?: string;
  from: number;
  timezone: string;
  start: number;
  end: number;
  step_seconds: number;
  every_seconds: number;
  quantiles: number[];
  limit?: { value: number };
  models: Model[];
  incidents?: Detection;
}

export interface Detection {
  scored: number;
  series_weeks: number;
  slack_seconds: number;
  sensitivities: { sensitivity: number; configured: boolean; found: number; median_delay_seconds: Maybe; false_alarms: number; false_alarms_per_series_week: Maybe }[];
  known: { name?: string; start: number; end: number; delay_seconds: Maybe[]; not_scored?: string }[];
  known_count: number;
}

export interface Model {
  model: string;
  horizons: HorizonScore[];
  alerts: Alert[];
  alert_counts: Record<string, number>;
  crossings?: number;
  limit_rules?: { rule: string; warned: number; late: number; false_alarms: number; open: number; median_warning_seconds: Maybe }[];
  series: Series[];
  series_count: number;
}

export interface Series {
  name: string;
  samples: number;
  horizons: HorizonScore[] | null;
  time_left?: { likely_seconds: Maybe };
  trace?: Trace;
  error?: string;
}

export interface HorizonScore {
  horizon_seconds: number;
  origins: number;
  model: Score;
  last_value: Score;
  yesterday: Score;
  calibration: Maybe[] | null;
}

export interface Score {
  loss: Maybe;
  relative_loss: Maybe;
  error: Maybe;
  coverage: Maybe;
}

export interface Alert {
  rule: string;
  severity?: string;
  series?: string;
  start: number;
  end?: number;
  observed: Maybe;
  expected: Maybe;
  verdict?: string;
  warning_seconds?: number;
}

export interface Trace {
  times: number[];
  observed: Maybe[];
  expected: Maybe[];
  lower: Maybe[];
  upper: Maybe[];
  anomaly: boolean[];
  burst: boolean[];
  forecasts: { horizon_seconds: number; times: number[] | null; value: Maybe[] | null; lower: Maybe[] | null; upper: Maybe[] | null }[];
}

export interface Simulation {
  series: Outcome[];
  series_count: number;
  skipped: { name: string; reason: string }[] | null;
  skipped_count: number;
}

export interface Outcome {
  name: string;
  from: string;
  to: string;
  setup: {
    model: string;
    step_seconds: number;
    lead_time_seconds: number;
    quantile: number;
    per_replica: number;
    replica_capacity: number;
    startup_seconds: number;
    min_replicas: number;
    max_replicas: number;
  };
  as_configured: Run[];
  equal_cost: Run[];
  recommendation: { forecasting_pays: boolean; policy: string; reason: string; config?: string; scaled_object: string };
  notes: string[] | null;
  traces?: { interval_seconds: number; load: Maybe[]; demand: Maybe[] };
}

export interface Run {
  policy: string;
  per_replica: number;
  scale_down_window_seconds: number;
  replica_hours: number;
  overloaded_minutes: number;
  violation_minutes: number;
  scaling_actions: number;
  ready_replicas?: Maybe[];
}
