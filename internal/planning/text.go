package planning

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/config/spec"
)

// WriteText prints the report for people.
func (r *Report) WriteText(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "Capacity within %s, up to %s. Times are in UTC.\n", spec.Days(time.Duration(r.WithinSeconds)*time.Second), date(new(r.Time+r.WithinSeconds)))
	for _, note := range r.Notes {
		fmt.Fprintf(out, "Note: %s.\n", printable(note))
	}
	r.writeLimits(out)
	r.writePeaks(out)
	return out.Flush()
}

func (r *Report) writeLimits(out io.Writer) {
	counts := map[string]int{}
	fmt.Fprint(out, "\nWhat runs out\n")
	for i, row := range r.Series {
		l := row.Limit
		if l != nil {
			counts[l.RunsOut]++
		}
		if !l.urgent() {
			continue
		}
		if i == 0 {
			fmt.Fprint(out, "  forecast\tseries\tnow\tlimit\truns out\tearliest\tlatest\n")
		}
		when := map[string]string{Reached: "reached", Likely: date(l.Likely), Possible: "possibly"}[l.RunsOut]
		fmt.Fprintf(out, "  %s\t%s\t%s\t%s\t%s\t%s\n", row.names(), row.now(), formatValue(&l.Value, row.Unit), when, date(l.Earliest), date(l.Latest))
	}
	if len(counts) == 0 {
		fmt.Fprint(out, "  No series has a limit.\n")
	}
	if counts[No] > 0 {
		fmt.Fprintf(out, "  Not in this time: %d series with a limit.\n", counts[No])
	}
	if counts[Unknown] > 0 {
		fmt.Fprintf(out, "  Too little history to tell: %d series with a limit.\n", counts[Unknown])
	}
}

func (r *Report) writePeaks(out io.Writer) {
	fmt.Fprintf(out, "\nPeaks\n  forecast\tseries\tnow\treplicas\tmedian peak\treplicas\t%g quantile\treplicas\n", r.Quantile)
	for _, row := range r.Series {
		p := row.Peak
		last := formatValue(p.UpperReplicas, "")
		if p.Unknown != "" {
			last += "  unknown: " + printable(p.Unknown)
		}
		fmt.Fprintf(out, "  %s\t%s\t%s\t%s\t%s\t%s\t%s\n",
			row.names(), row.now(), formatValue(row.Replicas, ""), formatValue(p.Median, row.Unit), formatValue(p.MedianReplicas, ""), formatValue(p.Upper, row.Unit), last)
	}
}

func (r *Row) series() string { return labels.FromMap(r.Labels).String() }
func (r *Row) names() string  { return printable(r.Forecast) + "\t" + printable(r.series()) }

func (r *Row) now() string {
	if r.Stale {
		return "stale"
	}
	return formatValue(r.Observed, r.Unit)
}

// printable keeps users' text from moving a terminal's cursor, or a column.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if strconv.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}

func date(unix *int64) string {
	if unix == nil {
		return "-"
	}
	return time.Unix(*unix, 0).UTC().Format("2006-01-02 15:04")
}

// formatValue gives four significant digits, and all before the point.
func formatValue(value *float64, unit string) string {
	if value == nil {
		return "-"
	}
	v, suffix := *value, ""
	switch rate, inBytes := strings.CutPrefix(unit, "bytes"); {
	case inBytes && (rate == "" || rate[0] == '/'):
		prefixes := []string{"", "Ki", "Mi", "Gi", "Ti", "Pi"}
		for ; math.Abs(v) >= 1024 && len(prefixes) > 1; prefixes = prefixes[1:] {
			v /= 1024
		}
		suffix = " " + prefixes[0] + "B" + rate
	case unit == "ratio":
		v, suffix = 100*v, "%"
	case unit != "":
		suffix = " " + unit
	}
	if size := math.Abs(v); 1000 <= size && size < 1e15 {
		return fmt.Sprintf("%.0f%s", v, printable(suffix))
	}
	return fmt.Sprintf("%.4g%s", v, printable(suffix))
}
