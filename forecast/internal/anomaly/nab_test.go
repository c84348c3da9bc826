package anomaly

import (
	"compress/gzip"
	"encoding/csv"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/testing/testenv"
)

// readTable returns the rows of a CSV file after its header.
func readTable(t *testing.T, path string) [][]string {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var text io.Reader = file
	if strings.HasSuffix(path, ".gz") {
		if text, err = gzip.NewReader(file); err != nil {
			t.Fatal(err)
		}
	}
	rows, err := csv.NewReader(text).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows[1:]
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// runTraces judges each real series in a folder, and returns the outcomes by group/name.
func runTraces(t *testing.T, folder string) map[string]outcome {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(folder, "*", "*.csv.gz"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no series in %s: %v", folder, err)
	}
	outcomes := map[string]outcome{}
	for _, path := range paths {
		rows := readTable(t, path)
		s, values, last := scene{start: int(number(t, rows[0][0])), step: day}, map[int]float64{}, 0
		for i, row := range rows {
			at := int(number(t, row[0])) - s.start
			if i > 0 {
				s.step = min(s.step, at-last)
			}
			values[at], last = number(t, row[1]), at
		}
		name := filepath.Base(filepath.Dir(path)) + "/" + strings.TrimSuffix(filepath.Base(path), ".csv.gz")
		outcomes[name] = s.run(t, func(at int) float64 {
			if v, ok := values[at]; ok {
				return v
			}
			return math.NaN()
		}, last+s.step)
	}
	return outcomes
}

// window is a labelled anomaly, in steps, and the best that a detection earned in it.
type window struct{ first, last, earned float64 }

// tally sums the standard profile of the Numenta Anomaly Benchmark.
type tally struct{ raw, windows, falseAlarms, stray, steps, weeks float64 }

func nabSlope(position float64) float64 {
	if position > 3 {
		return -1
	}
	return 2/(1+math.Exp(5*position)) - 1
}

func (sum *tally) add(o outcome, windows []window) {
	const falseWeight = 0.11
	probation := min(len(o.values)*15/100, 750)
	for i, v := range o.verdicts {
		at, latest := float64(i), &window{first: math.Inf(-1), last: math.Inf(-1)}
		for w := range windows {
			if windows[w].first <= at {
				latest = &windows[w]
			}
		}
		if v.Abnormal && at > latest.last {
			sum.stray++
		}
		switch {
		case i < probation || !v.Abnormal || o.verdicts[i-1].Abnormal:
		case at <= latest.last:
			latest.earned = max(latest.earned, nabSlope((at-latest.last-1)/(latest.last-latest.first+1))/nabSlope(-1))
		case math.IsInf(latest.last, 0):
			sum.raw, sum.falseAlarms = sum.raw-falseWeight, sum.falseAlarms+1
		default:
			sum.raw += falseWeight * nabSlope((at-latest.last)/(latest.last-latest.first))
			sum.falseAlarms++
		}
	}
	for _, w := range windows {
		if w.last >= float64(probation) {
			sum.raw, sum.windows = sum.raw+w.earned, sum.windows+1
		}
	}
	sum.steps += float64(len(o.values))
	sum.weeks += float64(len(o.values)*o.step) / (7 * day)
}

func TestNumentaBenchmark(t *testing.T) {
	folder := testenv.Data(t, "anomalies")
	windows := map[string][]window{}
	for _, row := range readTable(t, filepath.Join(folder, "windows.csv")) {
		windows[row[0]] = append(windows[row[0]], window{number(t, row[1]), number(t, row[2]), -1})
	}
	var sum tally
	for name, o := range runTraces(t, folder) {
		sum.add(o, windows[name])
	}
	score, perWeek, stray := 50*(sum.raw+sum.windows)/sum.windows, sum.falseAlarms/sum.weeks, sum.stray/sum.steps
	t.Logf("score %.1f, %.2f false alarms per series and week, %.4f of steps flagged outside a window", score, perWeek, stray)
	if !(score >= 68 && perWeek <= 0.5 && stray <= 0.03) {
		t.Error("want at least 68, at most 0.5 and at most 0.03")
	}
}

// These series have no labels, but do have real incidents: the bounds only catch a flood.
func TestRealSeriesAreMostlyNormal(t *testing.T) {
	var alarms, weeks, steps, flagged, outside float64
	for _, o := range runTraces(t, testenv.Data(t, "traces")) {
		alarms += float64(o.alarms(7*day, end))
		for i := 7 * day / o.step; i < len(o.values); i++ {
			steps, weeks = steps+1, weeks+float64(o.step)/(7*day)
			if v := o.verdicts[i]; o.values[i] < v.Lower || o.values[i] > v.Upper {
				outside++
			}
			if o.verdicts[i].Abnormal {
				flagged++
			}
		}
	}
	t.Logf("after the first week: %.2f alarms per series and week, %.4f of steps flagged, %.4f outside the band", alarms/weeks, flagged/steps, outside/steps)
	if alarms/weeks > 2.5 || flagged/steps > 0.03 || outside/steps > 0.01 {
		t.Error("want at most 2.5, 0.03 and 0.01")
	}
}
