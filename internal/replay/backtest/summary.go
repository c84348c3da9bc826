package backtest

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/prometheus/common/model"
)

// listed is how many alerts or series the summary lists; JSON has them all.
const listed = 20

// WriteSummary prints the outcome for a person.
func (o *Outcome) WriteSummary(w io.Writer) error {
	out := bufio.NewWriter(w)
	for i, f := range o.Forecasts {
		if i > 0 {
			fmt.Fprintln(out)
		}
		zone, err := time.LoadLocation(f.Timezone)
		if err != nil {
			return err
		}
		summary{out, f, zone}.write()
	}
	return out.Flush()
}

type summary struct {
	out  io.Writer
	f    *ForecastOutcome
	zone *time.Location
}

func (s summary) write() {
	f := s.f
	fmt.Fprintf(s.out, "Forecast %s: %d series, %d steps of %s, from %s to %s (%s)\n",
		f.Name, len(f.Models[0].Series), f.Steps, formatSeconds(f.StepSeconds), s.time(f.Start), s.time(f.End), f.Timezone)
	s.writeScores()
	for _, m := range f.Models {
		under := ""
		if len(f.Models) > 1 {
			under = " under " + m.Model
		}
		if twin := s.firstAlike(m); twin != m {
			fmt.Fprintf(s.out, "\nAlerts%s: the same as under %s.\n", under, twin.Model)
			continue
		}
		s.writeAlerts(m, under)
		if f.Limit != nil {
			s.writeLimit(m, under)
		}
	}
	if f.Incidents != nil {
		s.writeDetection(f.Incidents)
	}
}

// firstAlike returns the first model with the alerts of m. Anomalies and limits
// do not depend on the model, so there is often an earlier one.
func (s summary) firstAlike(m *ModelOutcome) *ModelOutcome {
	fired := fmt.Sprint(m.Alerts) // as text, in which NaN equals NaN
	return s.f.Models[slices.IndexFunc(s.f.Models, func(other *ModelOutcome) bool { return fmt.Sprint(other.Alerts) == fired })]
}

// table prints rows whose cells are separated by tabs.
func (s summary) table(rows []string) {
	var aligned strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(table, row)
	}
	_ = table.Flush() // a Builder cannot fail
	for line := range strings.Lines(aligned.String()) {
		fmt.Fprintf(s.out, "  %s\n", strings.TrimRight(line, " \n"))
	}
}

func (s summary) writeScores() {
	f := s.f
	rows := []string{"horizon\tforecaster\tloss\tvs last value\terror\tcoverage\torigins"}
	var unscored []string
	for h, first := range f.Models[0].Horizons {
		horizon := formatSeconds(first.HorizonSeconds)
		if first.Origins == 0 {
			unscored = append(unscored, horizon)
			continue
		}
		for _, m := range f.Models {
			rows = append(rows, scoreRow(horizon, m.Model, m.Horizons[h].Model)+strconv.Itoa(m.Horizons[h].Origins))
		}
		rows = append(rows, scoreRow(horizon, "last value", first.LastValue), scoreRow(horizon, "yesterday", first.Yesterday))
	}
	fmt.Fprintln(s.out)
	if len(rows) > 1 {
		s.table(rows)
		fmt.Fprintf(s.out, "\nOrigins are %s apart. Loss is the mean pinball loss, and error the mean absolute error of the median: lower is better.\n", formatSeconds(f.EverySeconds))
		if n := len(f.Quantiles); n > 1 {
			fmt.Fprintf(s.out, "Coverage is the share of values between the quantiles %g and %g: it should be near %.3g%%.\n",
				f.Quantiles[0], f.Quantiles[n-1], 100*(f.Quantiles[n-1]-f.Quantiles[0]))
		}
	}
	if len(unscored) > 0 {
		fmt.Fprintf(s.out, "No score for %s: a forecast takes 30 samples, and the input must then go on for the horizon.\n", strings.Join(unscored, ", "))
	}
}

func scoreRow(horizon, forecaster string, s Score) string {
	return fmt.Sprintf("%s\t%s\t%s\t%s\t%s\t%s\t", horizon, forecaster, short(s.Loss), format("%.2f", s.RelativeLoss), short(s.Error), format("%.1f%%", 100*s.Coverage))
}

func (s summary) writeAlerts(m *ModelOutcome, under string) {
	if len(m.Alerts) == 0 {
		fmt.Fprintf(s.out, "\nNo alert would have fired%s.\n", under)
		return
	}
	counts := map[string]int{}
	for _, alert := range m.Alerts {
		counts[alert.Rule]++
	}
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[name], name))
	}
	fmt.Fprintf(s.out, "\nAlerts that would have fired%s: %s\n\n", under, strings.Join(parts, ", "))
	rows := []string{"from\tfor\talert\tseverity\tobserved\texpected\tseries\t"}
	for _, a := range mostUrgent(m.Alerts) {
		lasted := "still"
		if a.End != 0 {
			lasted = roughly(Number(a.End - a.Start))
		}
		rows = append(rows, strings.Join([]string{s.time(a.Start), lasted, a.Rule, a.Severity, short(a.Observed), short(a.Expected), printable(a.Series), verdictText(a)}, "\t"))
	}
	s.table(rows)
	s.writeRest(len(m.Alerts))
}

// mostUrgent keeps as many alerts as are listed, oldest first: pages before tickets, and late before early.
func mostUrgent(alerts []Alert) []Alert {
	rank := map[string]int{"page": 2, "ticket": 1}
	kept := slices.Clone(alerts)
	slices.SortStableFunc(kept, func(a, b Alert) int { return rank[a.Severity] - rank[b.Severity] })
	kept = kept[max(0, len(kept)-listed):]
	slices.SortStableFunc(kept, byStart)
	return kept
}

func verdictText(a Alert) string {
	return map[Verdict]string{
		Warned:     roughly(Number(a.WarningSeconds)) + " of warning",
		Late:       "already at the limit",
		FalseAlarm: "limit not reached",
		Open:       "limit not reached yet",
	}[a.Verdict]
}

func (s summary) writeRest(total int) {
	if total > listed {
		fmt.Fprintf(s.out, "  and %d more, which --output=json lists\n", total-listed)
	}
}

func (s summary) writeLimit(m *ModelOutcome, under string) {
	fmt.Fprintf(s.out, "\nCrossings of the limit %s: %d. Alerts about it%s, beside the usual rules:\n\n", short(Number(s.f.Limit.Value)), m.Crossings, under)
	rows := []string{"rule\twarned\tmedian warning\ttoo late\tfalse alarms\tstill open"}
	for _, r := range m.LimitRules {
		rows = append(rows, fmt.Sprintf("%s\t%d\t%s\t%d\t%d\t%d", r.Rule, r.Warned, roughly(r.MedianWarningSeconds), r.Late, r.FalseAlarms, r.Open))
	}
	s.table(rows)

	filling := slices.DeleteFunc(slices.Clone(m.Series), func(o SeriesOutcome) bool { return o.TimeLeft == nil || !o.TimeLeft.Likely.Known() })
	if len(filling) == 0 {
		fmt.Fprintln(s.out, "\nAt the last step, no crossing is in sight.")
		return
	}
	slices.SortStableFunc(filling, func(a, b SeriesOutcome) int { return int(a.TimeLeft.Likely - b.TimeLeft.Likely) })
	rows = []string{"time left\tearliest\tlatest\tseries"}
	for _, o := range filling[:min(listed, len(filling))] {
		rows = append(rows, strings.Join([]string{roughly(o.TimeLeft.Likely), roughly(o.TimeLeft.Earliest), roughly(o.TimeLeft.Latest), printable(o.Name)}, "\t"))
	}
	fmt.Fprint(s.out, "\nAt the last step:\n\n")
	s.table(rows)
	s.writeRest(len(filling))
}

func (s summary) time(unix int64) string {
	if s.f.StepSeconds%60 != 0 {
		return time.Unix(unix, 0).In(s.zone).Format(time.DateTime)
	}
	return time.Unix(unix, 0).In(s.zone).Format("2006-01-02 15:04")
}

func formatDuration(d time.Duration) string { return model.Duration(d).String() }

func formatSeconds(n int64) string { return formatDuration(time.Duration(n) * time.Second) }

// roughly spells seconds in their two largest units.
func roughly(n Number) string {
	if !n.Known() || n > 100*365*86400 {
		return "-"
	}
	d := time.Duration(n) * time.Second
	for _, units := range [][2]time.Duration{{30 * day, day}, {day, time.Hour}, {time.Hour, time.Minute}} {
		if d >= units[0] {
			return formatDuration(d.Round(units[1]))
		}
	}
	return formatDuration(d)
}

func format(layout string, n Number) string {
	if !n.Known() {
		return "-"
	}
	return fmt.Sprintf(layout, float64(n))
}

// short gives four significant digits, without an exponent at everyday sizes.
func short(n Number) string {
	if size := math.Abs(float64(n)); 1e3 <= size && size < 1e9 {
		return format("%.0f", n)
	}
	return format("%.4g", n)
}

// printable keeps a name from moving the cursor or breaking the table.
func printable(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(name)
	}
	return name
}
