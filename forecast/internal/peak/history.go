// Package peak forecasts the highest value of the coming days or months.
//
// It models each day's highest value as a level with a trend, times the factors
// of its weekday and its place in the month, plus noise. The highest value of a
// window is then read from simulated scenarios. docs/capacity.md has the method.
package peak

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// Hour sums up the samples of one hour.
type Hour struct {
	Index      int64 // Unix seconds divided by 3600
	Mean, High float64
}

// Day is the highest value of a local day.
type Day struct {
	Start int64 // Unix seconds
	High  float64
}

// day is a local day that has enough of its hours.
type day struct {
	calendar.Moment
	start int64
	hours []Hour
	high  float64
}

// withoutOutliers drops hours that are a thousand times the usual daily high, and
// the highest hour if it is four times any that is not next to it.
func withoutOutliers(hours []Hour) []Hour {
	var highs []float64
	for rest := hours; len(rest) > 0; {
		n, high := 0, 0.0
		for ; n < len(rest) && rest[n].Index/24 == rest[0].Index/24; n++ {
			high = max(high, math.Abs(rest[n].High))
		}
		if rest = rest[n:]; high > 0 {
			highs = append(highs, high)
		}
	}
	if len(highs) == 0 {
		return hours
	}
	threshold := 1000 * quantile(highs, 0.75)
	hours = slices.DeleteFunc(hours, func(h Hour) bool { return max(math.Abs(h.High), math.Abs(h.Mean)) > threshold })
	record, others := hours[0], 0.0
	for _, h := range hours {
		if h.High > record.High {
			record = h
		}
	}
	for _, h := range hours {
		if h.Index < record.Index-1 || h.Index > record.Index+1 {
			others = max(others, math.Abs(h.High))
		}
	}
	return slices.DeleteFunc(hours, func(h Hour) bool { return others > 0 && h.High > 4*others })
}

// wholeDays leaves out a day that lacks a quarter of the usual hours, since its peak may be among them.
func wholeDays(c *calendar.Calendar, hours []Hour) (days []day) {
	var counts []float64
	for len(hours) > 0 {
		d, n := day{Moment: c.At(hours[0].Index), high: math.Inf(-1)}, 0
		for ; n < len(hours) && c.At(hours[n].Index).Day == d.Day; n++ {
			d.high = max(d.high, hours[n].High)
		}
		d.start, d.hours, hours = hours[0].Index*calendar.Hour-int64(d.Second), hours[:n], hours[n:]
		days, counts = append(days, d), append(counts, float64(n))
	}
	usual := quantile(counts, 0.5)
	return slices.DeleteFunc(days, func(d day) bool { return float64(len(d.hours)) < 0.75*usual })
}

// offsetOf returns what to add to every value so that all days are well above zero, and have ratios.
func offsetOf(days []day) float64 {
	lowest, size := math.Inf(1), 0.0
	for _, d := range days {
		lowest, size = min(lowest, d.high), size+math.Abs(d.high)/float64(len(days))
	}
	return max(0, max(size/20, tiny)-lowest)
}

// tiny stands in for the size of a series that is always zero.
const tiny = 0x1p-200

// quantile sorts values. It is NaN if there are none.
func quantile(values []float64, q float64) float64 {
	slices.Sort(values)
	return quantileOfSorted(values, q)
}

func quantileOfSorted(sorted []float64, q float64) float64 {
	if len(sorted) == 0 {
		return math.NaN()
	}
	place := q * float64(len(sorted)-1)
	below := int(place)
	return sorted[below] + (place-float64(below))*(sorted[min(below+1, len(sorted)-1)]-sorted[below])
}

func medianOr(values []float64, otherwise float64) float64 {
	return numeric.Or(quantile(values, 0.5), otherwise)
}

// spread estimates a standard deviation from distances to the centre, whatever a few of them are.
func spread(distances []float64) float64 { return 1.4826 * medianOr(distances, 0) }
