package engine

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config/canonical"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/storage/labelcodec"
)

// The records of a checkpoint are a header, and then series and the settings
// that they were learnt under. docs/formats.md lists their fields.

const (
	// maxUnixTime is in the year 9999.
	maxUnixTime = 253402300799
	// headerMark starts a header. That of format 1 starts with a length, which is never negative.
	headerMark = -2
	maxExprs   = 1 << 10
)

// The kinds of record after the header.
const (
	settingsKind = iota
	seriesKind
)

// header is the first record of a checkpoint.
type header struct {
	format1                   bool
	expr                      string
	stepSeconds               int
	absentIsZero              bool
	latencyExpr, replicasExpr string
	last                      time.Time
	// dropped counts the series that there was no room for.
	dropped        int
	historySeconds int
	continues      []string
}

func (p *plan) header(last time.Time, dropped int) header {
	return header{
		expr: p.config.Expr, stepSeconds: int(p.step / time.Second), absentIsZero: p.config.AbsentIsZero,
		latencyExpr: p.config.Scaling.LatencyExpr, replicasExpr: p.config.Scaling.ReplicasExpr,
		last: last, dropped: dropped, historySeconds: int(p.config.History / time.Second), continues: p.config.Continues,
	}
}

func (h *header) step() time.Duration { return time.Duration(h.stepSeconds) * time.Second }

func sameExpr(a, b string) bool { return a == b || canonical.Expr(a) == canonical.Expr(b) }

// inherits reports whether the series of an expression are those of the forecast, or are continued by it.
func (p *plan) inherits(expr string) bool {
	return sameExpr(expr, p.config.Expr) || slices.ContainsFunc(p.config.Continues, func(old string) bool { return sameExpr(expr, old) })
}

func (h *header) state(c *codec.Codec) {
	mark := headerMark
	if c.Loading() {
		codec.Loader(c.Buffer()).Int(&mark)
	}
	if h.format1 = mark != headerMark; !h.format1 {
		c.Int(&mark)
	}
	c.String(&h.expr)
	if c.Bounded(&h.stepSeconds, math.MaxInt32); h.stepSeconds == 0 {
		c.Fail(fmt.Errorf("state holds a step of %d seconds", h.stepSeconds))
	}
	c.Bool(&h.absentIsZero)
	c.String(&h.latencyExpr)
	c.String(&h.replicasExpr)
	timeState(c, &h.last)
	c.Bounded(&h.dropped, math.MaxInt32)
	if h.format1 {
		return
	}
	c.Bounded(&h.historySeconds, math.MaxInt32)
	codec.Length(c, &h.continues, maxExprs)
	for i := range h.continues {
		text := h.continues[i]
		if c.String(&text); c.Loading() {
			h.continues[i] = text
		}
	}
}

// timeState keeps whole seconds, and the zero time.
func timeState(c *codec.Codec, times ...*time.Time) {
	for _, t := range times {
		seconds := t.Unix()
		c.Int64(&seconds)
		if seconds < (time.Time{}).Unix() || seconds > maxUnixTime {
			c.Fail(fmt.Errorf("state holds the time %d", seconds))
		} else if c.Loading() {
			*t = unix(seconds)
		}
	}
}

// savedSettings is a forecast.Config as JSON. With it, a model can go on
// answering after a restart with other settings, until it has been replaced.
type savedSettings struct {
	forecast.Config
	Location string
}

func encodeSettings(f *forecast.Forecaster) ([]byte, error) {
	config := f.Config()
	return json.Marshal(savedSettings{config, config.Location.String()})
}

func decodeSettings(text []byte) (*forecast.Forecaster, error) {
	var saved savedSettings
	err := json.Unmarshal(text, &saved)
	if err == nil {
		saved.Config.Location, err = time.LoadLocation(saved.Location)
	}
	if err != nil {
		return nil, err
	}
	return forecast.New(saved.Config)
}

// blobs are the parts of a series' record that need more than the record to be understood.
type blobs struct {
	model, replicas, past []byte
	// settings counts the records of settings before that of the model.
	settings int
}

// commonState describes the fields that format 1 has too.
func (m *trackedSeries) commonState(c *codec.Codec, b *blobs) {
	labelcodec.State(c, &m.labels)
	timeState(c, &m.last, &m.seen, &m.result.Time, &m.result.Origin)
	c.Float(&m.result.Observed, &m.lastDemand)
	c.Bool(&m.lastBurst)
	c.Bytes(&b.replicas)
	c.Bytes(&b.model)
}

// state describes the record of a series, after its kind.
func (m *trackedSeries) state(c *codec.Codec, b *blobs) {
	m.commonState(c, b)
	c.Bytes(&b.past)
	c.Bounded(&b.settings, math.MaxInt32)
	outdated := int(m.outdated &^ otherSettings)
	if c.Bounded(&outdated, math.MaxUint8); c.Loading() {
		m.outdated = outdatedBy(outdated)
	}
	m.unread.state(c)
	m.unwritten.state(c)
	m.unarchived.State(c)
}

func finish(c *codec.Codec) error {
	if c.Err() == nil && len(c.Buffer()) > 0 {
		return fmt.Errorf("%d bytes of state are left over", len(c.Buffer()))
	}
	return c.Err()
}
