// Package triggers keeps a forecast for each query that KEDA's triggers bring,
// for as long as they ask for it.
package triggers

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/config/canonical"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/query/selector"
	"github.com/promcast/promcast/internal/query/throttle"
)

// The defaults and limits. docs/keda.md states them.
const (
	DefaultMaxQueries  = 100
	DefaultForgetAfter = 24 * time.Hour

	maxQueryBytes     = 4096
	maxNamespaceBytes = 63
	maxSeries         = 100
	// At MaxQueries, a query that nobody has asked for in spareAfter gives way to a new one.
	spareAfter = time.Hour
	// spellingsPerQuery bounds the texts that are known without parsing.
	spellingsPerQuery = 10
	maxParsing        = 1024
	parseTimeout      = 5 * time.Second
)

var errNotRunning = errors.New("this replica does not run the query")

// Options set up a Set.
type Options struct {
	Logger      *slog.Logger
	MaxQueries  int
	ForgetAfter time.Duration
	// Shard runs the forecasts; nil where there are no shards. No trigger could know where a hash would put them.
	Shard *int
	// NamespaceLabel, if set, confines each query to the series that have its ScaledObject's namespace there.
	NamespaceLabel string
}

// Set is the queries of one process. It is a teams.Source, and is safe for concurrent use.
type Set struct {
	Options
	parsing *throttle.Limiter
	changed chan struct{}

	mu   sync.Mutex
	main *config.Config // nil until the first Documents
	// running is by canonical query, and spellings by the text that was given.
	running, spellings map[view.Query]*entry
	dropped            []string
}

type entry struct {
	view.Query
	name           string
	started, asked time.Time
}

// New returns a Set that takes up the saved queries at its first Documents.
func New(options Options) *Set {
	options.MaxQueries, options.ForgetAfter = cmp.Or(options.MaxQueries, DefaultMaxQueries), cmp.Or(options.ForgetAfter, DefaultForgetAfter)
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	return &Set{
		Options: options, parsing: throttle.New(throttle.Background(maxParsing, parseTimeout)), changed: make(chan struct{}, 1),
		running: map[view.Query]*entry{}, spellings: map[view.Query]*entry{},
	}
}

// ForecastOf implements view.QueryBoard.
func (s *Set) ForecastOf(ctx context.Context, query view.Query, start bool) (name string, started time.Time, err error) {
	if s.NamespaceLabel == "" {
		query.Namespace = ""
	} else if n := len(query.Namespace); n == 0 || n > maxNamespaceBytes {
		return "", time.Time{}, fmt.Errorf("%w: it must come with the namespace of its ScaledObject", view.ErrInvalidQuery)
	}
	e, main := s.bySpelling(query)
	if e == nil {
		var key view.Query
		if key, err = s.parse(ctx, query, main); err == nil {
			e, err = s.byMeaning(query, key, start)
		}
	}
	if err != nil {
		return "", time.Time{}, err
	}
	return e.name, e.started, nil
}

func (s *Set) bySpelling(query view.Query) (*entry, *config.Config) {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := s.spellings[query]
	if e != nil {
		e.asked = time.Now()
	}
	return e, s.main
}

// parse returns the canonical form of a query that can run.
func (s *Set) parse(ctx context.Context, query view.Query, main *config.Config) (key view.Query, err error) {
	if main == nil {
		return key, errNotRunning
	}
	if len(query.Expr) > maxQueryBytes {
		return key, fmt.Errorf("%w: it has %d bytes, and the limit is %d", view.ErrInvalidQuery, len(query.Expr), maxQueryBytes)
	}
	ticket, err := s.parsing.Admit(ctx)
	if err != nil {
		return key, err
	}
	defer ticket.Release()
	err = ticket.Run(func() error {
		if err := selector.CheckRegexps(query.Expr); err != nil {
			return fmt.Errorf("%w: it %w", view.ErrInvalidQuery, err)
		}
		doc := s.document(&entry{Query: query, name: "query"}, main)
		if _, err := main.ParseEntry(doc.Text, doc.Name, doc.Team); err != nil {
			return fmt.Errorf("%w: %w", view.ErrInvalidQuery, err)
		}
		key = keyOf(query)
		return nil
	})
	return key, err
}

func keyOf(query view.Query) view.Query {
	query.Expr = canonical.Expr(query.Expr)
	return query
}

func (s *Set) byMeaning(query, key view.Query, start bool) (*entry, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := s.running[key]
	if e == nil {
		if !start {
			return nil, errNotRunning
		}
		if len(s.running) >= s.MaxQueries && !s.makeRoom() {
			return nil, fmt.Errorf("promcast already runs %d queries: raise --grpc.max-queries, or give the trigger a forecast", len(s.running))
		}
		// Replicas come to the same name, so their metrics and alerts agree.
		e = &entry{Query: query, name: fmt.Sprintf("query-%.8x", sha256.Sum256([]byte(key.Namespace+" "+key.Absent+" "+key.Expr))), started: time.Now()}
		s.running[key] = e
		s.Logger.Info("Started a forecast for a KEDA trigger's query", "forecast", e.name, "query", e.Expr)
		s.notify()
	}
	if len(s.spellings) >= spellingsPerQuery*s.MaxQueries {
		clear(s.spellings)
	}
	e.asked, s.spellings[query] = time.Now(), e
	return e, nil
}

// makeRoom drops the query that was asked for longest ago, if that is spare.
func (s *Set) makeRoom() bool {
	var spare view.Query
	oldest := time.Now().Add(-spareAfter)
	for key, e := range s.running {
		if e.asked.Before(oldest) {
			spare, oldest = key, e.asked
		}
	}
	if s.running[spare] == nil {
		return false
	}
	s.drop(spare)
	return true
}

func (s *Set) drop(key view.Query) {
	e := s.running[key]
	s.Logger.Info("Dropped the forecast of a query that no KEDA trigger asks for", "forecast", e.name, "query", e.Expr, "last_asked", e.asked)
	delete(s.running, key)
	clear(s.spellings)
	s.dropped = append(s.dropped, e.name)
	s.notify()
}

func (s *Set) notify() {
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

// Run drops queries when their time is up, until ctx ends. After each batch of
// changes it calls apply with the names of the forecasts that were dropped.
func (s *Set) Run(ctx context.Context, apply func(dropped []string)) {
	ticker := time.NewTicker(min(s.ForgetAfter, time.Minute))
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			s.dropForgotten()
		case <-s.changed:
			s.mu.Lock()
			dropped := s.dropped
			s.dropped = nil
			s.mu.Unlock()
			apply(dropped)
		}
	}
}

func (s *Set) dropForgotten() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, e := range s.running {
		if time.Since(e.asked) > s.ForgetAfter {
			s.drop(key)
		}
	}
}
