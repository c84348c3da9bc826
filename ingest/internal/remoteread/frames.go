package remoteread

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"regexp"
	"slices"

	"github.com/promcast/promcast/ingest/internal/transport"
)

var errCut = errors.New("the stream was cut short")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// frameReader splits a stream into frames: a length, a checksum and a payload.
type frameReader struct {
	stream   *bufio.Reader
	maxBytes int64
	frame    []byte
}

func newFrameReader(r io.Reader, maxBytes int64) *frameReader {
	return &frameReader{stream: bufio.NewReaderSize(r, 32<<10), maxBytes: maxBytes}
}

// next returns a payload that is valid until the next call. It returns io.EOF
// only if the stream ends between frames.
func (f *frameReader) next() ([]byte, error) {
	length, err := binary.ReadUvarint(f.stream)
	if errors.Is(err, io.EOF) {
		return nil, io.EOF
	}
	if err != nil {
		return nil, broken(err, nil)
	}
	if length > uint64(f.maxBytes) {
		return nil, transport.TooLarge("a frame has %d bytes; the limit is %d", length, f.maxBytes)
	}
	f.frame = binary.AppendUvarint(f.frame[:0], length)
	head, size := len(f.frame), crc32.Size+int(length)
	f.frame = slices.Grow(f.frame, size)[:head+size]
	if n, err := io.ReadFull(f.stream, f.frame[head:]); err != nil {
		return nil, broken(err, f.frame[:head+n])
	}
	payload := f.frame[head+crc32.Size:]
	if crc32.Checksum(payload, castagnoli) != binary.BigEndian.Uint32(f.frame[head:]) {
		// If this is the text of an error, it goes on past the frame.
		rest, _ := f.stream.Peek(maxErrorText)
		return nil, broken(errors.New("a frame has a wrong checksum"), append(f.frame, rest...))
	}
	return payload, nil
}

const maxErrorText = 4 << 10

var plainText = regexp.MustCompile(`^[ -~]{8}[^\x00-\x08\x0e-\x1f]*$`)

// broken explains a bad frame. Mimir, and Prometheus before 3.16, write an error
// that happens in mid-stream where the next frame would be.
func broken(err error, frame []byte) error {
	switch {
	case plainText.Match(frame):
		return transport.Reported("the server failed in mid-stream", string(frame))
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return errCut
	}
	return fmt.Errorf("the stream broke: %w", err)
}
