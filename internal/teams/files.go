package teams

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/promcast/promcast/internal/config"
)

// Files is the Source of the main file's forecast_files.
type Files struct{}

// Documents implements Source. A file that several patterns match has the caps of the first.
func (Files) Documents(main *config.Config, saved []Document) (docs []Document) {
	seen := map[string]bool{}
	for _, files := range main.ForecastFiles {
		for _, path := range matches(files.Pattern, saved) {
			if seen[path] || sameFile(path, main.Path) {
				continue
			}
			doc := Document{Key: Key{File, path}, Team: config.Team{Name: path, TeamLimits: files.Limits}}
			doc.Text, doc.Err = read(path)
			seen[path], docs = true, append(docs, doc)
		}
	}
	return docs
}

// Digest changes whenever Documents would.
func (f Files) Digest(main *config.Config) (digest [sha256.Size]byte) {
	sum := sha256.New()
	for _, doc := range f.Documents(main, nil) {
		fmt.Fprintf(sum, "%q %v %d %s", doc.ID, doc.Err, len(doc.Text), doc.Text)
	}
	return [sha256.Size]byte(sum.Sum(nil))
}

func hasWildcard(pattern string) bool { return strings.ContainsAny(pattern, "*?[") }

// matches leaves out hidden files, such as those of editors and of a ConfigMap.
func matches(pattern string, saved []Document) (paths []string) {
	if !hasWildcard(pattern) {
		return []string{pattern}
	}
	root := filepath.Dir(pattern)
	for hasWildcard(root) {
		root = filepath.Dir(root)
	}
	// A folder that is gone is a fault, and does not mean that every team has left.
	if _, err := os.ReadDir(root); err != nil {
		for _, doc := range saved {
			if matched, _ := filepath.Match(pattern, doc.ID); matched && doc.Kind == File {
				paths = append(paths, doc.ID)
			}
		}
		if len(paths) == 0 {
			return []string{pattern} // reading it gives the error
		}
		return paths
	}
	all, _ := filepath.Glob(pattern) // the pattern has been checked
	for _, path := range all {
		if below, err := filepath.Rel(root, path); err == nil && !strings.Contains("/"+filepath.ToSlash(below), "/.") {
			paths = append(paths, path)
		}
	}
	return paths
}

// read follows a link only within the file's folder, as a ConfigMap needs.
func read(path string) ([]byte, error) {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	folder, err := filepath.EvalSymlinks(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	if below, err := filepath.Rel(folder, target); err != nil || !filepath.IsLocal(below) {
		return nil, errors.New(path + ": a forecast file cannot be a link out of its folder")
	}
	if info, err := os.Stat(target); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New(path + ": not a regular file")
	}
	return config.ReadFile(target)
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
