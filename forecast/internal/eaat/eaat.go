// Package eaat is the forecaster of Ding and Gong. An empirical wavelet
// transform splits the series into three bands, which ARIMA, Autoformer and
// TPA-BiLSTM forecast.
package eaat

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/arima"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/neural"
	"github.com/promcast/promcast/internal/storage/codec"
)

// arimaSamples is how much of the low band ARIMA is fitted on.
const arimaSamples = 1024

// New builds the model "eaat".
func New(env model.Env) model.Model {
	s := neural.ReadSettings(env)
	autoformer, tpa := neural.Autoformer(s, env.Options), neural.TPABiLSTM(s, env.Options)
	span, outlierScore := env.Options.Int("eaat_window", 128, 16, 4096), env.Options.Float("eaat_outlier_score", 0.7, 0.5, 1)
	return neural.NewModel(env, s, func() neural.Windowed {
		return &method{
			span: span, outlierScore: outlierScore,
			networks: [...]cleanedBand{{band: middle, network: autoformer.New()}, {band: high, network: tpa.New()}},
			centred:  make([]float64, s.Input+span-1), band: make([]float64, s.Input), forecast: make([]float64, s.Output),
		}
	})
}

type method struct {
	span         int // of the window that is transformed
	outlierScore float64

	wavelets wavelets
	splitter splitter
	arima    arima.Params
	networks [2]cleanedBand
	// cleansNewest is set on a fit that the first release saved, so that it forecasts as it did.
	cleansNewest bool

	centred, band, forecast []float64 // scratch
}

type cleanedBand struct {
	band    int
	inliers inlierRange
	network *neural.Network
}

func (m *method) Context() int { return len(m.centred) }

// split fills into with a band of the last values. It works on their distance
// from the last one, in centred, so a constant has no rounding errors to learn.
func (m *method) split(band int, values, centred, into []float64) {
	level := values[len(values)-1]
	copy(centred, values)
	floats.AddConst(-level, centred)
	m.splitter.split(band, centred, into)
	if band == low {
		floats.AddConst(level, into)
	}
}

func (m *method) Train(ctx context.Context, past *neural.Series, round neural.Round) (err error) {
	m.wavelets, m.cleansNewest = findWavelets(past.Values, m.span), false
	m.splitter = m.wavelets.splitter(m.span)
	padded := slices.Concat(slices.Repeat(past.Values[:1], m.span-1), past.Values)
	band, centred := *past, make([]float64, len(padded))
	band.Values = make([]float64, len(past.Values))

	m.split(low, padded, centred, band.Values)
	if m.arima, err = arima.Fit(ctx, realTail(&band, arimaSamples)); err != nil {
		return err
	}
	for i := range m.networks {
		b := &m.networks[i]
		m.split(b.band, padded, centred, band.Values)
		band.Real = slices.Clone(past.Real)
		b.inliers = findInliers(realTail(&band, len(band.Values)), m.outlierScore, round.Seed)
		for j, v := range band.Values {
			band.Real[j] = band.Real[j] && b.inliers.contains(v)
		}
		b.inliers.clean(band.Values)
		if err := b.network.Train(ctx, &band, round); err != nil {
			return err
		}
	}
	return nil
}

// realTail returns at most the last count values that are real.
func realTail(s *neural.Series, count int) (values []float64) {
	for i, v := range s.Values {
		if s.Real[i] {
			values = append(values, v)
		}
	}
	return values[max(0, len(values)-count):]
}

// Forecast adds up the forecasts of the components, which is the inverse transform.
func (m *method) Forecast(values []float64, last int64, clock *neural.Clock, into []float64) {
	m.split(low, values, m.centred, m.band)
	params := m.arima
	if params.D == 0 {
		// Like the networks, it returns to the level of its input, which follows a shift.
		params.Mean = stat.Mean(m.band, nil)
	}
	params.Forecast(m.band, into)
	for _, b := range m.networks {
		m.split(b.band, values, m.centred, m.band)
		if ordinary := b.inliers.clean(m.band); m.cleansNewest {
			for i := ordinary; i < len(m.band); i++ {
				m.band[i] = m.band[ordinary-1]
			}
		}
		b.network.Forecast(m.band, last, clock, m.forecast)
		floats.Add(into, m.forecast)
	}
}

func (m *method) State(c *codec.Codec) {
	// A state of the first release lacks this mark, and starts with the count of the boundaries.
	mark := 0
	if c.Loading() {
		codec.Loader(c.Buffer()).Int(&mark)
		m.cleansNewest = mark != 0
	}
	if !m.cleansNewest {
		c.Int(&mark)
	}
	c.Floats(m.wavelets[:])
	if c.Loading() {
		if w := m.wavelets; !(0 < w[0] && w[0] < w[1] && w[1] < math.Pi) {
			c.Fail(errors.New("state holds impossible band boundaries"))
		}
		m.splitter = m.wavelets.splitter(m.span)
	}
	m.arima.State(c)
	for i := range m.networks {
		b := &m.networks[i]
		c.Float(&b.inliers.least, &b.inliers.most)
		b.network.State(c)
	}
}
