package forecast

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/peak"
	"github.com/promcast/promcast/internal/config/spec"
)

// Why a peak is unknown. The errors that wrap these say more.
var (
	ErrShortHistory = errors.New("too little history")
	ErrStaleHistory = errors.New("no recent history")
)

// mostPeakAge is how long after its last whole day a PeakModel answers.
const mostPeakAge = 8 * day

// Hour sums up the samples of one hour of UTC.
type Hour struct {
	Start      time.Time
	Mean, High float64
}

// DayPeak is the highest value of a local day: the one that was seen, or its quantiles.
type DayPeak struct {
	Start  time.Time
	Values []float64
}

// PeakModel forecasts the highest value of days to months. It is independent
// of Config.Model, never changes, and is safe for concurrent use.
type PeakModel struct{ model *peak.Model }

// FitPeaks learns from the hours of one series, oldest first. It skips those
// that are excluded, not finite, or not after the one before.
func (f *Forecaster) FitPeaks(hours []Hour) *PeakModel {
	// Beyond this, sums and products of values could overflow.
	const largest = 1e150
	kept := make([]peak.Hour, 0, len(hours))
	for _, h := range hours {
		index := h.Start.Unix() / calendar.Hour
		excluded := slices.ContainsFunc(f.config.Exclude, func(r TimeRange) bool { return r.Start.Before(h.Start.Add(time.Hour)) && r.End.After(h.Start) })
		if !excluded && math.Abs(h.Mean) < largest && math.Abs(h.High) < largest && (len(kept) == 0 || index > kept[len(kept)-1].Index) {
			kept = append(kept, peak.Hour{Index: index, Mean: min(h.Mean, h.High), High: h.High})
		}
	}
	return &PeakModel{peak.Fit(calendar.New(time.Hour, f.config.Location, f.config.Holidays), kept, f.peakEvents())}
}

// peakEvents leaves out those with a Signal: nobody knows when they will come, so they are part of ordinary load.
func (f *Forecaster) peakEvents() peak.Events {
	events := peak.Events{Factor: func(unix int64) float64 {
		factor, _ := f.EventFactor(time.Unix(unix, 0))
		return factor
	}}
	for _, e := range f.config.Events {
		if e.Signal == "" {
			events.List = append(events.List, peak.Event{Name: e.Name, Start: e.Start.Unix(), End: e.End.Unix(), Announced: e.Factor != 0})
		}
	}
	return events
}

// History returns the days that the model has learnt from.
func (m *PeakModel) History() []DayPeak {
	days := make([]DayPeak, len(m.model.Days))
	for i, d := range m.model.Days {
		days[i] = DayPeak{time.Unix(d.Start, 0).UTC(), []float64{d.High}}
	}
	return days
}

// Peak returns quantiles of the highest value in the window that begins at from.
// That takes two days of history for every three of the window, and at least seven.
func (m *PeakModel) Peak(from time.Time, window time.Duration, quantiles []float64) ([]float64, error) {
	if err := m.check(from, window, quantiles); err != nil {
		return nil, err
	}
	return m.model.Peak(from.Unix(), from.Add(window).Unix(), quantiles), nil
}

// DailyPeaks is Peak for each day of the window.
func (m *PeakModel) DailyPeaks(from time.Time, window time.Duration, quantiles []float64) ([]DayPeak, error) {
	if err := m.check(from, window, quantiles); err != nil {
		return nil, err
	}
	starts, values := m.model.DailyPeaks(from.Unix(), from.Add(window).Unix(), quantiles)
	days := make([]DayPeak, len(starts))
	for i, start := range starts {
		days[i] = DayPeak{time.Unix(start, 0).UTC(), values[i]}
	}
	return days, nil
}

// Path returns a function that fills values with the quantiles of the sample
// at a time, or at the nearest one in the window. It serves one goroutine.
func (m *PeakModel) Path(from time.Time, window time.Duration, quantiles []float64) (func(t time.Time, values []float64), error) {
	if err := m.check(from, window, quantiles); err != nil {
		return nil, err
	}
	first, last := from.Unix(), from.Add(window).Unix()
	at := m.model.Path(first, last, slices.Clone(quantiles))
	return func(t time.Time, values []float64) { at(min(max(t.Unix(), first), last), values) }, nil
}

func (m *PeakModel) check(from time.Time, window time.Duration, quantiles []float64) error {
	if err := spec.PeakWindow(window); err != nil {
		return fmt.Errorf("the window is %v, but %w", window, err)
	}
	for _, q := range quantiles {
		if err := spec.Quantile(q); err != nil {
			return fmt.Errorf("a quantile is %v, but %w", q, err)
		}
	}
	days := m.model.Days
	switch needed := peak.DaysNeeded(window); {
	case len(days) < peak.LeastDays:
		return fmt.Errorf("%w: it needs %d whole days, and has %d", ErrShortHistory, needed, len(days))
	case len(days) < needed:
		return fmt.Errorf("%w: it needs %d whole days, and has %d, which is enough for %dd", ErrShortHistory, needed, len(days), len(days)*3/2)
	}
	if age := from.Sub(time.Unix(days[len(days)-1].Start, 0)); age > mostPeakAge+day {
		return fmt.Errorf("%w: the last ordinary whole day was %d days ago", ErrStaleHistory, age/day)
	}
	return nil
}
