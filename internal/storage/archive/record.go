package archive

import (
	"bytes"
	"crypto/sha256"
	"errors"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/storage/labelcodec"
)

// The columns of a record. The last four have one sample for each Hour.
const (
	stepsColumn = iota
	estimatesColumn
	lowColumn
	meanColumn
	highColumn
	absentColumn
	columns
)

const idBytes = 16

// seriesID orders the records of a segment.
type seriesID [idBytes]byte

func (id seriesID) compare(other seriesID) int { return bytes.Compare(id[:], other[:]) }

func idOf(series labels.Labels) seriesID {
	c := codec.Saver(nil)
	labelcodec.State(c, &series)
	sum := sha256.Sum256(c.Buffer())
	return seriesID(sum[:idBytes])
}

// record is what one segment has of one series, with its samples still encoded.
type record struct {
	labels labels.Labels
	// present is the time of the newest sample that is not a stale marker.
	present int64
	chunks  [columns][][]byte
}

func (r *record) state(c *codec.Codec) {
	labelcodec.State(c, &r.labels)
	c.Int64(&r.present)
	for column := range r.chunks {
		chunksState(c, &r.chunks[column])
	}
}

func (r *record) decode() (h History, err error) {
	var samples [columns][]Sample
	for column, chunks := range r.chunks {
		if samples[column], err = decodeChunks(chunks); err != nil {
			return History{}, err
		}
	}
	low, mean, high, absent := samples[lowColumn], samples[meanColumn], samples[highColumn], samples[absentColumn]
	if len(low) != len(mean) || len(high) != len(mean) || len(absent) != len(mean) {
		return History{}, errors.New("the columns of the hours differ in length")
	}
	h = History{Steps: samples[stepsColumn], Estimates: samples[estimatesColumn], Hours: make([]Hour, len(mean))}
	for i, m := range mean {
		h.Hours[i] = Hour{Start: m.Time, Low: low[i].Value, Mean: m.Value, High: high[i].Value, Absent: absent[i].Value}
	}
	return h, nil
}

func (h *History) encode() *[columns]Buffer {
	buffers := &[columns]Buffer{stepsColumn: bufferOf(h.Steps), estimatesColumn: bufferOf(h.Estimates)}
	for _, hour := range h.Hours {
		buffers[lowColumn].Add(hour.Start, hour.Low)
		buffers[meanColumn].Add(hour.Start, hour.Mean)
		buffers[highColumn].Add(hour.Start, hour.High)
		buffers[absentColumn].Add(hour.Start, hour.Absent)
	}
	return buffers
}
