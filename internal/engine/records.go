package engine

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"

	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	maxLabels = 1 << 12
	// maxUnixTime is in the year 9999.
	maxUnixTime = 253402300799
)

// errOtherData says that the saved series are not the ones that are asked for now.
var errOtherData = errors.New("the expression, the step or the meaning of absence has changed")

// header is the first record of a checkpoint.
type header struct {
	expr                      string
	stepSeconds               int
	absentIsZero              bool
	latencyExpr, replicasExpr string
	last                      time.Time
	// dropped counts the series that there was no room for.
	dropped int
}

func (p *plan) header(last time.Time, dropped int) header {
	return header{
		expr: canonical(p.config.Expr), stepSeconds: int(p.step / time.Second), absentIsZero: p.config.AbsentIsZero,
		latencyExpr: canonical(p.config.Scaling.LatencyExpr), replicasExpr: canonical(p.config.Scaling.ReplicasExpr),
		last: last, dropped: dropped,
	}
}

func (h header) sameData(other header) bool {
	return h.expr == other.expr && h.stepSeconds == other.stepSeconds && h.absentIsZero == other.absentIsZero
}

// canonical spells an expression so that a change of layout costs no models.
func canonical(expr string) string {
	parsed, err := parser.NewParser(parser.Options{}).ParseExpr(expr)
	if err != nil {
		return expr
	}
	return parsed.String()
}

func (h *header) state(c *codec.Codec) {
	c.String(&h.expr)
	c.Int(&h.stepSeconds)
	c.Bool(&h.absentIsZero)
	c.String(&h.latencyExpr)
	c.String(&h.replicasExpr)
	timeState(c, &h.last)
	c.Bounded(&h.dropped, math.MaxInt32)
}

// timeState keeps whole seconds, and the zero time.
func timeState(c *codec.Codec, times ...*time.Time) {
	for _, t := range times {
		seconds := t.Unix()
		c.Int64(&seconds)
		if seconds < (time.Time{}).Unix() || seconds > maxUnixTime {
			c.Fail(fmt.Errorf("state holds the time %d", seconds))
		} else if c.Loading() {
			*t = time.Unix(seconds, 0).UTC()
		}
	}
}

func labelsState(c *codec.Codec, series *labels.Labels) {
	var pairs []labels.Label
	series.Range(func(l labels.Label) { pairs = append(pairs, l) })
	codec.Length(c, &pairs, maxLabels)
	for i := range pairs {
		c.String(&pairs[i].Name)
		c.String(&pairs[i].Value)
		if max(len(pairs[i].Name), len(pairs[i].Value)) >= 1<<24 { // labels.New would panic
			c.Fail(errors.New("a label is longer than 16 MiB"))
		}
	}
	if c.Loading() && c.Err() == nil {
		*series = labels.New(pairs...)
	}
}

// blobs are the parts of a member's record that other packages fill.
type blobs struct {
	model, replicas []byte
}

// state describes the record of a member.
func (m *member) state(c *codec.Codec, b *blobs, step time.Duration) {
	labelsState(c, &m.labels)
	timeState(c, &m.last, &m.seen, &m.result.Time, &m.result.Origin)
	c.Float(&m.result.Observed, &m.lastDemand)
	c.Bool(&m.lastBurst)
	c.Bytes(&b.replicas)
	c.Bytes(&b.model)
	if len(b.model) > 0 {
		if c.Loading() {
			m.past = newPast(step)
		}
		m.past.state(c)
	}
}

// encoder turns members into records, one at a time and in the same buffers.
type encoder struct {
	*env
	blobs
	record []byte
}

// encode returns a record that is valid until the next call. A model that cannot
// be saved is left out, and relearns after a restart.
func (e *encoder) encode(m *member) []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	e.model, e.replicas = e.model[:0], e.replicas[:0]
	err := safely(func() (err error) {
		if m.model == nil {
			return nil
		}
		if m.replicas != nil {
			c := codec.Saver(e.replicas)
			m.replicas.State(c)
			e.replicas = c.Buffer()
		}
		e.model, err = m.model.AppendBinary(e.model)
		return err
	})
	if err != nil {
		e.notePanic(m, err)
		e.blobs = blobs{}
	}
	c := codec.Saver(e.record[:0])
	m.state(c, &e.blobs, e.step)
	e.record = c.Buffer()
	return e.record
}

// records lists a forecast for a checkpoint or a successor. The retired come
// last, so that they are the ones left out where there is less room. after, if
// given, sees each member once it has been handed on.
func (e *env) records(s *snapshot, after func(*member)) checkpoint.Producer {
	return func(put func([]byte) error) error {
		c, h := codec.Saver(nil), e.header(s.last, s.overMaxSeries+s.overMemory)
		h.state(c)
		if err := put(c.Buffer()); err != nil {
			return err
		}
		var served, retired []*member
		for _, m := range s.members {
			m.mu.Lock()
			if m.absence(s.last) > e.retireAfter {
				retired = append(retired, m)
			} else {
				served = append(served, m)
			}
			m.mu.Unlock()
		}
		out := encoder{env: e}
		for _, m := range append(served, retired...) {
			if err := put(out.encode(m)); err != nil {
				return err
			}
			if after != nil {
				after(m)
			}
		}
		return nil
	}
}
