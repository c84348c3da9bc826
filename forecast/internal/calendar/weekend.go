package calendar

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	keptWeeks      = 4
	keptDays       = 7 * keptWeeks
	longestWeekend = 3
	// Evidence is a log-likelihood ratio. A weekend needs evidenceToChange more
	// than the present one, and is dropped when it has under evidenceToStay.
	evidenceToChange, evidenceToStay = 7, 2
	// leastError is the share of the level under which days count as alike.
	leastError = 0.002
)

// recentDays holds the mean of each of the last days, on the scale of numeric.Root.
type recentDays struct {
	means [keptDays]float32
	hours [keptDays]uint8 // how many hours of the day had a sample

	today      int64
	sum, count float64
	hoursToday int // a bit for each hour with a sample
}

// Observe learns the weekend from a sample. Steps come in order, and any may be
// left out. The weekend is Saturday and Sunday until the samples show another.
func (c *Calendar) Observe(index int64, value float64) {
	if !numeric.Known(value) {
		return
	}
	now, r := c.At(index), &c.recent
	if now.Day > r.today {
		r.startDay(now.Day)
		c.weekend = r.deviations().weekend(c.weekend)
	}
	r.sum += numeric.Root(value)
	r.count++
	r.hoursToday |= 1 << (now.Second / Hour)
}

func (r *recentDays) startDay(day int64) {
	for closed := max(r.today, day-keptDays); closed < day; closed++ {
		at := numeric.Wrap(closed, keptDays)
		r.means[at], r.hours[at] = 0, 0
		if closed == r.today && r.count > 0 {
			r.means[at], r.hours[at] = float32(r.sum/r.count), uint8(bits.OnesCount(uint(r.hoursToday)))
		}
	}
	r.today, r.sum, r.count, r.hoursToday = day, 0, 0, 0
}

// deviations is how far each recent day lay from the middle of its week.
type deviations struct {
	days  [keptWeeks][7]float64 // by time.Weekday; NaN if too little of the day was seen
	level float64               // the mean size of the days
	count int
}

func (r *recentDays) deviations() deviations {
	var means [keptDays]float64 // yesterday first
	fullDay := int(slices.Max(r.hours[:]))
	for age := range means {
		means[age] = math.NaN()
		if at := numeric.Wrap(r.today-1-int64(age), keptDays); 4*int(r.hours[at]) > 3*fullDay {
			means[age] = float64(r.means[at])
		}
	}
	var buffer [keptDays]float64
	rises := buffer[:0]
	for age := range keptDays - 7 {
		rises = appendKnown(rises, means[age]-means[age+7])
	}
	var d deviations
	risePerDay := numeric.Or(numeric.Median(rises), 0) / 7
	for week := range d.days {
		days, known := &d.days[week], buffer[:0]
		for age := 7 * week; age < 7*week+7; age++ {
			mean := means[age] + risePerDay*float64(age)
			days[WeekdayOf(r.today-1-int64(age))], known = mean, appendKnown(known, mean)
		}
		middle := numeric.Median(known)
		if len(known) <= longestWeekend {
			middle = math.NaN() // it may be that of the weekend
		}
		for day := range days {
			if mean := days[day]; numeric.Known(mean - middle) {
				d.count++
				d.level += (math.Abs(mean) - d.level) / float64(d.count)
			}
			days[day] -= middle
		}
	}
	return d
}

func appendKnown(values []float64, v float64) []float64 {
	if numeric.Known(v) {
		return append(values, v)
	}
	return values
}

// median returns the median deviation of some weekdays, and how many days it rests on.
func (d *deviations) median(set Weekdays) (median float64, days int) {
	var buffer [keptDays]float64
	known := buffer[:0]
	for day := time.Sunday; day <= time.Saturday; day++ {
		for week := 0; week < keptWeeks && set.Has(day); week++ {
			known = appendKnown(known, d.days[week][day])
		}
	}
	return numeric.Median(known), len(known)
}

// misfit is the absolute error that is left if the weekend has one level and
// the other days another. One day in 14 is left out, as an outage would be.
func (d *deviations) misfit(weekend Weekdays) float64 {
	rest, _ := d.median(weekend)
	work, _ := d.median(EveryDay &^ weekend)
	var buffer [keptDays]float64
	misses := buffer[:0]
	for week := range d.days {
		for day, deviation := range d.days[week] {
			level := work
			if weekend.Has(time.Weekday(day)) {
				level = rest
			}
			misses = appendKnown(misses, math.Abs(deviation-level))
		}
	}
	numeric.Sort(misses)
	sum := leastError * d.level * float64(d.count)
	for _, miss := range misses[:len(misses)-len(misses)/14] {
		sum += miss
	}
	return sum
}

// weekend returns the weekend that the days show, or the present one while they leave doubt.
func (d deviations) weekend(present Weekdays) Weekdays {
	if d.count < 7 || d.level == 0 {
		return present
	}
	alike := d.misfit(0)
	// The likelihood is that of Laplace errors. A single day could be anything.
	evidence := func(weekend Weekdays) float64 {
		if _, days := d.median(weekend); days < 2 {
			return 0
		}
		return float64(d.count) * math.Log(alike/d.misfit(weekend))
	}
	held := evidence(present)
	best, most := present, held+evidenceToChange
	for _, weekend := range d.candidates() {
		if weekend == 0 || weekend == present {
			continue
		}
		e := evidence(weekend)
		if weekend == usualWeekend {
			e += evidenceToChange / 3
		}
		if e > most {
			best, most = weekend, e
		}
	}
	if _, days := d.median(present); best == present && held < evidenceToStay && d.count >= 21 && days >= 2 {
		return 0
	}
	return best
}

// candidates are the quietest days, the usual weekend, and the busiest days
// if they are neighbours. One busy day is a weekly job, and no weekend.
func (d *deviations) candidates() (sets [2 * longestWeekend]Weekdays) {
	var medians [7]float64
	for day := range medians {
		median, _ := d.median(1 << day)
		medians[day] = numeric.Or(median, 0)
	}
	order := [7]int{0, 1, 2, 3, 4, 5, 6}
	slices.SortStableFunc(order[:], func(a, b int) int { return cmp.Compare(medians[a], medians[b]) })
	var quiet, busy Weekdays
	for i := range longestWeekend {
		quiet, busy = quiet|1<<order[i], busy|1<<order[6-i]
		sets[i] = quiet
		if i > 0 && bits.OnesCount8(uint8(busy.ends())) == 1 {
			sets[longestWeekend+i] = busy
		}
	}
	sets[longestWeekend] = usualWeekend
	return sets
}

// State saves or loads the weekend, and the days that it was learnt from.
func (c *Calendar) State(state *codec.Codec) {
	r, weekend := &c.recent, int(c.weekend)
	state.Bounded(&weekend, int(EveryDay))
	c.weekend = Weekdays(weekend)
	state.Floats32(r.means[:])
	for i := range r.hours {
		hours := int(r.hours[i])
		state.Bounded(&hours, 24)
		r.hours[i] = uint8(hours)
	}
	state.Index(&r.today)
	state.Float(&r.sum, &r.count)
	state.Bounded(&r.hoursToday, 1<<24-1)
}
