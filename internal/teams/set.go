// Package teams joins the forecasts of the main file with those that others
// write: forecast files, Kubernetes resources and KEDA triggers. A mistake in
// one of them is reported for that one alone, and its last good version runs on.
package teams

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/storage/checkpoint"
)

// Kind says where a Document comes from.
type Kind string

// The kinds of Document. Stored files hold these words.
const (
	File     Kind = "file"
	Resource Kind = "resource"
	Trigger  Kind = "trigger"
)

// Key names a Document.
type Key struct {
	Kind Kind
	// ID is a file's path, or a resource's namespace/name.
	ID string
}

// Document is the present text of a forecast file, or of one entry of forecasts.
type Document struct {
	Key
	Team config.Team
	// Name is that of an entry's forecast; empty for a file.
	Name string
	Text []byte
	// Err is why there is no text.
	Err error
}

// Source gives the documents of one kind. It answers from memory or local files.
type Source interface {
	// Documents may use saved, the last good documents of every kind, while it knows no better.
	Documents(main *config.Config, saved []Document) []Document
}

// Status is how a Document is doing.
type Status struct {
	Key
	// Error is why the present text does not run; empty if it does.
	Error string
	// Forecasts names those that run, which after an error are of the last good version.
	Forecasts []string
	// Text is the one that was judged.
	Text []byte
}

// Options set up a Set. All may be left out.
type Options struct {
	Logger *slog.Logger
	// Store keeps the last good versions across restarts.
	Store *checkpoint.Store
	// Check says why a valid forecast cannot run here.
	Check func(*config.Forecast) error
}

// Set remembers the documents from one Join to the next. It is safe for concurrent use.
type Set struct {
	Options
	statuses atomic.Pointer[[]Status]

	mu      sync.Mutex
	known   map[Key]*known
	unsaved bool
}

// known is the newest version of a document, and the last that ran.
type known struct {
	newest, good version
	reported     string
}

// version is a document, and what it came to under one main file.
type version struct {
	Document
	main      *config.Config
	forecasts []*config.Forecast
	err       error
}

// NewSet returns a Set that knows what its store holds.
func NewSet(options Options) *Set {
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	s := &Set{Options: options, known: map[Key]*known{}}
	s.statuses.Store(&[]Status{})
	s.restore()
	return s
}

// Statuses lists the documents of the last Join, by kind and ID.
func (s *Set) Statuses() []Status { return *s.statuses.Load() }

// Join returns main with the forecasts of the sources added. A forecast whose
// document and main file have not changed is the same pointer as before.
func (s *Set) Join(main *config.Config, sources ...Source) *config.Config {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := s.update(main, sources)
	owners := map[string]string{}
	for _, f := range main.Forecasts {
		owners[nameKey(f)] = "the main file"
	}
	// A name stays with the document that runs it, for as long as that wants it.
	for _, k := range all {
		for _, f := range k.good.forecasts {
			wanted := k.newest.err != nil || slices.ContainsFunc(k.newest.forecasts, func(n *config.Forecast) bool { return nameKey(n) == nameKey(f) })
			if wanted && owners[nameKey(f)] == "" {
				owners[nameKey(f)] = k.owner()
			}
		}
	}
	joined, statuses, counts := *main, make([]Status, len(all)), map[string]int{}
	joined.Forecasts = slices.Clone(main.Forecasts)
	for i, k := range all {
		statuses[i] = Status{Key: k.newest.Key, Text: k.newest.Text}
		if err := cmp.Or(k.newest.err, k.clash(owners), k.overLimit(counts, len(joined.Forecasts))); err != nil {
			statuses[i].Error = err.Error()
		} else {
			s.unsaved = s.unsaved || !bytes.Equal(k.good.Text, k.newest.Text)
			k.good = k.newest
		}
		for _, f := range k.good.forecasts {
			if owner := owners[nameKey(f)]; owner == "" || owner == k.owner() {
				owners[nameKey(f)] = k.owner()
				counts[f.Team.Name]++
				joined.Forecasts, statuses[i].Forecasts = append(joined.Forecasts, f), append(statuses[i].Forecasts, f.Name)
			}
		}
		s.report(k, statuses[i])
	}
	s.statuses.Store(&statuses)
	s.save(all)
	return &joined
}

// update takes in the present documents, forgets the rest, and returns them in order.
func (s *Set) update(main *config.Config, sources []Source) []*known {
	var saved []Document
	for _, k := range s.known {
		if k.good.Text != nil {
			saved = append(saved, k.good.Document)
		}
	}
	next := map[Key]*known{}
	for _, source := range sources {
		for _, doc := range source.Documents(main, saved) {
			k := cmp.Or(s.known[doc.Key], &known{})
			next[doc.Key], k.newest = k, s.build(doc, main, k.newest)
			if k.good.Text == nil || k.newest.err == nil && bytes.Equal(k.good.Text, doc.Text) && k.good.main != nil {
				continue
			}
			// The last good text takes on the main file's new defaults and caps, if it can. A lower max_forecasts stops none.
			doc.Text, doc.Err, doc.Team.MaxForecasts = k.good.Text, nil, 0
			if rebuilt := s.build(doc, main, k.good); rebuilt.err == nil {
				k.good = rebuilt
			}
		}
	}
	for key := range s.known {
		s.unsaved = s.unsaved || next[key] == nil
	}
	s.known = next
	return slices.SortedFunc(maps.Values(next), func(a, b *known) int {
		return cmp.Or(cmp.Compare(a.newest.Kind, b.newest.Kind), cmp.Compare(a.newest.ID, b.newest.ID))
	})
}

// build parses a document, unless it is the same as before.
func (s *Set) build(doc Document, main *config.Config, before version) version {
	if doc.Err == nil && before.Err == nil && before.main == main && before.Team == doc.Team && bytes.Equal(before.Text, doc.Text) {
		return before
	}
	v := version{Document: doc, main: main, err: doc.Err}
	switch {
	case v.err != nil:
	case doc.Name == "":
		v.forecasts, v.err = main.ParseTeamFile(doc.Text, doc.Team)
	default:
		v.forecasts, v.err = main.ParseEntry(doc.Text, doc.Name, doc.Team)
	}
	for i := 0; i < len(v.forecasts) && s.Check != nil; i++ {
		if err := s.Check(v.forecasts[i]); err != nil {
			v.err, v.forecasts = fmt.Errorf("forecast %q: %w", v.forecasts[i].Name, err), nil
		}
	}
	return v
}

// nameKey ignores case, as KEDA and some file systems do.
func nameKey(f *config.Forecast) string { return strings.ToLower(f.Name) }

func (k *known) owner() string { return fmt.Sprintf("the %s %s", k.newest.Kind, k.newest.ID) }

func (k *known) clash(owners map[string]string) error {
	var errs []error
	for _, f := range k.newest.forecasts {
		if owner := owners[nameKey(f)]; owner != "" && owner != k.owner() {
			errs = append(errs, fmt.Errorf("the name %q is taken by %s", f.Name, owner))
		}
	}
	return errors.Join(errs...)
}

// overLimit lets a document keep as many forecasts as it runs.
func (k *known) overLimit(counts map[string]int, total int) error {
	team, own := k.newest.Team, len(k.newest.forecasts)
	switch {
	case own <= len(k.good.forecasts):
	case team.MaxForecasts > 0 && counts[team.Name]+own > team.MaxForecasts:
		return fmt.Errorf("%s already has its max_forecasts of %d", team.Name, team.MaxForecasts)
	case total+own > config.MaxForecasts:
		return fmt.Errorf("there would be more than the limit of %d forecasts in all", config.MaxForecasts)
	}
	return nil
}

func (s *Set) report(k *known, status Status) {
	switch logger := s.Logger.With(string(status.Kind), status.ID); status.Error {
	case k.reported:
	case "":
		logger.Info("Loaded the forecasts after an error", "forecasts", len(status.Forecasts))
	default:
		logger.Error("Cannot load these forecasts; their last good version runs, if there is one", "running", len(status.Forecasts), "err", status.Error)
	}
	k.reported = status.Error
}
