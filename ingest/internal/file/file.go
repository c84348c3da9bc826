// Package file reads series from files as people and their tools save them.
// Where a file can be read in two ways it says so, and does not guess.
package file

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"

	"github.com/promcast/promcast/ingest/internal/matrix"
)

// Limits beside the size of the file.
const (
	maxSeries = 20_000
	maxRows   = 20_000_000
	// maxCells bounds the cells of a table, and the steps of all series together.
	maxCells = 100_000_000
)

var absent = math.Float64frombits(value.StaleNaN)

// Options is ingest.FileOptions with its defaults applied.
type Options struct {
	Step               time.Duration
	Location           *time.Location
	DateOrder, Decimal string
	MaxBytes           int64
}

func (o Options) check() error {
	switch {
	case o.Step < 0 || o.Step%time.Millisecond != 0:
		return fmt.Errorf("the step must be a positive whole number of milliseconds, not %s", o.Step)
	case !slices.Contains([]string{"", dayFirst, monthFirst}, o.DateOrder):
		return fmt.Errorf("the date order must be %s or %s, not %q", dayFirst, monthFirst, o.DateOrder)
	case !slices.Contains([]string{"", ".", ","}, o.Decimal):
		return fmt.Errorf(`the decimal mark must be "." or ",", not %q`, o.Decimal)
	}
	return nil
}

// Column is one series.
type Column struct {
	Labels labels.Labels
	Values []float64
}

// Data is at least one column, with a value for each step.
type Data struct {
	Start   time.Time
	Step    time.Duration
	Columns []Column
}

var jsonStart = regexp.MustCompile(`^\s*(//.*\s*)*(\{\s*["}]|\[\s*[\[{\]])`)

// Read reads a whole file.
func Read(r io.Reader, options Options) (Data, error) {
	if err := options.check(); err != nil {
		return Data{}, err
	}
	text, err := readText(r, options.MaxBytes)
	if err != nil {
		return Data{}, err
	}
	var blocks []*block
	if text = unfence(text); jsonStart.MatchString(text) {
		blocks, err = readJSON(text)
	} else {
		blocks, err = readTable(text, options)
	}
	if err != nil {
		return Data{}, err
	}
	if len(blocks) == 0 {
		return Data{}, errors.New("the file has no samples")
	}
	return toGrid(blocks, options.Step.Milliseconds())
}

func readJSON(text string) ([]*block, error) {
	var blocks []*block
	seen := map[string]*block{}
	_, err := matrix.Decode(strings.NewReader(text), func(series matrix.Series) error {
		if series.HasHistograms {
			return fmt.Errorf("%s: %w", series.Labels, matrix.ErrHistogram)
		}
		if series.Labels.IsEmpty() {
			series.Labels = headingLabels(valueHeading)
		}
		b := seen[series.Labels.String()]
		if b == nil {
			if len(blocks) == maxSeries {
				return errTooManySeries
			}
			b = &block{columns: []Column{{Labels: series.Labels}}}
			seen[series.Labels.String()], blocks = b, append(blocks, b)
		}
		for _, point := range series.Points {
			b.times, b.columns[0].Values = append(b.times, point.T), append(b.columns[0].Values, point.V)
		}
		return nil
	})
	return blocks, err
}

var errTooManySeries = fmt.Errorf("the file has more than %d series", maxSeries)

func lineError(line int32, format string, args ...any) error {
	return fmt.Errorf("line %d: %s", line, fmt.Sprintf(format, args...))
}
