package ingest

import (
	"cmp"
	"io"
	"time"

	"github.com/promcast/promcast/ingest/internal/file"
)

// FileOptions settles what a file may leave open. The zero value suits most files.
type FileOptions struct {
	// Step is the step of the grid. By default it is the file's own.
	Step time.Duration
	// Location is the zone of times that name none. The default is UTC.
	Location *time.Location
	// DateOrder is "dmy" or "mdy", for a file that does not show whether 01/02 is in January.
	DateOrder string
	// Decimal is "." or ",", for a file that does not show whether 1,234 is above a thousand.
	Decimal string

	// maxBytes bounds the file's size after decompression.
	maxBytes int64
}

// ReadFile reads a CSV file, or the JSON of a range query, plain or gzipped.
// The grid starts at the first sample, and a step holds the newest sample that
// was there at its time. The series are sorted by labels.
func ReadFile(r io.Reader, options FileOptions) (Grid, []Series, error) {
	data, err := file.Read(r, file.Options{
		Step:      options.Step,
		Location:  cmp.Or(options.Location, time.UTC),
		DateOrder: options.DateOrder,
		Decimal:   options.Decimal,
		MaxBytes:  cmp.Or(options.maxBytes, 256<<20),
	})
	if err != nil {
		return Grid{}, nil, err
	}
	series := make([]Series, len(data.Columns))
	for i, column := range data.Columns {
		series[i] = Series{Labels: column.Labels, Values: column.Values}
	}
	sortSeries(series)
	return Grid{Start: data.Start, Step: data.Step, Steps: len(series[0].Values)}, series, nil
}
