package archive

import (
	"errors"
	"math"
	"slices"

	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/tsdb/chunkenc"

	"github.com/promcast/promcast/internal/storage/codec"
)

// chunkSamples is long enough that a chunk's head costs little, and short
// enough that one odd value, which widens the rest of its chunk, does too.
const chunkSamples = 512

const maxChunks = 1 << 24

// Sample is one step. Its value is Prometheus's stale marker where the source
// answered but lacked the series. A step that was not read has no Sample.
type Sample struct {
	Time  int64 // Unix seconds
	Value float64
}

func (s Sample) absent() bool { return value.IsStaleNaN(s.Value) }
func (s Sample) finite() bool { return !math.IsNaN(s.Value) && !math.IsInf(s.Value, 0) }

var absentValue = math.Float64frombits(value.StaleNaN)

// Buffer holds samples in Prometheus's XOR chunks until they are written. The zero value is empty.
type Buffer struct {
	chunks   []*chunkenc.XORChunk
	appender chunkenc.Appender
	samples  int
	// present is the time of the newest sample that is not a stale marker.
	first, last, present int64
}

// Add appends a sample, unless it is no later than the last one.
func (b *Buffer) Add(t int64, v float64) {
	if b.samples == 0 {
		b.first = t
	} else if t <= b.last {
		return
	}
	if b.samples%chunkSamples == 0 {
		chunk := chunkenc.NewXORChunk()
		b.chunks = append(b.chunks, chunk)
		b.appender, _ = chunk.Appender() // fails only on a chunk that has samples
	}
	b.appender.Append(0, t, v)
	b.samples, b.last = b.samples+1, t
	if !value.IsStaleNaN(v) {
		b.present = t
	}
}

// Len counts the samples.
func (b *Buffer) Len() int { return b.samples }

// Span returns the times of the first and the last sample.
func (b *Buffer) Span() (first, last int64) { return b.first, b.last }

// Samples returns a copy of them, oldest first.
func (b *Buffer) Samples() ([]Sample, error) { return decodeChunks(b.encoded(nil)) }

// State saves or loads the samples.
func (b *Buffer) State(c *codec.Codec) {
	chunks := b.encoded(nil)
	chunksState(c, &chunks)
	if !c.Loading() || c.Err() != nil {
		return
	}
	samples, err := decodeChunks(chunks)
	*b = bufferOf(samples)
	c.Fail(err)
}

func (b *Buffer) encoded(chunks [][]byte) [][]byte {
	for _, chunk := range b.chunks {
		chunks = append(chunks, chunk.Bytes())
	}
	return chunks
}

func chunksState(c *codec.Codec, chunks *[][]byte) {
	codec.Length(c, chunks, maxChunks)
	for i := range *chunks {
		c.Bytes(&(*chunks)[i])
	}
}

func decodeChunks(chunks [][]byte) (samples []Sample, err error) {
	for i, chunk := range chunks {
		if i == 1 {
			samples = slices.Grow(samples, (len(chunks)-1)*len(samples))
		}
		if samples, err = appendChunk(samples, chunk); err != nil {
			return nil, err
		}
	}
	return samples, nil
}

func bufferOf(samples []Sample) (b Buffer) {
	for _, s := range samples {
		b.Add(s.Time, s.Value)
	}
	return b
}

// appendChunk decodes a chunk onto the end of samples.
func appendChunk(samples []Sample, data []byte) ([]Sample, error) {
	if len(data) < 2 {
		return nil, errors.New("a chunk has no head")
	}
	chunk, err := chunkenc.FromData(chunkenc.EncXOR, data)
	if err != nil {
		return nil, err
	}
	it := chunk.Iterator(nil)
	for it.Next() == chunkenc.ValFloat {
		t, v := it.At()
		if len(samples) > 0 && t <= samples[len(samples)-1].Time {
			return nil, errors.New("samples are out of order")
		}
		samples = append(samples, Sample{t, v})
	}
	return samples, it.Err()
}
