package engine

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/checkpoint"
	"github.com/promcast/promcast/internal/codec"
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
	*runner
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
func (r *runner) records(s *snapshot, after func(*member)) checkpoint.Producer {
	return func(put func([]byte) error) error {
		c, h := codec.Saver(nil), r.header(s.last, s.overMaxSeries+s.overMemory)
		h.state(c)
		if err := put(c.Buffer()); err != nil {
			return err
		}
		var served, retired []*member
		for _, m := range s.members {
			m.mu.Lock()
			if m.absence(s.last) > r.retireAfter {
				retired = append(retired, m)
			} else {
				served = append(served, m)
			}
			m.mu.Unlock()
		}
		e := encoder{runner: r}
		for _, m := range append(served, retired...) {
			if err := put(e.encode(m)); err != nil {
				return err
			}
			if after != nil {
				after(m)
			}
		}
		return nil
	}
}

// loader builds members from records. Each holds its share of the memory budget.
type loader struct {
	*runner
	// inMemory is set if the series are known to fit, because they were there a moment ago.
	inMemory bool
	saved    *header
	loaded   []*member
	relearn  bool // all of them, because the policy needs other history
	// modelled counts the members that kept their model, and left those there was no room for.
	modelled, left int
}

func (l *loader) consume(record []byte) error {
	c := codec.Loader(record)
	if l.saved == nil {
		return l.consumeHeader(c)
	}
	if !l.makeRoom() {
		l.left++
		return nil
	}
	m := l.newMember(labels.EmptyLabels())
	l.loaded = append(l.loaded, m)
	var b blobs
	m.state(c, &b, l.step)
	if err := finish(c); err != nil {
		return err
	}
	if err := safely(func() error { return l.revive(m, &b) }); err != nil {
		return fmt.Errorf("series %s: %w", m.labels, err)
	}
	return nil
}

func (l *loader) makeRoom() bool {
	switch {
	case len(l.loaded) >= l.config.MaxSeries:
		return false
	case l.inMemory:
		l.engine.memory.add(1, l.seriesBytes)
		return true
	}
	return l.engine.memory.reserve(1, l.seriesBytes) == 1
}

func (l *loader) consumeHeader(c *codec.Codec) error {
	l.saved = &header{}
	l.saved.state(c)
	if err := finish(c); err != nil {
		return err
	}
	want := l.header(l.saved.last, l.saved.dropped)
	if !want.sameData(*l.saved) {
		return errOtherData
	}
	l.relearn = want.latencyExpr != "" && want != *l.saved
	return nil
}

func (l *loader) revive(m *member, b *blobs) error {
	if len(b.model) == 0 || l.relearn {
		m.unlearn()
		return nil
	}
	model, err := l.forecaster.Restore(b.model)
	if errors.Is(err, forecast.ErrIncompatible) {
		m.unlearn()
		return nil
	} else if err != nil {
		return err
	}
	if m.model = model; !model.Result().Time.IsZero() {
		m.result = model.Result()
	}
	l.modelled++
	if m.replicas == nil || len(b.replicas) == 0 {
		return nil
	}
	c := codec.Loader(b.replicas)
	m.replicas.State(c)
	return finish(c)
}

func finish(c *codec.Codec) error {
	if c.Err() == nil && len(c.Buffer()) > 0 {
		return fmt.Errorf("%d bytes of state are left over", len(c.Buffer()))
	}
	return c.Err()
}

// load fills an empty runner from records, or leaves it empty and says why.
func (r *runner) load(inMemory bool, produce checkpoint.Producer) error {
	l := loader{runner: r, inMemory: inMemory}
	err := produce(l.consume)
	r.setMembers(l.loaded)
	if err == nil && l.saved == nil {
		err = errors.New("the header is missing")
	}
	for i := 1; i < len(r.members) && err == nil; i++ {
		if labels.Equal(r.members[i-1].labels, r.members[i].labels) {
			err = fmt.Errorf("series %s is there twice", r.members[i].labels)
		}
	}
	if err != nil {
		r.reset()
		return err
	}
	// Until a read has named the dropped series, no sum may pass for whole.
	r.last, r.overMaxSeries = l.saved.last, l.saved.dropped+l.left
	if l.modelled > 0 {
		r.survey, r.settled = nil, true
	}
	r.logger.Info("Took over saved series", "kept", l.modelled, "relearning", len(r.members)-l.modelled, "no_room", l.left, "last_step", r.last)
	return nil
}
