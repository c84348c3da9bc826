package view

import (
	"errors"
	"time"

	"github.com/promcast/promcast/forecast"
)

// Why a peak is unknown, beside the reasons of package forecast.
var (
	ErrPeakPending    = errors.New("its history is still being read")
	ErrPeakUnreadable = errors.New("its history cannot be read")
)

// PeakTable has the peaks of one forecast, which are computed apart from its steps. Reading it never waits.
type PeakTable interface {
	// PeaksOf follows Config.Peaks, and its values Config.PeakQuantiles.
	PeaksOf(*Series) []Peak
}

// Peak is the highest value within a window.
type Peak struct {
	// Values are quantiles. They are nil if Unknown says why.
	Values  []float64
	Unknown error
}

// Reason names why the peak is unknown, as forecast_peak_status does; empty if it is known.
func (p Peak) Reason() string {
	switch {
	case p.Unknown == nil:
		return ""
	case errors.Is(p.Unknown, forecast.ErrShortHistory):
		return "short_history"
	case errors.Is(p.Unknown, forecast.ErrStaleHistory):
		return "stale"
	case errors.Is(p.Unknown, ErrPeakPending):
		return "pending"
	default:
		return "unreadable"
	}
}

// Planner forecasts peaks on demand, also for a forecast that exports none.
type Planner interface {
	// Outlooks has one for each series. It fails only as the Pacer does.
	Outlooks(p Pacer, q OutlookQuery) ([]Outlook, error)
}

// OutlookQuery asks for the peaks of some series of one forecast.
type OutlookQuery struct {
	Forecast  string
	Series    []*Series
	From      time.Time
	Window    time.Duration
	Quantiles []float64
	// Daily asks for Outlook.Past and Outlook.Future.
	Daily bool
}

// Outlook is the peak of one series, and what it takes.
type Outlook struct {
	Peak
	// Replicas follow Values; nil where there is no policy, and NaN where it has no answer.
	Replicas     []float64
	Past, Future []forecast.DayPeak
}
