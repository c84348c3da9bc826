// Package archive keeps the observed steps of each series on disk: recent ones
// in full, and older ones as the lowest, mean and highest of each hour.
//
// An archive holds the series of one expression. It is a directory of segments,
// which are written whole and never changed, so that a crash harms none and
// another process can read them at any time. docs/formats.md has the format.
package archive

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/storage/atomicfile"
)

// The endings of segments. Base segments come from the compaction that thins, and recent ones hold what came since.
const (
	baseSuffix    = ".base"
	recentSuffix  = ".recent"
	damagedSuffix = ".damaged"
)

// Archive is the history of one expression. It is safe for concurrent use, and holds no samples in memory.
type Archive struct {
	dir string

	mu   sync.Mutex
	meta meta
	// created is set once the directory and its meta file exist.
	created bool
	// sequence is the number of the newest segment; 0 until it has been looked up.
	sequence int

	compacting sync.Mutex
	baseFailed bool
}

// Dir returns the archive's directory, which exists from the first Append on.
func (a *Archive) Dir() string { return a.dir }

// Entry is new samples of one series.
type Entry struct {
	Labels labels.Labels
	// Steps were read from the source. Estimates are used only where no step was read.
	Steps, Estimates Buffer
}

// Append adds one segment. Entries may repeat what the archive has, and may be older than that.
func (a *Archive) Append(entries []Entry) error {
	type keyed struct {
		id seriesID
		*Entry
	}
	sorted := make([]keyed, 0, len(entries))
	for i := range entries {
		if e := &entries[i]; e.Steps.Len()+e.Estimates.Len() > 0 {
			sorted = append(sorted, keyed{idOf(e.Labels), e})
		}
	}
	if len(sorted) == 0 {
		return nil
	}
	slices.SortFunc(sorted, func(a, b keyed) int { return a.id.compare(b.id) })
	return a.writeSegment(recentSuffix, func(w *segmentWriter) error {
		for _, e := range sorted {
			w.add(e.id, e.Labels, &[columns]Buffer{stepsColumn: e.Steps, estimatesColumn: e.Estimates})
		}
		return nil
	})
}

func (a *Archive) writeSegment(suffix string, fill func(*segmentWriter) error) error {
	number, err := a.nextNumber()
	if err != nil {
		return err
	}
	_, err = atomicfile.Write(filepath.Join(a.dir, fmt.Sprintf("%010d%s", number, suffix)), func(file io.Writer) error {
		w := newSegmentWriter(file)
		if err := fill(w); err != nil {
			return err
		}
		return w.finish()
	})
	if err != nil {
		a.mu.Lock()
		a.created = false // in case somebody has removed the directory
		a.mu.Unlock()
	}
	return err
}

func (a *Archive) nextNumber() (int, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.created {
		if err := a.writeMeta(); err != nil {
			return 0, err
		}
	}
	if a.sequence == 0 {
		entries, err := os.ReadDir(a.dir)
		if err != nil {
			return 0, err
		}
		for _, entry := range entries {
			digits, _, _ := strings.Cut(entry.Name(), ".")
			number, _ := strconv.Atoi(digits)
			a.sequence = max(a.sequence, number)
		}
	}
	a.sequence++
	return a.sequence, nil
}

// Size returns the bytes of all its files.
func (a *Archive) Size() (size int64) {
	entries, _ := os.ReadDir(a.dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			size += info.Size()
		}
	}
	return size
}

// segmentNames lists the base segments and then the recent ones, each oldest first.
func segmentNames(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if os.IsNotExist(err) {
		return nil, nil
	}
	var names []string
	for _, entry := range entries {
		if ext := filepath.Ext(entry.Name()); ext == baseSuffix || ext == recentSuffix {
			names = append(names, entry.Name())
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(filepath.Ext(a), filepath.Ext(b)) })
	return names, err
}
