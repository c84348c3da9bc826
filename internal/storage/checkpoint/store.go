// Package checkpoint keeps streams of records in files that are atomic,
// checksummed, versioned and locked against a second process.
package checkpoint

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/gofrs/flock"
)

const (
	suffix        = ".checkpoint"
	partialSuffix = suffix + ".tmp"
)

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
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), partialSuffix) {
			_ = os.Remove(filepath.Join(dir, entry.Name())) // the next write reports what is in its way
		}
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
	path := s.Path(name)
	partial := strings.TrimSuffix(path, suffix) + partialSuffix
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return 0, err
	}
	defer os.Remove(partial)
	defer file.Close()
	if err := Encode(file, produce); err != nil {
		return 0, err
	}
	info, err := file.Stat()
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return 0, err
	}
	if err := os.Rename(partial, path); err != nil {
		return 0, err
	}
	return info.Size(), s.syncDir()
}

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

// syncDir makes a rename survive a loss of power.
func (s *Store) syncDir() error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(s.dir)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
