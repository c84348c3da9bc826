package ingest

import (
	"cmp"
	"io"
	"time"

	"github.com/promcast/promcast/ingest/internal/file"
)

// Range is one entry in a list of time ranges, such as known incidents.
type Range struct {
	Start, End time.Time
	// Fields holds the entry's other cells that are not empty, by their heading in lower case.
	Fields map[string]string
	// Line is where the entry starts in its file.
	Line int
}

// ReadRanges reads up to 10,000 entries with a start and an end: the rows of a
// CSV file, or a list in YAML or JSON. It takes the spellings that ReadFile
// takes, and uses the options Location and DateOrder. Without a header, the
// columns are start, end and series.
func ReadRanges(r io.Reader, options FileOptions) ([]Range, error) {
	found, err := file.ReadRanges(r, file.Options{Location: cmp.Or(options.Location, time.UTC), DateOrder: options.DateOrder})
	if err != nil {
		return nil, err
	}
	ranges := make([]Range, len(found))
	for i, one := range found {
		ranges[i] = Range(one)
	}
	return ranges, nil
}
