package simulate

import (
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/prometheus/common/model"
)

const minuteLayout = "2006-01-02 15:04"

// WriteText prints the report for a terminal.
func (r *Report) WriteText(w io.Writer) error {
	var text strings.Builder
	writeSkipped(&text, r.Skipped)
	for i, outcome := range r.Series {
		if i > 0 {
			text.WriteString("\n\n")
		}
		outcome.write(&text)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func writeSkipped(text *strings.Builder, all []Skipped) {
	for _, skipped := range all {
		fmt.Fprintf(text, "Skipped %s: %s.\n\n", skipped.Name, skipped.Reason)
	}
}

func (o *Outcome) write(text *strings.Builder) {
	s := o.Setup
	fmt.Fprintf(text, "Series    %s, scored from %s to %s UTC\n", o.Name, o.From.Format(minuteLayout), o.To.Format(minuteLayout))
	fmt.Fprintf(text, "Forecast  %s, step %s, lead time %s, quantile %v", s.Model, duration(s.StepSeconds), duration(s.LeadTimeSeconds), s.Quantile)
	if s.QuantileChosen {
		text.WriteString(" on average, by the series' own choice")
	}
	fmt.Fprintf(text, "\nData age  up to %s for promcast (a step, and a delay of %s); none for hpa\n", duration(s.StepSeconds+s.DelaySeconds), duration(s.DelaySeconds))
	fmt.Fprintf(text, "Replicas  %d to %d, ready after %s; each aims at a load of %v and is overloaded above %v\n",
		s.MinReplicas, s.MaxReplicas, duration(s.StartupSeconds), s.PerReplica, significant(s.ReplicaCapacity, 4))
	fmt.Fprintf(text, "Latency   %v when idle, objective %v\n", s.IdleLatency, s.LatencyObjective)
	writeRuns(text, "As configured", o.AsConfigured, s.DrainSeconds > 0)
	writeRuns(text, "At equal cost", o.EqualCost, s.DrainSeconds > 0)
	text.WriteString("\n")
	for _, note := range o.Notes {
		fmt.Fprintf(text, "- %s\n", note)
	}
	r := o.Recommendation
	fmt.Fprintf(text, "\n%s\nRecommended: %s. Put in your own workload, addresses and query where these are examples.\n", r.Reason, r.Policy)
	if r.Config != "" {
		fmt.Fprintf(text, "\n# promcast.yml\n%s", r.Config)
	}
	fmt.Fprintf(text, "\n# scaledobject.yaml\n%s", r.ScaledObject)
}

func writeRuns(text *strings.Builder, title string, runs []Run, queued bool) {
	rows := [][]any{{title, "replica-hours", "overloaded min", "violation min", "actions", "per replica", "down window"}}
	for _, r := range runs {
		rows = append(rows, []any{
			r.Policy, fmt.Sprintf("%.1f", r.ReplicaHours), fmt.Sprintf("%.0f", r.OverloadedMinutes), fmt.Sprintf("%.0f", r.ViolationMinutes),
			r.ScalingActions, r.PerReplica, duration(r.ScaleDownWindowSeconds),
		})
	}
	if queued {
		rows[0] = append(rows[0], "longest wait")
		for i, r := range runs {
			rows[i+1] = append(rows[i+1], duration(math.Round(r.LongestWaitSeconds)))
		}
	}
	writeTable(text, rows)
}

// writeTable aligns the first column left and the others right.
func writeTable(text *strings.Builder, rows [][]any) {
	width := 0
	for _, row := range rows {
		width = max(width, len(fmt.Sprint(row[0])))
	}
	text.WriteString("\n")
	table := tabwriter.NewWriter(text, 0, 0, 0, ' ', tabwriter.AlignRight)
	for _, row := range rows {
		fmt.Fprintf(table, "%-*v\t", width, row[0])
		for _, cell := range row[1:] {
			fmt.Fprintf(table, "  %v\t", cell)
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush() // a strings.Builder does not fail
}

func duration(seconds float64) model.Duration { return model.Duration(seconds * float64(time.Second)) }
