package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/storage/codec"
)

// loadBatch is how many records are decoded together, on all cores.
const loadBatch = 32

// loader builds members from records. Each holds its share of the memory budget.
type loader struct {
	*env
	// inMemory is set if the series are known to fit, because they were there a moment ago.
	inMemory bool
	saved    *header
	loaded   []*member
	relearn  bool // all of them, because the policy needs other history
	// pending holds the records of the last members, which are not decoded yet.
	pending  [loadBatch][]byte
	nPending int
	// modelled counts the members that kept their model, and left those there was no room for.
	modelled atomic.Int64
	left     int
}

func (l *loader) consume(record []byte) error {
	if l.saved == nil {
		return l.consumeHeader(codec.Loader(record))
	}
	if !l.makeRoom() {
		l.left++
		return nil
	}
	l.loaded = append(l.loaded, l.newMember(labels.EmptyLabels()))
	l.pending[l.nPending] = append(l.pending[l.nPending][:0], record...)
	if l.nPending++; l.nPending == loadBatch {
		return l.flush()
	}
	return nil
}

func (l *loader) flush() error {
	var errs [loadBatch]error
	members := l.loaded[len(l.loaded)-l.nPending:]
	inParallel(context.Background(), len(members), func(i int) { errs[i] = l.decode(members[i], l.pending[i]) })
	l.nPending = 0
	return cmp.Or(errs[:]...)
}

func (l *loader) decode(m *member, record []byte) error {
	var b blobs
	c := codec.Loader(record)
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
		l.unlearn(m)
		return nil
	}
	model, err := l.forecaster.Restore(b.model)
	if errors.Is(err, forecast.ErrIncompatible) {
		l.unlearn(m)
		return nil
	} else if err != nil {
		return err
	}
	if m.model = model; !model.Result().Time.IsZero() {
		m.result = model.Result()
	}
	l.modelled.Add(1)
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
	l := loader{env: r.env, inMemory: inMemory}
	err := produce(l.consume)
	if err == nil {
		err = l.flush()
	}
	r.roster.setMembers(l.loaded)
	if err == nil && l.saved == nil {
		err = errors.New("the header is missing")
	}
	for i := 1; i < len(r.roster.members) && err == nil; i++ {
		if labels.Equal(r.roster.members[i-1].labels, r.roster.members[i].labels) {
			err = fmt.Errorf("series %s is there twice", r.roster.members[i].labels)
		}
	}
	if err != nil {
		r.reset()
		return err
	}
	// Until a read has named the dropped series, no sum may pass for whole.
	r.roster.last, r.roster.overMaxSeries = l.saved.last, l.saved.dropped+l.left
	modelled := int(l.modelled.Load())
	if modelled > 0 {
		r.follower.survey, r.backfiller.settled = nil, true
	}
	r.logger.Info("Took over saved series", "kept", modelled, "relearning", len(r.roster.members)-modelled, "no_room", l.left, "last_step", r.roster.last)
	return nil
}
