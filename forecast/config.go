package forecast

import "time"

// Config says how to forecast a series. Only Step is required.
type Config struct {
	// Step is the time between samples: whole seconds, up to a day.
	Step time.Duration
	// Horizon is the farthest that Series.Predict will be asked to look.
	Horizon time.Duration
	// StaleAfter is the age of the last sample at which a forecast is stale.
	// The default is five minutes or three steps, whichever is longer.
	StaleAfter time.Duration

	// Model is one of Models; the default is "auto".
	Model string
	// ModelOptions are the settings of the model, its members and its prefilter.
	ModelOptions map[string]string
	// Members are further models for "auto" to weigh.
	Members []string
	// Prefilter smooths what the model sees: "savgol" or a Kalman model.
	Prefilter string

	// Location is the time zone of the seasons; the default is UTC.
	Location *time.Location
	// Holidays are dates to treat as a day of the weekend and not to learn from.
	// Only the year, month and day of each count.
	Holidays []time.Time
	// Exclude lists times not to learn from.
	Exclude []TimeRange
	// Events are times of unusual load that are known as such.
	Events []Event

	// LeadTime is how far Result.Demand looks ahead; the default is five minutes.
	LeadTime time.Duration
	// DemandQuantile is the quantile that Result.Demand provisions for. If it is
	// not set, each Series finds the one that pays; see DemandBasis.
	DemandQuantile float64
	// DemandQuantileUnset is how Forecaster.Config says that its DemandQuantile of
	// 0.9 only stands in for none. With any other quantile it means nothing.
	DemandQuantileUnset bool
	// DemandAtLeastExpected keeps Result.Demand from falling below Result.Expected,
	// so that capacity is there when load returns from an outage.
	DemandAtLeastExpected bool

	// Direction is the kind of deviation that counts as an anomaly.
	Direction Direction
	// MinDeviation is the least distance from the expected value, in the
	// series' own unit, that counts as an anomaly.
	MinDeviation float64
	// MinRelativeDeviation is the same as a share of the expected value: 0.2 is 20%.
	MinRelativeDeviation float64
	// Sensitivity above 1, the default, flags more anomalies; below 1, fewer.
	Sensitivity float64
	// AcceptedChanges are times at which the series changed on purpose, as when
	// a service was retired. An anomaly that is open at such a time, or begins
	// within an hour after it, ends, and its level becomes the normal one.
	AcceptedChanges []time.Time

	// Limit, if set, is the value whose crossing Result.Limit foresees.
	Limit *Limit
}

// TimeRange runs from Start up to, but not including, End.
type TimeRange struct {
	Start, End time.Time
}

// Direction is a side of the expected value.
type Direction int

// The directions in which a series can be abnormal.
const (
	Both Direction = iota
	Up
	Down
)

// Limit is a value that a series must stay under, or over if Below is set.
type Limit struct {
	Value float64
	Below bool
}
