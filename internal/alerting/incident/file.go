package incident

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	// fileName is one that no forecast can have.
	fileName = "_incidents"
	// fileVersion is the first record. Each further record is an anomaly.
	fileVersion = 1
)

func (a *Anomaly) state(c *codec.Codec) {
	c.String(&a.Forecast)
	c.String(&a.Unit)
	var pairs []string
	a.Labels.Range(func(l labels.Label) { pairs = append(pairs, l.Name, l.Value) })
	codec.Length(c, &pairs, math.MaxInt32)
	for i := range pairs {
		c.String(&pairs[i])
	}
	if len(pairs)%2 != 0 {
		c.Fail(errors.New("a label has no value"))
	}
	step, start, last, state := int(a.Step/time.Second), a.Start.UnixMilli(), a.Last.UnixMilli(), int(a.State)
	c.Bounded(&step, math.MaxInt32)
	c.Int64(&start)
	c.Int64(&last)
	c.Bounded(&state, int(Gone))
	c.Float(&a.Observed, &a.Expected)
	if c.Loading() && c.Err() == nil {
		a.Labels, a.Step, a.State = labels.FromStrings(pairs...), time.Duration(step)*time.Second, State(state)
		a.Start, a.Last = time.UnixMilli(start).UTC(), time.UnixMilli(last).UTC()
	}
}

func (l *Log) save(store *checkpoint.Store) error {
	l.mutex.Lock()
	anomalies := l.copyAnomalies()
	l.mutex.Unlock()
	_, err := store.Write(fileName, func(put func([]byte) error) error {
		record := []byte{fileVersion}
		err := put(record)
		for i := 0; err == nil && i < len(anomalies); i++ {
			c := codec.Saver(record[:0])
			anomalies[i].state(c)
			record = c.Buffer()
			err = put(record)
		}
		return err
	})
	return err
}

// load keeps the records before a damaged one, since each has its own checksum.
func (l *Log) load(store *checkpoint.Store) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	begun := false
	_, err := store.Read(fileName, func(record []byte) error {
		if !begun {
			begun = true
			if record[0] != fileVersion {
				return fmt.Errorf("the incidents have version %d, perhaps from a newer promcast; this one reads version %d", record[0], fileVersion)
			}
			return nil
		}
		a, c := &Anomaly{}, codec.Loader(record)
		if a.state(c); c.Err() == nil {
			l.add(a)
		}
		return c.Err()
	})
	return err
}
