package checkpoint

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"slices"
)

const (
	magic = "PROMCAST"
	// Version is the newest format that this package reads, and the one it writes.
	// All versions have the same frames, and differ in their records.
	Version = 2

	maxRecordBytes = 256 << 20
	bufferBytes    = 256 << 10
)

var (
	castagnoli   = crc32.MakeTable(crc32.Castagnoli)
	errTruncated = errors.New("the file is truncated")
)

// Producer hands each record of a checkpoint to put, which does not keep it.
type Producer func(put func(record []byte) error) error

// Encode writes a checkpoint. Each checksum covers the whole file up to it, so
// records that are lost or change places are noticed as well as damaged ones.
func Encode(w io.Writer, produce Producer) error {
	buffered := bufio.NewWriterSize(w, bufferBytes)
	sum := crc32.New(castagnoli)
	summed := io.MultiWriter(sum, buffered)
	// A bufio.Writer repeats its first error, so the last write speaks for all.
	frame := func(record []byte) error {
		_, _ = summed.Write(binary.LittleEndian.AppendUint32(nil, uint32(len(record))))
		_, _ = summed.Write(record)
		_, err := buffered.Write(binary.LittleEndian.AppendUint32(nil, sum.Sum32()))
		return err
	}
	_, _ = summed.Write(binary.LittleEndian.AppendUint32([]byte(magic), Version))
	err := produce(func(record []byte) error {
		if len(record) == 0 || len(record) > maxRecordBytes {
			return fmt.Errorf("a record has %d bytes, where 1 to %d are allowed", len(record), maxRecordBytes)
		}
		return frame(record)
	})
	if err != nil {
		return err
	}
	if err := frame(nil); err != nil {
		return err
	}
	return buffered.Flush()
}

// Decode hands each record of a checkpoint of the given size to consume, which
// must not keep it. The file is sound only if Decode returns nil.
func Decode(r io.Reader, size int64, consume func(record []byte) error) error {
	d := decoder{in: bufio.NewReaderSize(r, bufferBytes), left: size, sum: crc32.New(castagnoli)}
	if err := d.preamble(); err != nil {
		return err
	}
	for {
		offset := size - d.left
		record, err := d.record()
		if err == nil && len(record) > 0 {
			err = consume(record)
		}
		switch {
		case err != nil:
			return fmt.Errorf("record at byte %d: %w", offset, err)
		case len(record) > 0:
		case d.left > 0:
			return fmt.Errorf("%d bytes follow the end marker", d.left)
		default:
			return nil
		}
	}
}

type decoder struct {
	in   io.Reader
	left int64
	sum  hash.Hash32
	buf  []byte
}

func (d *decoder) preamble() error {
	head, err := d.take(len(magic) + 4)
	if err != nil {
		return err
	}
	d.sum.Write(head)
	if string(head[:len(magic)]) != magic {
		return errors.New("the file is not a promcast checkpoint")
	}
	if version := binary.LittleEndian.Uint32(head[len(magic):]); version < 1 || version > Version {
		return fmt.Errorf("the file has format version %d, perhaps from a newer promcast; this one reads up to version %d", version, Version)
	}
	return nil
}

func (d *decoder) record() ([]byte, error) {
	head, err := d.take(4)
	if err != nil {
		return nil, err
	}
	d.sum.Write(head)
	size := binary.LittleEndian.Uint32(head)
	if size > maxRecordBytes {
		return nil, fmt.Errorf("its length of %d bytes is over the limit of %d", size, maxRecordBytes)
	}
	body, err := d.take(int(size) + 4)
	if err != nil {
		return nil, err
	}
	d.sum.Write(body[:size])
	if d.sum.Sum32() != binary.LittleEndian.Uint32(body[size:]) {
		return nil, errors.New("the checksum does not match")
	}
	return body[:size:size], nil
}

// take returns the next n bytes, which stay valid until the next call.
func (d *decoder) take(n int) ([]byte, error) {
	if int64(n) > d.left {
		return nil, errTruncated
	}
	d.left -= int64(n)
	d.buf = slices.Grow(d.buf[:0], n)[:n]
	_, err := io.ReadFull(d.in, d.buf)
	return d.buf, err
}
