package engine

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/storage/codec"
)

// FuzzLoad damages golden checkpoints behind their checksums, so that the damage
// reaches the state of every model. It may be refused, but nothing may panic,
// neither while loading nor in the steps that follow.
func FuzzLoad(f *testing.F) {
	type sample struct {
		plan    *plan
		records [][]byte
	}
	var samples []sample
	cases := map[string]string{} // by file
	for name, settings := range goldenCases() {
		cases[filepath.Join(goldenDir, name+".checkpoint")] = settings
	}
	for name, settings := range directoryCases() {
		cases[filepath.Join(goldenDirectories, name, "f.checkpoint")] = settings
	}
	for i, path := range slices.Sorted(maps.Keys(cases)) {
		s := sample{plan: must(newPlan(parse(f, cases[path]).Forecasts[0]))}
		file := must(os.ReadFile(path))
		check(f, checkpoint.Decode(bytes.NewReader(file), int64(len(file)), func(record []byte) error {
			s.records = append(s.records, bytes.Clone(record))
			return nil
		}))
		samples = append(samples, s)
		f.Add(uint8(i), true, uint32(100+40*i), []byte{0xff, 0x7f}, false)
	}
	f.Add(uint8(0), false, uint32(3), []byte{1}, true)

	f.Fuzz(func(t *testing.T, which uint8, inSeries bool, offset uint32, patch []byte, cut bool) {
		s := samples[int(which)%len(samples)]
		records := slices.Clone(s.records)
		chosen := len(records) - 1
		if !inSeries {
			chosen = int(offset) % chosen // the header or the settings
		}
		damaged := bytes.Clone(records[chosen])
		at := int(offset) % len(damaged)
		if at += copy(damaged[at:], patch); cut {
			damaged = damaged[:at]
		}
		records[chosen] = damaged

		r := newRunner(New(Options{}), s.plan)
		err := r.takeOver(&loader{env: r.env}, func(put func([]byte) error) error {
			for _, record := range records {
				if err := put(record); err != nil {
					return err
				}
			}
			return nil
		})
		for _, m := range r.seriesSet.tracked {
			err = safely(func() error { return exercise(r, m) })
		}
		if p, ok := errors.AsType[*panicError](err); ok {
			t.Fatalf("%v\n%s", p, p.stack)
		}
	})
}

// exercise does to a series all that a running engine does, but training.
func exercise(r *runner, m *trackedSeries) error {
	if saved := m.format1; saved != nil {
		if err := saved.convert(m); err != nil {
			return err
		}
		var b blobs
		r.newTracked(m.labels).format1State(codec.Loader(saved.record), &b, r.step)
		r.estimatedHistory(&b, r.step)
	}
	r.show(m, 0)
	if m.model == nil {
		return nil
	}
	m.past.points()
	m.model.Explain()
	for range 3 {
		next := &slice{grid: ingest.Grid{Start: m.result.Time.Add(r.step), Step: r.step, Steps: 1}}
		next.live = next.grid.Start
		if err := r.feed(m, next, ingest.Series{Values: []float64{100}}); err != nil {
			return err
		}
		r.show(m, 0)
	}
	m.model.DueFit()
	return nil
}
