package promapi

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"

	"github.com/golang/snappy"
	"github.com/prometheus/prometheus/prompb"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/promcast/promcast/internal/query/selector"
)

const (
	chunkSamples = 120
	// listField is ReadResponse.results, and also QueryResult.timeseries.
	listField = 1
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// remoteRead builds the whole answer first, so that an error is never sent as part of a success.
func (r *request) remoteRead() (*response, error) {
	read, err := decodeRead(r.body)
	if err != nil {
		return nil, err
	}
	streamed := len(read.AcceptedResponseTypes) > 0 && read.AcceptedResponseTypes[0] == prompb.ReadRequest_STREAMED_XOR_CHUNKS
	var frames [][]byte
	var results []byte
	for i, query := range read.Queries {
		tracks, err := r.loadRead(query)
		var result []byte
		for j := 0; j < len(tracks) && err == nil; j++ {
			var encoded []byte
			if streamed {
				encoded, err = frameOf(tracks[j], i)
				frames = append(frames, encoded)
			} else {
				encoded, err = samplesOf(tracks[j])
				result = appendListed(result, encoded)
			}
			if tracks[j] = nil; err == nil {
				err = r.Check()
			}
		}
		if err != nil {
			return nil, err
		}
		results = appendListed(results, result)
	}
	if streamed {
		return &response{contentType: "application/x-streamed-protobuf; proto=prometheus.ChunkedReadResponse", parts: frames}, nil
	}
	return &response{contentType: "application/x-protobuf", encoding: "snappy", parts: [][]byte{snappy.Encode(nil, results)}}, nil
}

func decodeRead(body []byte) (*prompb.ReadRequest, error) {
	if size, err := snappy.DecodedLen(body); err == nil && size > maxBodyBytes {
		return nil, invalid("the request has %d bytes once it is unpacked, and the limit is %d", size, maxBodyBytes)
	}
	var read prompb.ReadRequest
	message, err := snappy.Decode(nil, body)
	if err == nil {
		err = read.Unmarshal(message)
	}
	if err != nil {
		return nil, invalid("the request is not a ReadRequest in a snappy block: %w", err)
	}
	if len(read.Queries) > maxSelectors {
		return nil, invalid("the request has %d queries, and the limit is %d", len(read.Queries), maxSelectors)
	}
	return &read, nil
}

var operators = map[prompb.LabelMatcher_Type]string{
	prompb.LabelMatcher_EQ: "=", prompb.LabelMatcher_NEQ: "!=", prompb.LabelMatcher_RE: "=~", prompb.LabelMatcher_NRE: "!~",
}

func (r *request) loadRead(query *prompb.Query) ([]*track, error) {
	// As text, the matchers get the limits of any selector before they are compiled.
	texts := make([]string, len(query.Matchers))
	for i, m := range query.Matchers {
		if operators[m.Type] == "" {
			return nil, invalid("a matcher has the unknown type %d", m.Type)
		}
		texts[i] = strconv.Quote(m.Name) + operators[m.Type] + strconv.Quote(m.Value)
	}
	matchers, err := selector.Parse("{" + strings.Join(texts, ",") + "}")
	if err != nil {
		return nil, invalid("%w", err)
	}
	from, to := query.StartTimestampMs, query.EndTimestampMs
	if hints := query.Hints; hints != nil && hints.EndMs != 0 {
		from, to = hints.StartMs, hints.EndMs
	}
	return r.load(matchers, window{from: from, first: from, to: to})
}

func appendListed(list, message []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(list, listField, protowire.BytesType), message)
}

func samplesOf(t *track) ([]byte, error) {
	series := prompb.TimeSeries{Labels: prompb.FromLabels(t.labels, nil), Samples: make([]prompb.Sample, len(t.points))}
	for i, point := range t.points {
		series.Samples[i] = prompb.Sample{Timestamp: point.T, Value: point.F}
	}
	return series.Marshal()
}

// frameOf puts a whole series in one frame, since Prometheus does not join the parts of one.
func frameOf(t *track, query int) ([]byte, error) {
	series := &prompb.ChunkedSeries{Labels: prompb.FromLabels(t.labels, nil)}
	for points := range slices.Chunk(t.points, chunkSamples) {
		chunk := chunkenc.NewXORChunk()
		appender, err := chunk.Appender()
		if err != nil {
			return nil, err
		}
		for _, point := range points {
			appender.Append(0, point.T, point.F)
		}
		series.Chunks = append(series.Chunks, prompb.Chunk{
			MinTimeMs: points[0].T, MaxTimeMs: points[len(points)-1].T, Type: prompb.Chunk_XOR, Data: chunk.Bytes(),
		})
	}
	message, err := (&prompb.ChunkedReadResponse{ChunkedSeries: []*prompb.ChunkedSeries{series}, QueryIndex: int64(query)}).Marshal()
	frame := binary.BigEndian.AppendUint32(binary.AppendUvarint(nil, uint64(len(message))), crc32.Checksum(message, castagnoli))
	return append(frame, message...), err
}
