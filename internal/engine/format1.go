package engine

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"math"
	"time"

	"github.com/promcast/promcast/internal/storage/archive"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/storage/format1"
)

// A checkpoint of format 1 had no archive beside it. Its models are converted,
// what they say of the past is archived, and only then is the file replaced.

// importBatch is how many series go into one segment of the archive.
const importBatch = 128

// format1Record is a saved series whose model has not been converted yet.
type format1Record struct {
	loader *loader
	record []byte
}

func newFormat1Record(l *loader, b *blobs, record []byte) *format1Record {
	if len(b.model) == 0 {
		return nil
	}
	// Not l itself, which holds every series.
	return &format1Record{&loader{env: l.env, saved: l.saved, outdated: l.outdated}, bytes.Clone(record)}
}

// format1State loads a series' record, and leaves its past in b as format 2 has it.
func (m *trackedSeries) format1State(c *codec.Codec, b *blobs, step time.Duration) {
	if m.commonState(c, b); len(b.model) == 0 {
		return
	}
	// Format 1 had a longer fine ring, and all points in full.
	const oldFine = 144
	var last time.Time
	var values [(oldFine + coarsePoints) * columns]float32
	var flags []byte
	timeState(c, &last)
	c.Floats32(values[:])
	if c.Bytes(&flags); len(flags) != oldFine+coarsePoints {
		c.Fail(errors.New("the past has the wrong length"))
		return
	}
	p := newPast(step)
	p.last = max(last.Unix(), 0)
	move := func(from, to int) { p.setPoint(to, [columns]float32(values[from*columns:]), flags[from]) }
	for t := p.last; t > p.last-finePoints*p.step; t -= p.step {
		move(int(uint64(t/p.step)%oldFine), p.fineSlot(t))
	}
	for i := range coarsePoints {
		move(oldFine+i, finePoints+i)
	}
	saver := codec.Saver(nil)
	p.state(saver)
	b.past = saver.Buffer()
}

// convert fills a new series from the record. It gets no model if the settings have changed.
func (f *format1Record) convert(m *trackedSeries) error {
	var b blobs
	m.format1State(codec.Loader(f.record), &b, f.loader.saved.step())
	// The source may still have the samples that the old file did not keep.
	m.unwritten = m.unwritten.with(f.loader.step, spanOf(f.loader.historyStart(m.last), f.loader.floor(m.last)))
	return f.loader.restoreModel(m, &b)
}

// importFormat1 archives the past of every series in the forecast's checkpoint, under the expression that it was saved with.
func (e *env) importFormat1(ctx context.Context) error {
	var saved *header
	var entries []archive.Entry
	var writeErr error
	flush := func() error {
		if len(entries) > 0 {
			writeErr, entries = e.engine.options.Archives.Of(saved.expr).Append(entries), nil
		}
		return writeErr
	}
	_, err := e.engine.options.Store.Read(e.config.Name, func(record []byte) error {
		c := codec.Loader(record)
		if saved == nil {
			saved = &header{}
			saved.state(c)
			return c.Err()
		}
		var m trackedSeries
		var b blobs
		if m.format1State(c, &b, saved.step()); c.Err() != nil || len(b.model) == 0 {
			return c.Err()
		}
		entry := archive.Entry{Labels: m.labels}
		for _, s := range e.estimatedHistory(&b, saved.step()) {
			entry.Estimates.Add(s.Time, s.Value)
		}
		if entries = append(entries, entry); len(entries) == importBatch {
			return errors.Join(flush(), ctx.Err())
		}
		return nil
	})
	if writeErr != nil || ctx.Err() != nil || flush() != nil {
		return cmp.Or(writeErr, ctx.Err())
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		// Another try would fail too, and until one succeeds nothing is saved.
		e.setAside(err)
	}
	return nil
}

// estimatedHistory joins what the model and the page kept of a series.
func (e *env) estimatedHistory(b *blobs, step time.Duration) []archive.Sample {
	kept, err := format1.History(b.model, step, e.config.Learner.Location)
	if err != nil {
		e.logger.Warn("Cannot read the past of a saved model; only that of the page is kept", "err", err)
	}
	var shown, fromModel archive.History
	for _, s := range kept {
		fromModel.Steps = append(fromModel.Steps, archive.Sample{Time: s.Time, Value: s.Value})
	}
	past := newPast(step)
	past.state(codec.Loader(b.past))
	for _, point := range past.points() {
		// A coarse point is the peak of its half hour, so it serves only where the model kept nothing.
		if t := point.Time.Unix(); !math.IsNaN(point.Observed) && (t >= past.fineStart() || len(kept) == 0 || t < kept[0].Time) {
			shown.Steps = append(shown.Steps, archive.Sample{Time: t, Value: point.Observed})
		}
	}
	shown.Merge(fromModel)
	return shown.Steps
}
