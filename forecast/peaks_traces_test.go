package forecast_test

import (
	"compress/gzip"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/testing/testenv"
)

func hoursOfTrace(t *testing.T, path string) (hours []forecast.Hour) {
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	text, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(text).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	count := 0.0
	for _, row := range rows[1:] {
		unix, _ := strconv.ParseInt(row[0], 10, 64)
		value, err := strconv.ParseFloat(row[1], 64)
		if err != nil || math.IsNaN(value) {
			continue
		}
		if start := time.Unix(unix, 0).Truncate(time.Hour); len(hours) == 0 || start.After(hours[len(hours)-1].Start) {
			hours, count = append(hours, forecast.Hour{Start: start, High: value}), 0
		}
		h := &hours[len(hours)-1]
		count++
		h.Mean, h.High = h.Mean+(value-h.Mean)/count, max(h.High, value)
	}
	return hours
}

// TestPeaksOnTraces gives the figures of docs/capacity.md. A window begins every 24 hours.
func TestPeaksOnTraces(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Data(t, "traces"), "*", "*.csv.gz"))
	var traces [][]forecast.Hour
	for _, path := range paths {
		if hours := hoursOfTrace(t, path); len(hours) >= 20*24 {
			traces = append(traces, hours)
		}
	}
	for _, days := range []int{1, 3, 7, 14, 30} {
		var windows, held, scored, won, logRatios, allLoss, allBaseline float64
		for _, hours := range traces {
			var loss, baseline, peaks float64
			for width, origin := days*24, days*24; origin+width <= len(hours); origin += 24 {
				from, to := hours[origin].Start, hours[origin+width-1].Start.Add(time.Hour)
				got, err := fitPeaks(t, forecast.Config{}, hours[:origin]).Peak(from, to.Sub(from), []float64{0.5, 0.95})
				if err != nil {
					continue
				}
				came := highest(hours[origin : origin+width])
				if windows++; came <= got[1] {
					held++
				}
				peaks += came
				loss, baseline = loss+math.Abs(came-got[0]), baseline+math.Abs(came-highest(hours[origin-width:origin]))
			}
			if baseline > 0 {
				allLoss, allBaseline = allLoss+loss/peaks, allBaseline+baseline/peaks
				if scored, logRatios = scored+1, logRatios+math.Log(loss/baseline); loss < baseline {
					won++
				}
			}
		}
		coverage, ratio := held/windows, allLoss/allBaseline
		t.Logf("%2dd: %.0f windows, %.1f%% held; error %.1f%% against %.1f%%; geometric mean ratio %.2f; better on %.0f of %.0f traces",
			days, windows, 100*coverage, 100*allLoss/scored, 100*allBaseline/scored, math.Exp(logRatios/scored), won, scored)
		// Few traces are long enough for the longer windows.
		if days <= 7 && !(0.9 <= coverage && coverage <= 0.99 && ratio < 1) {
			t.Errorf("the peaks of %dd miss their floor", days)
		}
	}
}
