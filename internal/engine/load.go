package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/storage/codec"
)

// loadBatch is how many records are decoded together, on all cores.
const loadBatch = 32

// errOtherData says that the saved series are not the ones that are asked for now.
var errOtherData = errors.New("the expression has changed")

// loader builds tracked series from records. Each holds its share of the memory budget.
type loader struct {
	*env
	// inMemory is set if the series are known to fit, because they were there a moment ago.
	inMemory bool
	saved    *header
	// outdated and unread are what the changes since the header mean for every series.
	outdated outdatedBy
	unread   spans
	// settings are those that the models were learnt under; nil where they are no longer valid.
	settings []*forecast.Forecaster
	loaded   []*trackedSeries
	// pending holds the records of the last series, which are not decoded yet.
	pending  [loadBatch][]byte
	nPending int
	// left counts the series that there was no room for.
	left int
}

// load returns the series of a checkpoint, sorted. After an error they hold no memory.
func (l *loader) load(produce checkpoint.Producer) (tracked []*trackedSeries, err error) {
	if err = produce(l.consume); err == nil {
		err = l.flush()
	}
	if err == nil && l.saved == nil {
		err = errors.New("the header is missing")
	}
	sortTracked(l.loaded)
	for i := 1; i < len(l.loaded) && err == nil; i++ {
		if labels.Equal(l.loaded[i-1].labels, l.loaded[i].labels) {
			err = fmt.Errorf("series %s is there twice", l.loaded[i].labels)
		}
	}
	if err != nil {
		l.release(len(l.loaded))
		return nil, err
	}
	return l.loaded, nil
}

func (l *loader) consume(record []byte) error {
	c, kind := codec.Loader(record), seriesKind
	if l.saved == nil {
		return l.consumeHeader(c)
	}
	if !l.saved.format1 {
		c.Bounded(&kind, seriesKind)
	}
	switch {
	case c.Err() != nil:
		return c.Err()
	case kind == settingsKind:
		var text []byte
		c.Bytes(&text)
		forecaster, _ := decodeSettings(text) // without them, live load is served until the replay is done
		l.settings = append(l.settings, forecaster)
		return finish(c)
	case !l.makeRoom():
		l.left++
		return nil
	}
	l.loaded = append(l.loaded, l.newTracked(labels.EmptyLabels()))
	l.pending[l.nPending] = append(l.pending[l.nPending][:0], c.Buffer()...)
	if l.nPending++; l.nPending == loadBatch {
		return l.flush()
	}
	return nil
}

func (l *loader) makeRoom() bool {
	return len(l.loaded) < l.config.MaxSeries && l.reserve(1, l.inMemory) == 1
}

func (l *loader) consumeHeader(c *codec.Codec) error {
	saved := &header{}
	saved.state(c)
	if err := finish(c); err != nil {
		return err
	}
	l.saved = saved
	if !l.inherits(saved.expr) {
		return errOtherData
	}
	if !sameExpr(saved.expr, l.config.Expr) || saved.absentIsZero != l.config.AbsentIsZero || !slices.EqualFunc(saved.continues, l.config.Continues, sameExpr) {
		l.outdated |= otherHistory
	}
	if s := l.config.Scaling; s.LatencyExpr != "" && (!sameExpr(s.LatencyExpr, saved.latencyExpr) || !sameExpr(s.ReplicasExpr, saved.replicasExpr)) {
		l.outdated |= otherPolicy
	}
	if l.archive == nil {
		return nil
	}
	// The source may have what a longer history asks for.
	if read := time.Duration(saved.historySeconds) * time.Second; read < l.config.History && !saved.format1 {
		l.unread = l.unread.with(l.step, spanOf(l.historyStart(saved.last), l.floor(saved.last.Add(-read))))
	}
	// The archive went on without this forecast, under another name.
	if l.archivedUntil().Sub(saved.last) > time.Hour+2*(l.step+l.engine.options.CheckpointInterval) {
		l.outdated |= otherHistory
	}
	return nil
}

func (l *loader) flush() error {
	var errs [loadBatch]error
	tracked := l.loaded[len(l.loaded)-l.nPending:]
	inParallel(context.Background(), len(tracked), func(i int) {
		errs[i] = safely(func() error { return l.decode(tracked[i], l.pending[i]) })
	})
	l.nPending = 0
	return cmp.Or(errs[:]...)
}

func (l *loader) decode(m *trackedSeries, record []byte) error {
	var b blobs
	c := codec.Loader(record)
	if l.saved.format1 {
		m.format1State(c, &b, l.saved.step())
		m.format1 = newFormat1Record(l, &b, record)
		b.model = nil // its conversion takes as long as a replay, so it is done in the background too
	} else {
		m.state(c, &b)
	}
	if err := finish(c); err != nil {
		return err
	}
	m.unread = m.unread.with(l.step, l.unread...)
	if err := l.restoreModel(m, &b); err != nil {
		return fmt.Errorf("series %s: %w", m.labels, err)
	}
	return nil
}

// restoreModel gives a series its saved model. One that does not fit the present
// settings keeps its own, and answers until a replay replaces it.
func (l *loader) restoreModel(m *trackedSeries, b *blobs) (err error) {
	if !m.last.IsZero() {
		m.last = l.floor(m.last)
		m.policyLast = m.last
	}
	if len(b.model) == 0 {
		l.dropModel(m)
		return nil
	}
	if m.forecaster, err = l.forecasters.For(m.labels); err != nil {
		return err
	}
	m.outdated |= l.outdated
	m.model, err = m.forecaster.Restore(b.model)
	if errors.Is(err, forecast.ErrIncompatible) && b.settings < len(l.settings) && l.settings[b.settings] != nil {
		m.forecaster, m.outdated = l.settings[b.settings], m.outdated|otherSettings
		m.model, err = m.forecaster.Restore(b.model)
	}
	if errors.Is(err, forecast.ErrIncompatible) {
		l.dropModel(m)
		return nil
	} else if err != nil {
		return err
	}
	if !m.model.Result().Time.IsZero() {
		m.result = m.model.Result()
	}
	if m.modelStep = l.step; m.outdated&otherSettings != 0 {
		m.modelStep = m.forecaster.Config().Step
	}
	m.past = newPast(m.modelStep)
	c := codec.Loader(b.past)
	m.past.state(c)
	if err := finish(c); err != nil || m.replicas == nil || len(b.replicas) == 0 || l.outdated&otherPolicy != 0 {
		return err
	}
	c = codec.Loader(b.replicas)
	m.replicas.State(c)
	return finish(c)
}
