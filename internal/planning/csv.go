package planning

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"time"
)

// WriteCSV prints a row for each series. What is unknown is an empty cell.
func (r *Report) WriteCSV(w io.Writer) error {
	rows := [][]string{strings.Split("forecast,series,unit,stale,observed,replicas,limit,runs_out,likely,earliest,latest,"+
		"peak_median,peak_median_replicas,peak_upper,peak_upper_replicas,peak_unknown", ",")}
	for _, row := range r.Series {
		limit, p := make([]string, 5), row.Peak
		if l := row.Limit; l != nil {
			limit = []string{numberCell(&l.Value), textCell(l.RunsOut), timeCell(l.Likely), timeCell(l.Earliest), timeCell(l.Latest)}
		}
		cells := []string{textCell(row.Forecast), row.series(), textCell(row.Unit), strconv.FormatBool(row.Stale), numberCell(row.Observed), numberCell(row.Replicas)}
		rows = append(rows, append(append(cells, limit...),
			numberCell(p.Median), numberCell(p.MedianReplicas), numberCell(p.Upper), numberCell(p.UpperReplicas), textCell(p.Unknown)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// textCell keeps a spreadsheet from taking text for a formula.
func textCell(text string) string {
	if strings.IndexAny(strings.TrimLeft(text, " "), "=+-@\t\r\n") == 0 {
		return "'" + text
	}
	return text
}

func numberCell(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'g', -1, 64)
}

func timeCell(unix *int64) string {
	if unix == nil {
		return ""
	}
	return time.Unix(*unix, 0).UTC().Format(time.RFC3339)
}
