package archive

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"sort"
	"sync"

	"github.com/promcast/promcast/internal/storage/codec"
)

var errDamaged = errors.New("damaged")

// segment is an open file. Each record and each entry of the index has its own
// checksum, so that damage costs only the records that it touches.
type segment struct {
	file *os.File
	size int64

	mu sync.Mutex
	footer
	index io.ReaderAt
	// damage is the first that was found.
	damage error
}

func openSegment(path string) (*segment, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s := &segment{file: file}
	if err := s.readEnds(); err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func (s *segment) readEnds() error {
	info, err := s.file.Stat()
	if err != nil {
		return err
	}
	if s.size = info.Size(); s.size < int64(headerBytes+footerBytes) {
		return s.rebuildIndex(errors.New("the file is truncated"))
	}
	var header [headerBytes]byte
	var end [footerBytes]byte
	if _, err := s.file.ReadAt(header[:], 0); err != nil {
		return err
	}
	if _, err := s.file.ReadAt(end[:], s.size-footerBytes); err != nil {
		return err
	}
	if string(header[:len(magic)]) != magic {
		return s.rebuildIndex(errors.New("the header is damaged"))
	}
	if found := le.Uint32(header[len(magic):]); found != version {
		return &versionError{found}
	}
	s.footer = footer{int64(le.Uint64(end[0:])), int64(le.Uint64(end[8:])), int64(le.Uint64(end[16:]))}
	if !checksumOK(end[:]) || s.records < 0 || s.records > (s.size-footerBytes)/entryBytes {
		return s.rebuildIndex(errors.New("the footer is damaged or missing"))
	}
	s.index = io.NewSectionReader(s.file, s.size-footerBytes-s.records*entryBytes, s.records*entryBytes)
	return nil
}

type versionError struct{ found uint32 }

func (e *versionError) Error() string {
	return fmt.Sprintf("the file has format version %d, perhaps from a newer promcast; this one reads version %d", e.found, version)
}

// rebuildIndex finds the records by walking from one to the next.
func (s *segment) rebuildIndex(cause error) error {
	s.noteDamage(cause)
	var index []byte
	s.footer = footer{}
	for offset := int64(headerBytes); ; {
		r, size, err := s.readRecord(offset)
		if err != nil && !errors.Is(err, errDamaged) {
			return err
		}
		if size == 0 {
			break
		}
		if err == nil {
			index = appendEntry(index, idOf(r.labels), offset)
			s.records, s.newest = s.records+1, max(s.newest, r.present)
		}
		offset += size
	}
	s.index = bytes.NewReader(index)
	return nil
}

func (s *segment) noteDamage(cause error) {
	if s.damage == nil {
		s.damage = fmt.Errorf("%s: %w", s.file.Name(), cause)
	}
}

// readRecord also returns the record's size in the file, or 0 if that cannot be told.
func (s *segment) readRecord(offset int64) (r *record, size int64, err error) {
	var length [4]byte
	if offset < 0 || offset > s.size-4 {
		return nil, 0, errDamaged
	}
	if _, err := s.file.ReadAt(length[:], offset); err != nil {
		return nil, 0, err
	}
	if size = 4 + int64(le.Uint32(length[:])) + sumBytes; size > s.size-offset {
		return nil, 0, errDamaged
	}
	frame := make([]byte, size)
	if _, err := s.file.ReadAt(frame, offset); err != nil {
		return nil, 0, err
	}
	if !checksumOK(frame) {
		return nil, size, errDamaged
	}
	r, c := &record{}, codec.Loader(frame[4:size-sumBytes])
	if r.state(c); c.Err() != nil {
		return nil, size, errDamaged
	}
	return r, size, nil
}

// entry is one line of the index.
type entry struct {
	id     seriesID
	offset int64
}

func parseEntry(raw []byte) (entry, error) {
	if !checksumOK(raw) {
		return entry{}, errDamaged
	}
	return entry{seriesID(raw[:idBytes]), int64(le.Uint64(raw[idBytes:]))}, nil
}

// between lists the entries whose IDs lie from first to last.
func (s *segment) between(first, last seriesID) ([]entry, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	entries, err := s.searchIndex(first, last)
	if errors.Is(err, errDamaged) {
		if err = s.rebuildIndex(errors.New("the index is damaged")); err == nil {
			entries, err = s.searchIndex(first, last)
		}
	}
	return entries, err
}

func (s *segment) searchIndex(first, last seriesID) (entries []entry, err error) {
	var raw [entryBytes]byte
	at := func(i int) (e entry) {
		if err == nil {
			_, err = s.index.ReadAt(raw[:], int64(i)*entryBytes)
		}
		if err == nil {
			e, err = parseEntry(raw[:])
		}
		return e
	}
	count := int(s.records)
	for i := sort.Search(count, func(i int) bool { return at(i).id.compare(first) >= 0 }); i < count; i++ {
		e := at(i)
		if err != nil || e.id.compare(last) > 0 {
			break
		}
		entries = append(entries, e)
	}
	return entries, err
}

// use hands a record to do. If the record is damaged, or do finds it so, that is noted and is no error.
func (s *segment) use(e entry, do func(*record) error) error {
	r, _, err := s.readRecord(e.offset)
	if err != nil && !errors.Is(err, errDamaged) {
		return err
	}
	if err != nil || do(r) != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.noteDamage(fmt.Errorf("the record at byte %d is damaged", e.offset))
	}
	return nil
}
