package archive

import (
	"bufio"
	"encoding/binary"
	"hash/crc32"
	"io"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	magic = "PROMARCH"
	// version is the newest format that this package reads, and the one it writes.
	version = 1

	sumBytes    = 4
	headerBytes = len(magic) + 4
	entryBytes  = idBytes + 8 + sumBytes
	footerBytes = 3*8 + sumBytes
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

// appendSum appends the checksum of b[from:].
func appendSum(b []byte, from int) []byte {
	return le.AppendUint32(b, crc32.Checksum(b[from:], castagnoli))
}

// checksumOK reports whether b ends in the checksum of the rest.
func checksumOK(b []byte) bool {
	end := len(b) - sumBytes
	return crc32.Checksum(b[:end], castagnoli) == le.Uint32(b[end:])
}

func appendEntry(index []byte, id seriesID, offset int64) []byte {
	return appendSum(le.AppendUint64(append(index, id[:]...), uint64(offset)), len(index))
}

// footer ends a segment.
type footer struct {
	records int64
	// newest is the time of the newest sample that is not a stale marker.
	newest int64
	// compacted is the newest of the whole archive when a base segment was written.
	compacted int64
}

// segmentWriter takes records in the order of their IDs. A bufio.Writer repeats
// its first error, so finish speaks for all writes.
type segmentWriter struct {
	footer
	out    *bufio.Writer
	offset int64
	index  []byte
	record record
	frame  []byte
}

func newSegmentWriter(file io.Writer) *segmentWriter {
	w := &segmentWriter{out: bufio.NewWriterSize(file, 64<<10)}
	w.write(le.AppendUint32([]byte(magic), version))
	return w
}

func (w *segmentWriter) write(b []byte) {
	_, _ = w.out.Write(b)
	w.offset += int64(len(b))
}

func (w *segmentWriter) add(id seriesID, series labels.Labels, buffers *[columns]Buffer) {
	r := &w.record
	r.labels, r.present = series, max(buffers[stepsColumn].present, buffers[estimatesColumn].present, buffers[meanColumn].present)
	for column := range buffers {
		r.chunks[column] = buffers[column].encoded(r.chunks[column][:0])
	}
	c := codec.Saver(le.AppendUint32(w.frame[:0], 0))
	r.state(c)
	le.PutUint32(c.Buffer(), uint32(len(c.Buffer())-4))
	w.frame = appendSum(c.Buffer(), 0)

	w.index = appendEntry(w.index, id, w.offset)
	w.records, w.newest = w.records+1, max(w.newest, r.present)
	w.write(w.frame)
}

func (w *segmentWriter) finish() error {
	w.write(w.index)
	var end []byte
	for _, field := range []int64{w.records, w.newest, w.compacted} {
		end = le.AppendUint64(end, uint64(field))
	}
	w.write(appendSum(end, 0))
	return w.out.Flush()
}
