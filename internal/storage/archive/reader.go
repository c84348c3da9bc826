package archive

import (
	"bytes"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/prometheus/prometheus/model/labels"
)

// openTries bounds how often a compaction can make Open start again.
const openTries = 100

var firstID, lastID = seriesID{}, seriesID(bytes.Repeat([]byte{0xff}, idBytes))

// Reader sees an archive as it was when it was opened. It is safe for concurrent use.
type Reader struct {
	segments []*segment
	// tooNew are the errors of segments in a later format, which are left alone.
	tooNew []error
}

// Open returns a Reader, which is empty if nothing has been appended yet.
func (a *Archive) Open() (*Reader, error) {
	for range openTries {
		names, err := segmentNames(a.dir)
		if err != nil {
			return nil, err
		}
		r, err := openSegments(a.dir, names)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		// A listing is not atomic, so it may miss both a compaction's input and its output.
		if again, err := segmentNames(a.dir); err == nil && slices.Equal(again, names) {
			return r, nil
		}
		r.Close()
	}
	return nil, errors.New(a.dir + " changes too fast to be read")
}

func openSegments(dir string, names []string) (*Reader, error) {
	r := &Reader{}
	for _, name := range names {
		s, err := openSegment(filepath.Join(dir, name))
		if _, tooNew := errors.AsType[*versionError](err); tooNew {
			r.tooNew = append(r.tooNew, err)
			continue
		} else if err != nil {
			r.Close()
			return nil, err
		}
		r.segments = append(r.segments, s)
	}
	return r, nil
}

// Close releases the files.
func (r *Reader) Close() {
	for _, s := range r.segments {
		s.file.Close()
	}
}

// Damage names the files in which reads so far had to leave something out.
func (r *Reader) Damage() error {
	errs := slices.Clone(r.tooNew)
	for _, s := range r.segments {
		s.mu.Lock()
		errs = append(errs, s.damage)
		s.mu.Unlock()
	}
	return errors.Join(errs...)
}

// Newest returns the Unix time of the newest sample that is not a stale marker, or 0.
func (r *Reader) Newest() (newest int64) {
	for _, s := range r.segments {
		s.mu.Lock()
		newest = max(newest, s.newest)
		s.mu.Unlock()
	}
	return newest
}

// History returns all that is undamaged of one series; it is empty if there is nothing.
func (r *Reader) History(series labels.Labels) (h History, err error) {
	id := idOf(series)
	err = eachSeries(r.segments, id, id, func(_ seriesID, places []place) (err error) {
		_, h, err = readHistory(places)
		return err
	})
	return h, err
}

// Listing is one series of an archive.
type Listing struct {
	Labels labels.Labels
	// Seen is the Unix time at which the source last had the series.
	Seen int64
}

// List returns every series, sorted by labels. It reads the whole archive.
func (r *Reader) List() (all []Listing, err error) {
	err = eachSeries(r.segments, firstID, lastID, func(_ seriesID, places []place) error {
		var found Listing
		for _, p := range places {
			err := p.use(p.entry, func(r *record) error {
				found = Listing{r.labels, max(found.Seen, r.present)}
				return nil
			})
			if err != nil {
				return err
			}
		}
		if found.Seen > 0 {
			all = append(all, found)
		}
		return nil
	})
	slices.SortFunc(all, func(a, b Listing) int { return labels.Compare(a.Labels, b.Labels) })
	return all, err
}

// place is where a segment has a series.
type place struct {
	*segment
	entry entry
}

// eachSeries visits the series whose IDs lie from first to last, in that order.
func eachSeries(segments []*segment, first, last seriesID, visit func(seriesID, []place) error) error {
	var places []place
	for _, s := range segments {
		entries, err := s.between(first, last)
		if err != nil {
			return err
		}
		for _, e := range entries {
			places = append(places, place{s, e})
		}
	}
	slices.SortStableFunc(places, func(a, b place) int { return a.entry.id.compare(b.entry.id) })
	for len(places) > 0 {
		id, n := places[0].entry.id, 1
		for n < len(places) && places[n].entry.id == id {
			n++
		}
		if err := visit(id, places[:n]); err != nil {
			return err
		}
		places = places[n:]
	}
	return nil
}

func readHistory(places []place) (series labels.Labels, h History, err error) {
	for _, p := range places {
		err := p.use(p.entry, func(r *record) error {
			part, err := r.decode()
			series = r.labels
			h.Merge(part)
			return err
		})
		if err != nil {
			return series, History{}, err
		}
	}
	return series, h, nil
}
