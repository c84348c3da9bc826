// Package auto is the default model. Cheap online experts, Kalman filters among
// them, each make a forecast. A small pretrained network weighs them and gives
// the quantiles. Nothing that it returns is learnt from, so it runs only when a
// forecast is asked for.
package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Model forecasts one series.
type Model struct {
	model.Online
	// Network is the pretrained one, unless a trainer tries another.
	Network *Network

	experts        experts
	ranges         *[ranges]rangeErrors
	autoregression autoregression
	recent         recent
	largeErrors    *largeErrors // apart, so that the Model fits a smaller allocation
	floor, cap     bound

	index   int64   // the last step, which may be a gap
	last    float64 // the last sample, its day, and whether that is a rest day
	today   int64
	resting bool

	embedded  bool // whether embedding is that of the last sample
	embedding embedding
	// The last forecast of this step, and its span.
	band     bands.Band
	from, to int
}

// New returns a Model that has seen nothing.
func New(env model.Env) *Model {
	m := &Model{Network: pretrained, experts: newExperts(env.Calendar), largeErrors: new(largeErrors), last: math.NaN()}
	m.ranges = newRanges(m.experts.perDay)
	return m
}

// Observe implements model.Model. Gaps may also be left out.
func (m *Model) Observe(index int64, value float64) { m.step(index, value, true) }

// Follow implements model.Follower.
func (m *Model) Follow(index int64, value float64) { m.step(index, value, false) }

func (m *Model) step(index int64, value float64, learn bool) {
	if m.index, m.to = index, 0; !numeric.Known(value) {
		return
	}
	e, first := &m.experts, &m.ranges[0]
	s := sample{value: numeric.Root(value), passed: 1, repeated: value == m.last, typical: first.typical()}
	if e.count > 0 {
		s.passed = float64(index - e.index)
	}
	when := e.calendar.At(index)
	e.observe(index, when, s.value, learn)
	m.floor.observe(-value, -m.last, e.longMemory)
	m.cap.observe(value, m.last, e.longMemory)
	m.last, m.today, m.resting, m.embedded = value, when.Day, when.Weekend(), false

	if shape := first.best % shapes; e.count > 1 {
		s.miss, s.away = first.miss(e), math.Abs(float64(e.offsets[slowLevel][shape])) > 4*e.typical(slowLevel, shape)
		s.spread = float64(e.now.shapes[seasonal.KindHigh] - e.now.shapes[seasonal.KindLow])
		s.change = first.start.change(e, shape)
		m.autoregression.observe(s.change)
	}
	m.recent.observe(&s, e.longMemory)
	if learn {
		m.largeErrors.observe(e, s.typical+1e-2*m.recent.extent())
	}
	m.score(learn)
}

// score compares the last sample with each range's frozen levels.
func (m *Model) score(learn bool) {
	e := &m.experts
	for i := range m.ranges {
		r := &m.ranges[i]
		// A series that starts on a holiday still needs errors.
		if e.count > 1 && (learn || r.count < 4*leastScored) && (r.every == 1 || uint32(e.count)%uint32(r.every) == 0) {
			r.score(e)
		}
		if e.index-r.frozenAt >= int64(r.span) || e.count == 1 {
			r.freeze(m)
		}
	}
}

func (m *Model) predict(a *Prediction, t *Target, from, to int) {
	if !m.embedded {
		var o Origin
		m.DescribeOrigin(&o)
		m.Network.embed(&m.embedding, &o)
		m.embedded = true
	}
	m.DescribeTarget(t, from, to)
	m.Network.predict(a, m.embedding, t)
}

// Flat reports whether the series has not moved for as long as it remembers. It is then forecast to stay.
func (m *Model) Flat() bool { return m.recent.extent() <= leastRoot }

// Peak implements model.Quantiler.
func (m *Model) Peak(from, to int) bands.Band {
	if m.Flat() {
		return bands.Band{Median: m.last}
	}
	if from != m.from || to != m.to {
		m.from, m.to = from, to
		m.forecast(&m.band, from, to)
	}
	return m.band
}

func (m *Model) forecast(band *bands.Band, from, to int) {
	var t Target
	var a Prediction
	if m.predict(&a, &t, from, to); from < to {
		m.allowForEarlyJob(&a, &t, to)
	}
	a.keepNearRecord(&t)
	// Counting from the last value keeps its digits, which a square root would lose.
	base := m.last - numeric.Square(m.experts.last)
	negligible := m.recent.negligible()
	for i, quantile := range &a.Quantiles {
		band.Offsets[i] = numeric.Clamp(base+numeric.Square(t.Centre+t.Scale*float64(quantile)), t.Floor, t.Cap)
		if math.Abs(band.Offsets[i]-m.last) < negligible {
			band.Offsets[i] = m.last
		}
	}
	band.Median = band.Offsets[bands.Middle]
	for i := range band.Offsets {
		band.Offsets[i] -= band.Median
	}
}

// Predict implements model.Model.
func (m *Model) Predict(ahead int) float64 { return m.Peak(ahead, ahead).Median }

// State implements model.Model.
func (m *Model) State(c *codec.Codec) {
	m.experts.state(c)
	for i := range m.ranges {
		m.ranges[i].state(c)
	}
	m.autoregression.state(c)
	m.recent.state(c)
	m.largeErrors.state(c)
	m.floor.state(c)
	m.cap.state(c)
	c.Index(&m.index)
	c.Float(&m.last)
	c.Int64(&m.today)
	c.Bool(&m.resting)
}
