package report

import (
	"io"

	"github.com/promcast/promcast/internal/planning"
)

// plannedRows is how many series the tables of a capacity report hold.
const plannedRows = 2000

// Capacity writes the report of what runs out, and of the peaks.
func Capacity(w io.Writer, r *planning.Report) error {
	shown := *r
	shown.Series = first(r.Series, plannedRows)
	return write(w, "capacity", shown, r.WriteText)
}
