package remoteread

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"testing"

	"github.com/golang/snappy"
	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/prompb"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
)

func framed(payload []byte) []byte {
	frame := binary.AppendUvarint(nil, uint64(len(payload)))
	return append(binary.BigEndian.AppendUint32(frame, crc32.Checksum(payload, castagnoli)), payload...)
}

func seeds(f *testing.F) [][]byte {
	must := func(message []byte, err error) []byte {
		if err != nil {
			f.Fatal(err)
		}
		return message
	}
	name := []prompb.Label{{Name: "__name__", Value: "x"}}
	h := &histogram.Histogram{Count: 3, Sum: 2, PositiveSpans: []histogram.Span{{Length: 2}}, PositiveBuckets: []int64{1, 1}}
	messages := [][]byte{must((&prompb.ReadResponse{Results: []*prompb.QueryResult{{Timeseries: []*prompb.TimeSeries{{
		Labels: name, Samples: []prompb.Sample{{Timestamp: 1, Value: 2}}, Histograms: []prompb.Histogram{prompb.FromIntHistogram(2, h)},
	}}}}}).Marshal())}
	for encoding := chunkenc.EncXOR; encoding <= chunkenc.EncFloatHistogramST; encoding++ {
		chunk, err := chunkenc.NewEmptyChunk(encoding)
		must(nil, err)
		appender, err := chunk.Appender()
		for t := range int64(3) {
			must(nil, err)
			switch encoding {
			case chunkenc.EncXOR, chunkenc.EncXOR2:
				appender.Append(0, t, float64(t))
			case chunkenc.EncHistogram, chunkenc.EncHistogramST:
				_, _, appender, err = appender.AppendHistogram(nil, 0, t, h, true)
			default:
				_, _, appender, err = appender.AppendFloatHistogram(nil, 0, t, h.ToFloat(nil), true)
			}
		}
		messages = append(messages, must((&prompb.ChunkedReadResponse{ChunkedSeries: []*prompb.ChunkedSeries{{
			Labels: name, Chunks: []prompb.Chunk{{Type: prompb.Chunk_Encoding(encoding), Data: chunk.Bytes()}},
		}}}).Marshal()))
	}
	return messages
}

// FuzzResponse reads its input as a stream, as the payload of a sound frame, and as a message of samples.
func FuzzResponse(f *testing.F) {
	for _, message := range seeds(f) {
		f.Add(message)
		f.Add(append(framed(message), framed(message)...))
	}
	limits := Limits{Samples: 1000, Series: 10, Bytes: 1 << 16, FrameBytes: 1 << 16}
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, read := range []func(*decoder) error{
			func(d *decoder) error { return d.readStream(bytes.NewReader(input)) },
			func(d *decoder) error { return d.readStream(bytes.NewReader(framed(input))) },
			func(d *decoder) error { return d.readSamples(bytes.NewReader(snappy.Encode(nil, input))) },
		} {
			d := newDecoder(1, span{0, math.MaxInt64}, limits, &usage{})
			if read(d) != nil {
				continue
			}
			samples := 0
			for _, s := range join(d.results[0]) {
				if samples += len(s.times); !strictlyRising(s.times) || s.times[0] < 0 || samples > limits.Samples {
					t.Fatalf("%s has samples at %v", s.labels, s.times)
				}
			}
		}
	})
}
