// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const partialSuffix = ".tmp"

// Write fills a file beside path, syncs it and renames it, and returns its
// size. After an error or a crash, what was at path is still there.
func Write(path string, fill func(io.Writer) error) (size int64, err error) {
	partial := path + partialSuffix
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return 0, err
	}
	defer os.Remove(partial)
	defer file.Close()
	if err := fill(file); err != nil {
		return 0, err
	}
	info, err := file.Stat()
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return 0, err
	}
	if err := os.Rename(partial, path); err != nil {
		return 0, err
	}
	return info.Size(), SyncDir(filepath.Dir(path))
}

// SyncDir makes the new names in a directory survive a loss of power.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Clean removes what interrupted writes left of the files in dir that end in one of the suffixes.
func Clean(dir string, suffixes ...string) error {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		for _, suffix := range suffixes {
			if strings.HasSuffix(entry.Name(), suffix+partialSuffix) {
				_ = os.Remove(filepath.Join(dir, entry.Name())) // the next write reports what is in its way
			}
		}
	}
	return err
}
