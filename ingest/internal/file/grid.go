package file

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/value"
)

// Lengths of time in milliseconds.
const (
	second = 1000
	minute = 60 * second
	hour   = 60 * minute
	day    = 24 * hour
)

// A grid may have maxStepsPerRow steps for each row, beyond freeSteps. More is the mark of a stray time.
const (
	freeSteps      = 100_000
	maxStepsPerRow = 200
)

// toGrid puts blocks on one grid. A step of 0 is found from the times.
func toGrid(blocks []*block, step int64) (Data, error) {
	start, end := int64(math.MaxInt64), int64(math.MinInt64)
	var rows, series int64
	for _, b := range blocks {
		if err := b.order(); err != nil {
			return Data{}, err
		}
		start, end = min(start, b.times[0]), max(end, b.times[len(b.times)-1])
		rows, series = rows+int64(len(b.times)), series+int64(len(b.columns))
	}
	if end-start > 200*365*day {
		return Data{}, fmt.Errorf("the times span more than 200 years; %s", widestGap(blocks))
	}
	if step == 0 {
		if step = findStep(blocks); step == 0 {
			return Data{}, errors.New("a single time does not show the step: give more rows, or --step")
		}
		if step > 28*day && step <= 31*day && (end-start)%step != 0 {
			return Data{}, errors.New("the rows are calendar months apart, which is not an even step: give weekly or finer data, or --step=1d")
		}
	}
	g := grid{start: start, step: step}
	steps := g.slot(end) + 1
	if limit := min(maxRows, maxCells/series, freeSteps+maxStepsPerRow*rows); steps > limit {
		return Data{}, fmt.Errorf("%d rows would take %d steps of %s, and the limit for them is %d: check the times, or give a longer --step; %s",
			rows, steps, duration(step), limit, widestGap(blocks))
	}
	data := Data{Start: time.UnixMilli(start).UTC(), Step: time.Duration(duration(step))}
	for _, b := range blocks {
		for _, column := range b.columns {
			data.Columns = append(data.Columns, Column{Labels: column.Labels, Values: g.sample(b.times, column.Values, steps)})
		}
	}
	return data, nil
}

func duration(milliseconds int64) model.Duration {
	return model.Duration(time.Duration(min(milliseconds, math.MaxInt64/1_000_000)) * time.Millisecond)
}

func widestGap(blocks []*block) string {
	widest, row, gap := blocks[0], 0, int64(0)
	for _, b := range blocks {
		for i := 1; i < len(b.times); i++ {
			if b.times[i]-b.times[i-1] > gap {
				widest, row, gap = b, i, b.times[i]-b.times[i-1]
			}
		}
	}
	before := max(row-1, 0)
	return fmt.Sprintf("the widest gap is from %s (%s) to %s (%s)",
		formatTime(widest.times[before]), widest.place(before), formatTime(widest.times[row]), widest.place(row))
}

// findStep returns the usual distance between rows, or 0 if there is none.
func findStep(blocks []*block) int64 {
	var gaps []int64
	for _, b := range blocks {
		// A prime stride does not fall into step with a pattern of gaps.
		stride := 1
		if len(b.times) > 100_000 {
			stride = 101
		}
		gaps = slices.Grow(gaps, len(b.times)/stride)
		for i := 1; i < len(b.times); i += stride {
			gaps = append(gaps, b.times[i]-b.times[i-1])
		}
	}
	if len(gaps) == 0 {
		return 0
	}
	slices.Sort(gaps)
	// Even times, of which most may be missing.
	short, misfits := gaps[len(gaps)/10], 0
	for _, gap := range gaps {
		if gap%short != 0 {
			misfits++
		}
	}
	if misfits <= len(gaps)/20 {
		return short
	}
	return jitteredStep(gaps)
}

// jitteredStep returns the roundest length near the mean of the usual gaps.
func jitteredStep(sorted []int64) int64 {
	median := sorted[(len(sorted)-1)/2]
	var sum, count float64
	for _, gap := range sorted {
		if 2*gap > median && 2*gap < 3*median {
			sum, count = sum+float64(gap), count+1
		}
	}
	mean := sum / count
	// The mean of few gaps is less sure.
	slack := mean * max(0.02, 0.2/count)
	for _, unit := range []float64{day, hour, 5 * minute, minute, 5 * second, second, 100} {
		if round := math.Round(mean/unit) * unit; math.Abs(round-mean) <= slack {
			return int64(round)
		}
	}
	return int64(math.Round(mean))
}

type grid struct{ start, step int64 }

// slot returns the first step at which a sample is there. Like Prometheus, it
// takes a few milliseconds' lateness for the scraper's and not the sample's.
func (g grid) slot(t int64) int64 {
	grace := min(g.step/1000, 50)
	return (t - g.start - grace + g.step - 1) / g.step
}

// jitterMemory is for how many samples a series counts as uneven after one that is off the grid.
const jitterMemory = 16

// sample gives each step the newest value since the step before. Where times
// are uneven, an empty step more likely means a late sample than a lost one, so
// a value also stands for a step and a half, as under Prometheus's lookback.
func (g grid) sample(times []int64, values []float64, steps int64) []float64 {
	out := slices.Repeat([]float64{absent}, int(steps))
	uneven, held := 0, int64(-1)
	for i, t := range times {
		slot := g.slot(t)
		age := g.start + slot*g.step - t
		if uneven--; age > g.step/1000 {
			uneven = jitterMemory
		}
		if value.IsStaleNaN(values[i]) {
			if slot == held {
				out[slot] = absent
			}
			continue
		}
		if held > slot {
			out[held] = absent
		}
		out[slot], held = values[i], -1
		if uneven > 0 && 2*age < g.step && slot+1 < steps {
			held = slot + 1
			out[held] = values[i]
		}
	}
	return out
}
