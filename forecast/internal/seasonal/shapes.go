package seasonal

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

// The Shapes. Each is a robust average of earlier days at the same local time.
const (
	Sharp     = iota // recent days, minute by minute
	Analog           // the days at the distances that have matched best, such as every third
	WeekSharp        // the same weekday of the last two weeks, minute by minute
	Smooth           // recent days, smoothed
	Kind             // workdays, or rest days
	Week             // the same weekday of many weeks, by the hour
	Yesterday

	Similar // the days that were most like the last few hours
	// Where the lower and the higher of those days lay.
	SharpLow
	SharpHigh
	KindLow
	KindHigh
	AnalogLow
	AnalogHigh
	WeekLow
	WeekHigh

	WeekGap // how far last week was above the week before
	Detail  // the part of the sharp shapes that belongs to the minute
	shapeCount
)

// Shapes is indexed by the constants above, and padded to whole vectors.
type Shapes [(shapeCount + 7) / 8 * 8]float32

// How far to each side the smoothed shapes reach.
const narrowSeconds, wideSeconds = 600, 1500

// Each is the weight of a day, or a week, by its age.
var quickFade, evenFade, slowFade = fade(0.8), fade(0.87), fade(0.92)

func fade(keep float64) (weights vector.Sample) {
	for age := range weights {
		weights[age] = float32(math.Pow(keep, float64(age)))
	}
	return weights
}

func (d *Days) estimate(s *Shapes, position int64) {
	back := max(d.days.back(position), 1)
	var sharp, narrow, wide vector.Sample
	d.columns(&sharp, &narrow, &wide, position, back)

	day := (position - int64(numeric.Wrap(position, d.days.slots))) / int64(d.days.slots)
	kind := d.sameKind(day, back)
	all, ofKind := vector.Slice(&sharp, &quickFade), vector.Slice(&narrow, &kind)
	s[Sharp], s[SharpLow], s[SharpHigh] = all.Middle, all.Low, all.High
	// Where days differ in level, the middle ones are few and noisy, so this shape takes in more.
	broad := vector.Slice(&wide, &evenFade)
	s[Smooth] = broad.Middle + 0.28*(broad.Low+broad.High-2*broad.Middle)
	s[Yesterday] = or(narrow[0], s[Smooth])
	s[Kind], s[KindLow], s[KindHigh] = or(ofKind.Middle, s[Smooth]), ofKind.Low, ofKind.High

	analog := matching(&sharp, &d.lags.lasting, back)
	s[Analog], s[AnalogLow], s[AnalogHigh] = or(analog.Middle, s[Sharp]), analog.Low, analog.High
	s[Similar] = or(matching(&narrow, &d.lags.recent, back).Middle, s[Kind])

	week := vector.Slices{Low: unknown, Middle: unknown, High: unknown}
	last, before := unknown, unknown
	if !d.calendar.Rests(day) || d.calendar.Weekend().Has(calendar.WeekdayOf(day)) {
		age := 6 - (back+6)%7
		week, last, before = d.week(position), sharp[age], sharp[age+7]
	}
	s[Week], s[WeekLow], s[WeekHigh] = or(week.Middle, s[Kind]), week.Low, week.High
	s[WeekSharp], s[WeekGap], s[Detail] = or((last+before)/2, or(last, or(before, s[Kind]))), last-before, 0
}

func or(v, fallback float32) float32 {
	if known(v) {
		return v
	}
	return fallback
}

// columns sets a slot's earlier days as they were, and smoothed over few and over more neighbours.
func (d *Days) columns(sharp, narrow, wide *vector.Sample, position int64, back int) {
	d.days.column(sharp, position, back)
	*narrow, *wide = *sharp, *sharp
	near, far := narrowSeconds*d.days.slots/calendar.Day, wideSeconds*d.days.slots/calendar.Day
	if d.days.slots >= 24 {
		far = max(far, 1)
	}
	// The weights form a triangle, and the differences from the middle keep a constant exact.
	var pair, later vector.Sample
	for away := 1; away <= far; away++ {
		d.days.column(&pair, position-int64(away), back)
		d.days.column(&later, position+int64(away), back)
		vector.AddScaled(pair[:], later[:], 1)
		vector.AddScaled(pair[:], sharp[:], -2)
		vector.AddScaled(wide[:], pair[:], float32(far+1-away)/float32((far+1)*(far+1)))
		if away <= near {
			vector.AddScaled(narrow[:], pair[:], float32(near+1-away)/float32((near+1)*(near+1)))
		}
	}
	for i, v := range sharp {
		narrow[i] = or(narrow[i], v)
		wide[i] = or(wide[i], narrow[i])
	}
}

// sameKind weighs the days from back days before one on. Holidays need no care, since they are never stored.
func (d *Days) sameKind(day int64, back int) (weights vector.Sample) {
	weekend, rests, weekday := d.calendar.Weekend(), d.calendar.Rests(day), calendar.WeekdayOf(day-int64(back))
	for age := range weights {
		if weekend.Has(weekday) == rests {
			weights[age] = slowFade[age]
		}
		if weekday--; weekday < 0 {
			weekday = 6
		}
	}
	return weights
}

// week interpolates between the two hours around a slot.
func (d *Days) week(position int64) vector.Slices {
	hours := (float64(position)+0.5)*float64(d.hours)/float64(d.days.slots) - 0.5
	at, share := int64(math.Floor(hours)), float32(hours-math.Floor(hours))
	back := max(d.weeks.back(at+1), 1)
	var weeks, later vector.Sample
	if share == 0 {
		d.weeks.column(&weeks, at, max(d.weeks.back(at), 1))
	} else {
		d.weeks.column(&weeks, at, back)
		d.weeks.column(&later, at+1, back)
		for i, v := range weeks {
			weeks[i] = or(v+share*(later[i]-v), or(v, later[i]))
		}
	}
	return vector.Slice(&weeks, &slowFade)
}

// lagErrors are how far the series has been from itself 1, 2, 3 and more days earlier.
type lagErrors struct {
	lasting, recent vector.Sample
	count           float64
}

func (l *lagErrors) add(earlier *vector.Sample, value float32, slots int) {
	var misses vector.Sample
	var sum, count float32
	for i, v := range earlier {
		if misses[i] = float32(math.Abs(float64(v - value))); known(v) {
			sum, count = sum+misses[i], count+1
		}
	}
	if count == 0 {
		return
	}
	// A day that is missing counts as an average one. The floor keeps clear of denormal numbers, which are slow.
	for i, miss := range misses {
		misses[i] = or(miss, sum/count) + 1e-20
	}
	l.count++
	const lastingDays, leastLasting, recentDays, leastRecent = 10, 40, 0.25, 2
	rate := float32(numeric.Rate(l.count, max(lastingDays*float64(slots), leastLasting)))
	vector.Blend(l.lasting[:], misses[:], 1-rate, rate)
	rate = float32(numeric.Rate(l.count, max(recentDays*float64(slots), leastRecent)))
	vector.Blend(l.recent[:], misses[:], 1-rate, rate)
}

func (l *lagErrors) least() float64 { return float64(least(l.lasting[:])) }

func least(values []float32) float32 {
	least := float32(math.MaxFloat32)
	for _, v := range values {
		if v < least {
			least = v
		}
	}
	return least
}

// matching weighs each day by the inverse of its distance's error, to the eighth power.
func matching(days, errors *vector.Sample, back int) vector.Slices {
	var weights vector.Sample
	reached := errors[min(back-1, mostDepth):]
	best := least(reached)
	for age, loss := range reached {
		weight := best/(loss+1e-30) + 0.01
		weight *= weight
		weight *= weight
		weights[age] = weight * weight
	}
	return vector.Slice(days, &weights)
}

func (l *lagErrors) state(c *codec.Codec) {
	c.Floats32(l.lasting[:], l.recent[:])
	c.Float(&l.count)
}

// Changes returns how far a slot usually is from the day before, how far it has
// been in the last hours, and how far it usually is from the day that matches best.
func (d *Days) Changes() (daily, lately, best float64) {
	return float64(d.lags.lasting[0]), float64(d.lags.recent[0]), d.lags.least()
}

// Period returns the fewest days after which the series repeats nearly as well as after any number.
func (d *Days) Period() int {
	const nearly = 1.1
	return 1 + slices.IndexFunc(d.lags.lasting[:], func(loss float32) bool { return float64(loss) <= nearly*d.lags.least() })
}
