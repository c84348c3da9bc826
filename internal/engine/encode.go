package engine

import (
	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/storage/codec"
)

// records lists a forecast for a checkpoint or a successor. The retired come
// last, so that they are the ones left out where there is less room. after, if
// given, sees each series once it has been handed on.
func (e *env) records(s *snapshot, after func(*trackedSeries)) checkpoint.Producer {
	return func(put func([]byte) error) error {
		c, h := codec.Saver(nil), e.header(s.last, s.overMaxSeries+s.overMemory)
		h.state(c)
		if err := put(c.Buffer()); err != nil {
			return err
		}
		var served, retired []*trackedSeries
		for _, m := range s.tracked {
			m.mu.Lock()
			if e.retiredAt(m, s.last) {
				retired = append(retired, m)
			} else {
				served = append(served, m)
			}
			m.mu.Unlock()
		}
		out := encoder{env: e, put: put, settings: map[*forecast.Forecaster]int{}}
		for _, m := range append(served, retired...) {
			if err := out.write(m); err != nil {
				return err
			}
			if after != nil {
				after(m)
			}
		}
		return nil
	}
}

// encoder turns tracked series into records, one at a time and in the same buffers.
type encoder struct {
	*env
	put func([]byte) error
	// settings numbers those that have been written.
	settings map[*forecast.Forecaster]int
	blobs    blobs
	record   []byte
}

func (e *encoder) write(m *trackedSeries) error {
	if unwritten := e.encode(m); unwritten != nil {
		text, err := encodeSettings(unwritten)
		if err != nil {
			return err
		}
		c := codec.Saver(nil)
		c.Int(new(settingsKind))
		c.Bytes(&text)
		if err := e.put(c.Buffer()); err != nil {
			return err
		}
	}
	return e.put(e.record)
}

// encode fills e.record, and returns the model's settings if they are new. A
// model that cannot be saved is left out, and is rebuilt after a restart.
func (e *encoder) encode(m *trackedSeries) (unwritten *forecast.Forecaster) {
	m.mu.Lock()
	defer m.mu.Unlock()
	b := &e.blobs
	*b = blobs{model: b.model[:0], replicas: b.replicas[:0], past: b.past[:0]}
	if m.model != nil {
		if _, known := e.settings[m.forecaster]; !known {
			e.settings[m.forecaster], unwritten = len(e.settings), m.forecaster
		}
		b.settings = e.settings[m.forecaster]
		if err := safely(func() error { return m.saveModel(b) }); err != nil {
			e.notePanic(m, err)
			*b = blobs{}
		}
	}
	c := codec.Saver(e.record[:0])
	c.Int(new(seriesKind))
	m.state(c, b)
	e.record = c.Buffer()
	return unwritten
}

func (m *trackedSeries) saveModel(b *blobs) (err error) {
	if m.replicas != nil {
		c := codec.Saver(b.replicas)
		m.replicas.State(c)
		b.replicas = c.Buffer()
	}
	c := codec.Saver(b.past)
	m.past.state(c)
	b.past = c.Buffer()
	b.model, err = m.model.AppendBinary(b.model)
	return err
}
