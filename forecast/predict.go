package forecast

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/burst"
	"github.com/promcast/promcast/forecast/internal/demand"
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
		s.peak(&band, steps, steps)
	}
	for i, level := range quantiles {
		into[i] = s.quantile(&band, bands.NewLevel(level))
	}
	return s.predictWithEvents(steps, band.Median, quantiles, into)
}

// activeModel is the model that answers.
func (s *Series) activeModel() model.Model {
	if s.standby != nil {
		return s.standby
	}
	return s.model
}

// ownMedian is the model's median, or NaN where it cannot say.
func (s *Series) ownMedian(median float64) float64 {
	if !(math.Abs(median) <= largestValue) || s.modelMissedLast && s.standby == nil {
		return math.NaN()
	}
	return s.floored(median)
}

// served returns the median to serve in place of the model's own. Only auto gives
// way to a better baseline: a model that was chosen by name is judged on its own answers.
func (s *Series) served(own float64, ahead int) float64 {
	if s.forecaster.config.Model == autoModel {
		own = numeric.Or(s.card.Better(ahead), own)
	}
	return numeric.Or(own, s.card.Last())
}

// band sets the distribution to serve for a step, and returns the model's own median.
func (s *Series) band(band *bands.Band, ahead int) (own float64) {
	if s.bands != nil {
		own = s.ownMedian(s.activeModel().Predict(ahead))
		s.bands.Band(band, ahead, s.served(own, ahead))
		return own
	}
	*band = s.model.(model.Quantiler).Peak(ahead, ahead)
	own = s.ownMedian(band.Median)
	if served := s.served(own, ahead); served != own {
		band.Median = served
	}
	s.floor(band)
	return own
}

// peak sets band to the distribution of the highest value from one step ahead to another.
func (s *Series) peak(band *bands.Band, from, to int) {
	switch {
	case from == to:
		s.band(band, to)
	case s.bands == nil && !numeric.Known(s.card.Better(to)):
		*band = s.model.(model.Quantiler).Peak(from, to)
		s.floor(band)
	default:
		const mostSamples = 24
		var other bands.Band
		s.band(band, to)
		for ahead, stride := from, 1+(to-from)/mostSamples; ahead < to; ahead += stride {
			s.band(&other, ahead)
			band.Cover(&other)
		}
	}
}

// floor moves a median that is below zero up to it, and leaves the quantiles where they are.
func (s *Series) floor(band *bands.Band) {
	if raised := s.floored(band.Median) - band.Median; raised > 0 {
		band.Median = 0
		for i, offset := range band.Offsets {
			band.Offsets[i] = max(offset-raised, 0)
		}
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

// calibrate teaches the bands of a model that gives only a median.
func (s *Series) calibrate(value float64, learn bool) {
	if s.bands == nil {
		return
	}
	if s.bands.Observe(s.index, value, learn); numeric.Known(value) {
		s.bands.Issue(func(ahead int) float64 { return s.served(s.ownMedian(s.activeModel().Predict(ahead)), ahead) })
	}
}

// issue hands this step's forecasts to the report card, unless it is a gap, and to the burst detector.
func (s *Series) issue(sampled bool) {
	s.issueForScoring(sampled)
	var band bands.Band
	var issued [burst.Steps]burst.Band
	for i := range issued {
		switch {
		case s.result.Status&WarmingUp != 0:
			band.Median = math.NaN()
		case s.bands != nil:
			s.band(&band, i+1)
		case i > 0:
			issued[i] = issued[0]
			continue
		default:
			s.peak(&band, 1, s.burstSpan())
			// A fall that was forecast and fails to come is no burst.
			band.Median += max(s.card.Last()-band.Quantile(burstUpper), 0)
		}
		issued[i] = burst.Band{Median: band.Median, Upper: s.quantile(&band, burstUpper)}
	}
	s.burst.Issue(&issued)
}

// burstSpan is the span whose peak stands for each of the next steps, to spare runs of
// the network. Where it can, it is that of demand, and then one run serves both.
func (s *Series) burstSpan() int {
	if reach := demand.Reach(s.forecaster.lead); burst.Steps <= reach && reach <= 2*burst.Steps {
		return reach
	}
	return burst.Steps
}

// issueForScoring enters the forecasts that the report card wants.
func (s *Series) issueForScoring(sampled bool) {
	var band bands.Band
	for horizon, ahead := range s.forecaster.horizons {
		if sampled && s.card.Wants(horizon, s.history) {
			own := s.band(&band, ahead)
			s.card.Issue(horizon, numeric.Or(own, band.Median), s.quantile(&band, cardLower), band.Median, s.quantile(&band, cardUpper))
			s.noteFallback(horizon, band.Median != own)
		}
	}
	if s.fallbacks != 0 {
		s.result.Status |= Fallback
	}
}

func (s *Series) noteFallback(horizon int, fellBack bool) {
	s.fallbacks &^= 1 << horizon
	if fellBack {
		s.fallbacks |= 1 << horizon
	}
}
