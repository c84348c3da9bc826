package forecast

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/burst"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// The edges that the report card grades, and the one that a burst must pass.
var cardLower, cardUpper, burstUpper = bands.NewLevel(0.05), bands.NewLevel(0.95), bands.NewLevel(0.9)

// Predict returns the median at a time ahead of the last step, rounded up to
// whole steps, and writes each of the quantiles to into, which must be as long.
// All are NaN while warming up, and beyond the Forecaster's horizon.
func (s *Series) Predict(ahead time.Duration, quantiles, into []float64) float64 {
	steps := s.forecaster.steps(ahead)
	band := bands.Band{Median: math.NaN()}
	if s.result.Status&WarmingUp == 0 && steps <= s.forecaster.reach {
		s.band(&band, steps)
	}
	for i, level := range quantiles {
		into[i] = s.quantile(&band, bands.NewLevel(level))
	}
	return band.Median
}

// speaker is the model that answers.
func (s *Series) speaker() model.Model {
	if s.standby != nil {
		return s.standby
	}
	return s.model
}

// guess returns what to serve, and the model's own median. They differ where
// a baseline stands in. Only auto gives way to a better baseline: a model that
// was chosen by name is judged on its own answers.
func (s *Series) guess(ahead int) (served model.Guess, own float64) {
	served = model.GuessOf(s.speaker(), ahead)
	served.Median = s.floored(served.Median)
	own = served.Median
	if !(math.Abs(own) <= largestValue) || s.blind && s.standby == nil {
		return model.Guess{Median: s.card.Last()}, math.NaN()
	}
	if s.forecaster.config.Model == autoModel {
		served.Median = numeric.Or(s.card.Better(ahead), own)
	}
	return served, own
}

func (s *Series) band(band *bands.Band, ahead int) {
	guess, _ := s.guess(ahead)
	s.bands.Band(band, ahead, guess)
}

// peak sets band to the distribution of the highest value from one step ahead to another.
func (s *Series) peak(band *bands.Band, from, to int) {
	const mostSamples = 24
	s.band(band, to)
	var other bands.Band
	for ahead, stride := from, 1+(to-from)/mostSamples; ahead < to; ahead += stride {
		s.band(&other, ahead)
		band.Cover(&other)
	}
}

func (s *Series) quantile(band *bands.Band, level bands.Level) float64 {
	return s.floored(band.Quantile(level))
}

// floored keeps a series that has never been negative from being forecast so.
func (s *Series) floored(v float64) float64 {
	if v < 0 && !s.negative {
		return 0
	}
	return v
}

// nearBands are the forecasts for the next few steps, which every step needs.
type nearBands [burst.Steps]bands.Band

// issue enters this step's forecasts in the ledgers, unless it is a gap, and
// hands the nearest ones to the burst detector.
func (s *Series) issue(near *nearBands, sampled bool) {
	var far bands.Band
	var known [burst.Steps]bool
	for anchor, ahead := range s.forecaster.horizons {
		if !sampled || !s.bands.Issuing(anchor) {
			continue
		}
		guess, own := s.guess(ahead)
		band := &far
		if ahead <= len(near) {
			band, known[ahead-1] = &near[ahead-1], true
		}
		s.bands.Issue(band, anchor, guess)
		s.card.Issue(anchor, numeric.Or(own, guess.Median), s.quantile(band, cardLower), guess.Median, s.quantile(band, cardUpper))
		s.noteFallback(anchor, guess.Median != own)
	}
	if s.fallbacks != 0 {
		s.result.Status |= Fallback
	}
	var issued [burst.Steps]burst.Band
	for i := range near {
		if s.result.Status&WarmingUp != 0 {
			near[i] = bands.Band{Median: math.NaN()}
		} else if !known[i] {
			s.band(&near[i], i+1)
		}
		issued[i] = burst.Band{Median: near[i].Median, Upper: s.quantile(&near[i], burstUpper)}
	}
	s.burst.Issue(&issued)
}

func (s *Series) noteFallback(anchor int, fellBack bool) {
	s.fallbacks &^= 1 << anchor
	if fellBack {
		s.fallbacks |= 1 << anchor
	}
}
