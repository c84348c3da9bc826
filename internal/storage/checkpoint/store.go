// Package checkpoint keeps streams of records in files that are atomic,
// checksummed, versioned and locked against a second process.
package checkpoint

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"github.com/promcast/promcast/internal/storage/atomicfile"
)

const suffix = ".checkpoint"

// Store is a directory of checkpoints. Different names may be used concurrently.
type Store struct {
	dir  string
	lock *flock.Flock
}

// Open creates the directory if need be, locks it, and clears away what an
// interrupted write left there.
func Open(dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("storage path: %w", err)
	}
	store := &Store{dir: dir, lock: flock.New(filepath.Join(dir, "lock"))}
	locked, err := store.lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("locking the storage path: %w", err)
	}
	if !locked {
		return nil, fmt.Errorf("storage path %s is locked by another promcast; give each process its own", dir)
	}
	if err := atomicfile.Clean(dir, suffix); err != nil {
		return nil, errors.Join(err, store.Close())
	}
	return store, nil
}

// Close releases the lock.
func (s *Store) Close() error { return s.lock.Unlock() }

// Path returns the file of a checkpoint.
func (s *Store) Path(name string) string {
	return filepath.Join(s.dir, url.QueryEscape(name)+suffix)
}

// Write replaces a checkpoint and returns its size. After an error or a crash
// the previous one is still there.
func (s *Store) Write(name string, produce Producer) (size int64, err error) {
	return atomicfile.Write(s.Path(name), func(file io.Writer) error { return Encode(file, produce) })
}

// Names lists the checkpoints.
func (s *Store) Names() (names []string, err error) {
	entries, err := os.ReadDir(s.dir)
	for _, entry := range entries {
		if escaped, ok := strings.CutSuffix(entry.Name(), suffix); ok {
			if name, err := url.QueryUnescape(escaped); err == nil {
				names = append(names, name)
			}
		}
	}
	return names, err
}

// Rename gives a checkpoint another name.
func (s *Store) Rename(from, to string) error { return os.Rename(s.Path(from), s.Path(to)) }

// Read is Decode on a stored checkpoint. The error is fs.ErrNotExist if there is none.
func (s *Store) Read(name string, consume func(record []byte) error) (fs.FileInfo, error) {
	file, err := os.Open(s.Path(name))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return info, Decode(file, info.Size(), consume)
}

// SetAside moves a checkpoint to a name that is never written again, and returns that path.
func (s *Store) SetAside(name string) (string, error) {
	for n := 1; ; n++ {
		aside := fmt.Sprintf("%s.set-aside-%d", s.Path(name), n)
		if _, err := os.Lstat(aside); errors.Is(err, fs.ErrNotExist) {
			return aside, os.Rename(s.Path(name), aside)
		} else if err != nil {
			return "", err
		}
	}
}
