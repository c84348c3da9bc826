package archive

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/promcast/promcast/internal/config/canonical"
	"github.com/promcast/promcast/internal/storage/atomicfile"
)

const metaFile = "meta.json"

// meta says what an archive is of. Without it the archive is still found by its directory's name.
type meta struct {
	Expr string `json:"expr"`
	// UnusedSince is when the last forecast of the expression left the configuration.
	UnusedSince time.Time `json:"unused_since,omitzero"`
}

// writeMeta needs a.mu.
func (a *Archive) writeMeta() error {
	if err := os.MkdirAll(a.dir, 0o750); err != nil {
		return err
	}
	_, err := atomicfile.Write(filepath.Join(a.dir, metaFile), func(w io.Writer) error {
		out := json.NewEncoder(w)
		out.SetEscapeHTML(false)
		return out.Encode(a.meta)
	})
	if err == nil && !a.created {
		err = atomicfile.SyncDir(filepath.Dir(a.dir))
	}
	a.created = err == nil
	return err
}

// Store is the archives of a storage path. It is safe for concurrent use.
type Store struct {
	dir string

	mu sync.Mutex
	// archives are by the canonical spelling of their expression.
	archives map[string]*Archive
}

// OpenStore finds the archives under a storage path. It writes nothing, so any process may call it.
func OpenStore(storagePath string) (*Store, error) {
	s := &Store{dir: filepath.Join(storagePath, "archive"), archives: map[string]*Archive{}}
	entries, err := os.ReadDir(s.dir)
	if err != nil && !os.IsNotExist(err) {
		return nil, err
	}
	for _, entry := range entries {
		a := &Archive{dir: filepath.Join(s.dir, entry.Name()), created: true}
		if text, err := os.ReadFile(filepath.Join(a.dir, metaFile)); err == nil && json.Unmarshal(text, &a.meta) == nil {
			s.archives[canonical.Expr(a.meta.Expr)] = a
		}
	}
	return s, nil
}

// Clean removes what interrupted writes left. Only the process that writes may call it.
func (s *Store) Clean() {
	for _, a := range s.all() {
		_ = atomicfile.Clean(a.dir, baseSuffix, recentSuffix, metaFile) // the next write reports what is wrong
	}
}

// Of returns the archive of an expression, and of every other that means the same.
func (s *Store) Of(expr string) *Archive {
	key := canonical.Expr(expr)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.archives[key] == nil {
		sum := sha256.Sum256([]byte(key))
		s.archives[key] = &Archive{dir: filepath.Join(s.dir, hex.EncodeToString(sum[:8])), meta: meta{Expr: expr}}
	}
	return s.archives[key]
}

func (s *Store) all() []*Archive {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.archives))
}

// Exprs lists the expressions that have an archive on disk.
func (s *Store) Exprs() (exprs []string) {
	for _, a := range s.all() {
		if a.Exists() {
			exprs = append(exprs, a.meta.Expr)
		}
	}
	slices.Sort(exprs)
	return exprs
}

// Exists reports whether anything has been appended.
func (a *Archive) Exists() bool {
	names, _ := segmentNames(a.dir)
	return len(names) > 0
}

// Unused is an archive that no forecast uses.
type Unused struct {
	Expr, Dir string
	Since     time.Time
}

// MarkUnused starts the time of the archives that are not in use, and stops
// that of those which are. It returns the ones that have just become unused.
func (s *Store) MarkUnused(inUse map[*Archive]bool, now time.Time) (marked []Unused, err error) {
	for _, a := range s.all() {
		a.mu.Lock()
		switch unused := !a.meta.UnusedSince.IsZero(); {
		case inUse[a] && unused:
			a.meta.UnusedSince = time.Time{}
			err = errors.Join(err, a.writeMeta())
		case !inUse[a] && !unused && a.created:
			a.meta.UnusedSince = now.UTC().Truncate(time.Second)
			err = errors.Join(err, a.writeMeta())
			marked = append(marked, Unused{a.meta.Expr, a.dir, a.meta.UnusedSince})
		}
		a.mu.Unlock()
	}
	return marked, err
}

// RemoveUnused deletes the archives that have been unused since before a time, and returns them.
func (s *Store) RemoveUnused(before time.Time) (removed []Unused, err error) {
	for _, a := range s.all() {
		a.mu.Lock()
		if since := a.meta.UnusedSince; !since.IsZero() && since.Before(before) {
			if failed := os.RemoveAll(a.dir); failed != nil {
				err = errors.Join(err, failed)
			} else {
				removed = append(removed, Unused{a.meta.Expr, a.dir, since})
				a.meta.UnusedSince, a.created = time.Time{}, false
			}
		}
		a.mu.Unlock()
	}
	return removed, err
}
