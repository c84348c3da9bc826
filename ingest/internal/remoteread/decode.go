package remoteread

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/golang/snappy"
	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/prompb"
	"github.com/prometheus/prometheus/tsdb/chunkenc"

	"github.com/promcast/promcast/ingest/internal/transport"
)

// maxLabels is far above what any series has.
const maxLabels = 1000

var errEncoding = errors.New("unknown chunk encoding")

// usage is what an evaluation has fetched so far.
type usage struct{ samples, series int }

// decoder turns one response into series. A series may come out in several pieces.
type decoder struct {
	within  span
	limits  Limits
	spent   *usage
	results [][]*series
	// marked is set if the request ends with a marker, and reached while that is the last thing read.
	marked, reached bool

	// Reused from one series to the next.
	labels   labels.ScratchBuilder
	current  series
	iterator chunkenc.Iterator
}

func newDecoder(queries int, within span, limits Limits, spent *usage) *decoder {
	return &decoder{within: within, limits: limits, spent: spent, results: make([][]*series, queries)}
}

// readStream reads frames of ChunkedReadResponse.
func (d *decoder) readStream(r io.Reader) error {
	frames := newFrameReader(r, d.limits.FrameBytes)
	for {
		frame, err := frames.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := d.readFrame(frame); err != nil {
			return err
		}
	}
}

func (d *decoder) readFrame(frame []byte) error {
	_, query, err := twoFields(frame, frameSeries, frameQueryIndex)
	if err != nil {
		return err
	}
	if d.reached = d.marked && query.number == uint64(len(d.results)); d.reached {
		return nil
	}
	return eachOf(frame, frameSeries, func(message []byte) error {
		if err := eachOf(message, seriesChunks, d.readChunk); err != nil {
			return err
		}
		return d.finishSeries(query.number, message)
	})
}

func (d *decoder) readChunk(message []byte) (err error) {
	encoding, data, err := twoFields(message, chunkEncoding, chunkData)
	if err != nil {
		return err
	}
	chunk, err := chunkenc.FromData(chunkenc.Encoding(min(encoding.number, math.MaxUint8)), data.bytes)
	if err != nil {
		return fmt.Errorf("%w %d", errEncoding, encoding.number)
	}
	// Prometheus's decoders trust their input.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a chunk is damaged: %v", cause)
		}
	}()
	it := chunk.Iterator(d.iterator)
	d.iterator = it
	if chunk.Encoding() == chunkenc.EncXOR {
		err = d.addFloats(it)
	}
	for kind := it.Next(); err == nil && kind != chunkenc.ValNone; kind = it.Next() {
		if kind == chunkenc.ValFloat {
			t, v := it.At()
			err = d.add(t, v, nil)
		} else {
			t, h := it.AtFloatHistogram(&histogram.FloatHistogram{})
			err = d.add(t, 0, h)
		}
	}
	if err != nil {
		return err
	}
	if it.Err() != nil {
		return fmt.Errorf("a chunk is damaged: %v", it.Err()) //nolint:errorlint // its io.EOF is not the stream's
	}
	return nil
}

// addFloats is add for a whole chunk of floats, which is most of the cost of reading history.
func (d *decoder) addFloats(it chunkenc.Iterator) error {
	times, values := d.current.times, d.current.values
	for it.Next() != chunkenc.ValNone {
		if t, v := it.At(); t >= d.within.from && t <= d.within.to {
			times, values = append(times, t), append(values, v)
		}
	}
	added := len(times) - len(d.current.times)
	d.current.times, d.current.values = times, values
	return d.spend(added)
}

func (d *decoder) spend(samples int) error {
	if d.spent.samples += samples; d.spent.samples > d.limits.Samples {
		return transport.TooLarge("the expression reads more than %d raw samples", d.limits.Samples)
	}
	return nil
}

// readSamples reads a compressed ReadResponse.
func (d *decoder) readSamples(r io.Reader) error {
	compressed, err := io.ReadAll(r)
	if err != nil {
		return broken(err, nil)
	}
	if size, err := snappy.DecodedLen(compressed); err == nil && int64(size) > d.limits.Bytes {
		return transport.TooLarge("the response has %d bytes; the limit is %d", size, d.limits.Bytes)
	}
	response, err := snappy.Decode(nil, compressed)
	if err != nil {
		return fmt.Errorf("%w: %w", errMalformed, err)
	}
	var answered uint64
	err = eachOf(response, responseResults, func(result []byte) error {
		if answered++; d.marked && answered == uint64(len(d.results))+1 {
			answered, d.marked = answered-1, false
			return nil
		}
		return eachOf(result, resultSeries, func(message []byte) error {
			if err := eachField(message, d.readSample); err != nil {
				return err
			}
			return d.finishSeries(answered-1, message)
		})
	})
	if err == nil && answered != uint64(len(d.results)) {
		return fmt.Errorf("%w: it has %d results for %d queries", errMalformed, answered, len(d.results))
	}
	return err
}

func (d *decoder) readSample(f field) error {
	switch f.id {
	case seriesSamples:
		value, time, err := twoFields(f.bytes, sampleValue, sampleTime)
		if err != nil {
			return err
		}
		return d.add(int64(time.number), math.Float64frombits(value.number), nil)
	case seriesHistogram:
		var h prompb.Histogram
		if err := h.Unmarshal(f.bytes); err != nil {
			return fmt.Errorf("%w: %w", errMalformed, err)
		}
		return d.add(h.Timestamp, 0, h.ToFloatHistogram())
	}
	return nil
}

// add appends a float, or else a histogram, to the current series.
func (d *decoder) add(t int64, v float64, h *histogram.FloatHistogram) error {
	if t < d.within.from || t > d.within.to {
		return nil
	}
	d.current.add(t, v, h)
	if h != nil {
		return d.spend(1 + h.Size()/bytesPerSample)
	}
	return d.spend(1)
}

// finishSeries gives the samples added so far the labels in a message.
func (d *decoder) finishSeries(query uint64, message []byte) error {
	if query >= uint64(len(d.results)) {
		return fmt.Errorf("%w: it answers query %d of %d", errMalformed, query+1, len(d.results))
	}
	if len(d.current.times) == 0 {
		return nil
	}
	if d.spent.series++; d.spent.series > d.limits.Series {
		return transport.TooLarge("the expression reads more than %d raw series", d.limits.Series)
	}
	if err := d.readLabels(message); err != nil {
		return err
	}
	d.results[query] = append(d.results[query], d.current.take(d.labels.Labels()))
	return nil
}

func (d *decoder) readLabels(message []byte) error {
	d.labels.Reset()
	count := 0
	err := eachOf(message, seriesLabels, func(label []byte) error {
		name, value, err := twoFields(label, labelName, labelValue)
		if count++; count > maxLabels || len(label) >= 1<<24 {
			return fmt.Errorf("a series has more than %d labels, or one of 16 MiB", maxLabels)
		}
		if len(value.bytes) > 0 {
			d.labels.Add(string(name.bytes), string(value.bytes))
		}
		return err
	})
	d.labels.Sort()
	return err
}
