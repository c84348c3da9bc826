package archive

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	// mostRecent is how many recent segments make a merge due.
	mostRecent = 8
	// baseEvery is how often the whole archive is rewritten, in seconds of new data.
	baseEvery = 48 * hourSeconds
	mostParts = 1 << 16
)

// A compaction writes parts of about partBytes, and removes its input as it
// goes, so that it needs little more room than the archive. Tests lower it.
var partBytes int64 = 32 << 20

// Retention says how long samples are kept. It counts back from the newest
// sample and not from the clock, so that a wrong clock removes nothing.
type Retention struct {
	Full, Thinned time.Duration
}

// Compact merges recent segments, and every other day thins and drops what is old.
// It does nothing if neither is due. A crash leaves some samples twice, which
// is harmless. Damaged files are renamed and kept; damage says which.
func (a *Archive) Compact(ctx context.Context, keep Retention) (damage, err error) {
	if !a.compacting.TryLock() {
		return nil, nil
	}
	defer a.compacting.Unlock()
	r, err := a.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	newest := r.Newest()
	var recent []*segment
	baseIsDue := newest > 0
	for _, s := range r.segments {
		if filepath.Ext(s.file.Name()) == recentSuffix {
			recent = append(recent, s)
		}
	}
	if base := r.segments[:len(r.segments)-len(recent)]; len(base) > 0 {
		baseIsDue = slices.ContainsFunc(base, func(s *segment) bool { return newest-s.compacted >= baseEvery })
	}
	mergeIsDue := len(recent) >= mostRecent*partsFor(recent)
	switch {
	// A disk may have room for a merge and not for a base, so the two take turns once files pile up.
	case baseIsDue && (!mergeIsDue || !a.baseFailed):
		fullFrom, keepFrom := newest-int64(keep.Full.Seconds()), newest-int64(max(keep.Full, keep.Thinned).Seconds())
		err = a.rewrite(ctx, r.segments, baseSuffix, newest, func(h *History) { h.thin(fullFrom, keepFrom) })
		a.baseFailed = err != nil && ctx.Err() == nil
	case mergeIsDue:
		a.baseFailed = false
		err = a.rewrite(ctx, worthMerging(recent), recentSuffix, 0, func(*History) {})
	}
	return r.Damage(), err
}

// worthMerging leaves out the oldest segments while each is larger than all
// later ones together, so that a sample is rewritten only a few times.
func worthMerging(recent []*segment) []*segment {
	for len(recent) > mostRecent/2 && recent[0].size > sizeOf(recent[1:]) {
		recent = recent[1:]
	}
	return recent
}

func sizeOf(segments []*segment) (size int64) {
	for _, s := range segments {
		size += s.size
	}
	return size
}

// partsFor returns a power of two, so that the parts of a larger archive lie within those of a smaller.
func partsFor(segments []*segment) int {
	size, parts := sizeOf(segments), 1
	for int64(parts)*partBytes < size && parts < mostParts {
		parts *= 2
	}
	return parts
}

// partRange returns the IDs of part i of n, which split them by their first two bytes.
func partRange(i, n int) (first, last seriesID) {
	from, until := i*(mostParts/n), (i+1)*(mostParts/n)-1
	first, last = firstID, lastID
	first[0], first[1], last[0], last[1] = byte(from>>8), byte(from), byte(until>>8), byte(until)
	return first, last
}

// rewrite replaces segments by new ones that have one record for each series.
func (a *Archive) rewrite(ctx context.Context, inputs []*segment, suffix string, compacted int64, change func(*History)) error {
	inputs = slices.Clone(inputs)
	for i, parts := 0, partsFor(inputs); i < parts && len(inputs) > 0; i++ {
		first, last := partRange(i, parts)
		err := a.writeSegment(suffix, func(w *segmentWriter) error {
			w.compacted = compacted
			return eachSeries(inputs, first, last, func(id seriesID, places []place) error {
				series, h, err := readHistory(places)
				if change(&h); !h.Empty() {
					w.add(id, series, h.encode())
				}
				return errors.Join(err, ctx.Err(), w.out.Flush())
			})
		})
		if err != nil {
			return err
		}
		inputs = slices.DeleteFunc(inputs, func(s *segment) bool {
			if err != nil || !s.endsBy(last) {
				return false
			}
			err = s.discard()
			return true
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// endsBy reports whether the segment has no series after id.
func (s *segment) endsBy(id seriesID) bool {
	if s.records == 0 || id == lastID {
		return true
	}
	var raw [entryBytes]byte
	if _, err := s.index.ReadAt(raw[:], (s.records-1)*entryBytes); err != nil {
		return false
	}
	last, err := parseEntry(raw[:])
	return err == nil && last.id.compare(id) <= 0
}

// discard closes the file first, since the room of an open one is not freed.
func (s *segment) discard() error {
	s.file.Close()
	if s.damage != nil {
		return os.Rename(s.file.Name(), s.file.Name()+damagedSuffix)
	}
	return os.Remove(s.file.Name())
}
