package forecast

import "time"

// Result is what one step found. A number that is not known is NaN.
type Result struct {
	// Time is the time of the step, and Origin that of the last real sample, in UTC.
	Time, Origin time.Time
	// Observed is the value of the step; NaN in a gap.
	Observed float64
	// Filtered is the last real sample without its noise, as Config.Filter estimates
	// it. It is held in a gap, a Suspect sample can only raise it, and it is NaN if there is no filter.
	Filtered float64
	// Expected, between Lower and Upper, is what was normal for this step. It
	// is fixed before the value is seen, and does not follow an incident.
	Expected, Lower, Upper float64
	// AnomalyScore is negative below Expected and positive above it.
	AnomalyScore float64
	// Anomaly holds while the series is abnormal, and Burst during a rise that
	// no forecast foresaw. Neither means anything unless Status is Ready.
	Anomaly, Burst bool
	// AnomalyStart is when the present anomaly began, in UTC; zero if there is none.
	AnomalyStart time.Time
	// Suspect is set if Observed lies so far outside the range of the last weeks
	// that no model learns from it. Further samples like it are trusted.
	Suspect bool
	// Demand is the load to provision for. It is never below Observed, unless
	// that is Suspect, above 1e12, and a million times any earlier value.
	Demand float64
	// DemandBasis says how far Demand leans on the forecast, and why.
	DemandBasis DemandBasis
	// Limit is the time left until Config.Limit.
	Limit TimeLeft
	// Samples counts the real samples seen so far.
	Samples int
	Status  Status
}

// TimeLeft is in seconds: 0 past the limit, and +Inf with no crossing in sight.
type TimeLeft struct {
	Likely, Earliest, Latest float64
}

// Status is the set of things that a forecast still lacks.
type Status uint32

// The members of a Status.
const (
	WarmingUp      Status = 1 << iota // too few samples for any forecast
	LearningDaily                     // the daily season is not yet known
	LearningWeekly                    // the weekly season is not yet known
	Training                          // "auto" answers until the model's first fit ends
	Fallback                          // a baseline answers where the model loses to it or cannot say
	Stale                             // the last sample is older than Config.StaleAfter
	// Incomplete is set by whoever feeds a Series, while the newest steps lack part of their input.
	Incomplete
)

var reasons = [...]string{"warming_up", "learning_daily", "learning_weekly", "training", "fallback", "stale", "incomplete"}

// Ready reports whether there is a usable forecast from fresh data.
func (s Status) Ready() bool { return s&(WarmingUp|Stale) == 0 }

// Reasons names the members of s, as the metric forecast_status does.
func (s Status) Reasons() []string {
	var names []string
	for bit, name := range reasons {
		if s&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// ReportCard grades the forecasts issued lately for one horizon. A grade is
// NaN until enough of them have come due.
type ReportCard struct {
	// Coverage is the share of values that the 5-95% band held.
	Coverage float64
	// Skill is 1 minus the ratio of the forecast's absolute error to that of
	// the better of "last value" and "yesterday". Above 0 is a gain.
	Skill float64
}

// Weight is one member's share of an ensemble.
type Weight struct {
	Member string
	Share  float64
}

// Wait is how much more data will clear one member of a Status.
type Wait struct {
	Reason Status
	Left   time.Duration
}

// Explanation says what a Series has learnt.
type Explanation struct {
	// Seasons are the periods in use, shortest first.
	Seasons []time.Duration
	// Waits covers WarmingUp, LearningDaily and LearningWeekly where they apply.
	Waits []Wait
}
