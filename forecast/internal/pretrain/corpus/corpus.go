// Package corpus reads the real series that the networks are trained on.
//
// A corpus is a folder of files SOURCE/NAME.csv or SOURCE/NAME.csv.gz, with the
// columns timestamp (Unix seconds) and value. An optional windows.csv has the
// columns trace (SOURCE/NAME), kind (labelled or incident), first and last.
package corpus

import (
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const mostSteps = 10_000_000

// Series is evenly spaced. NaN marks a gap.
type Series struct {
	Source, Name string
	First        int64 // the index of the first step: Unix seconds over Step
	Step         int   // in seconds
	Values       []float64
	// Labelled is the part that the publisher labelled at all, and Incidents what they marked there.
	Labelled, Incidents []Window
}

// Window runs from one position in Values to another, inclusive.
type Window struct{ First, Last int }

// Load reads every series of a corpus, in the order of their paths.
func Load(folder string) ([]Series, error) {
	paths, err := fs.Glob(os.DirFS(folder), "*/*.csv*")
	if err != nil || len(paths) == 0 {
		return nil, errors.Join(fmt.Errorf("%s has no files SOURCE/NAME.csv or SOURCE/NAME.csv.gz", folder), err)
	}
	all, byName := make([]Series, len(paths)), map[string]*Series{}
	for i, path := range paths {
		s := &all[i]
		name, _, _ := strings.Cut(path, ".csv")
		s.Source, s.Name, _ = strings.Cut(name, "/")
		if err := s.read(filepath.Join(folder, path)); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		byName[name] = s
	}
	if err := readWindows(filepath.Join(folder, "windows.csv"), byName); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("windows.csv: %w", err)
	}
	return all, nil
}

func (s *Series) read(path string) error {
	var times []int64
	var values []float64
	step := int64(math.MaxInt64)
	err := eachRow(path, 2, func(cells []string) error {
		at, badTime := strconv.ParseInt(cells[0], 10, 64)
		value, badValue := strconv.ParseFloat(cells[1], 64)
		if len(times) > 0 {
			step = min(step, at-times[len(times)-1])
		}
		if math.IsInf(value, 0) {
			value = math.NaN()
		}
		times, values = append(times, at), append(values, value)
		return errors.Join(badTime, badValue)
	})
	switch {
	case err != nil:
		return err
	case step < 1 || step > calendar.Day || times[0] < 0:
		return errors.New("it needs two or more rows from 1970 on, in order of time, at a step from 1s to 1d")
	case (times[len(times)-1]-times[0])/step >= mostSteps:
		return fmt.Errorf("it spans more than %d steps", mostSteps)
	}
	s.First, s.Step = times[0]/step, int(step)
	s.Values = numeric.Unknowns[float64](s.position(times[len(times)-1]) + 1)
	for i, at := range times {
		s.Values[s.position(at)] = values[i]
	}
	return nil
}

func (s *Series) position(unix int64) int { return int(unix/int64(s.Step) - s.First) }

func readWindows(path string, byName map[string]*Series) error {
	return eachRow(path, 4, func(cells []string) error {
		first, badFirst := strconv.ParseInt(cells[2], 10, 64)
		last, badLast := strconv.ParseInt(cells[3], 10, 64)
		s := byName[cells[0]]
		if err := errors.Join(badFirst, badLast); err != nil || s == nil {
			return err
		}
		window := Window{max(s.position(first), 0), min(s.position(last), len(s.Values)-1)}
		switch {
		case window.First > window.Last:
		case cells[1] == "labelled":
			s.Labelled = append(s.Labelled, window)
		case cells[1] == "incident":
			s.Incidents = append(s.Incidents, window)
		default:
			return fmt.Errorf("the kind is %q, but must be labelled or incident", cells[1])
		}
		return nil
	})
}

// eachRow visits the rows after the header.
func eachRow(path string, columns int, visit func(cells []string) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	var text io.Reader = file
	if strings.HasSuffix(path, ".gz") {
		if text, err = gzip.NewReader(file); err != nil {
			return err
		}
	}
	rows := csv.NewReader(text)
	rows.FieldsPerRecord, rows.ReuseRecord = columns, true
	for row := 1; ; row++ {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && row > 1 {
			err = visit(cells)
		}
		if err != nil {
			return fmt.Errorf("row %d: %w", row, err)
		}
	}
}
