package detector

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

// onsetSteps is how soon an incident should be flagged.
const onsetSteps = 15

// incident is where a series was abnormal, and the last step at which a flag is in time.
type incident struct {
	corpus.Window
	deadline int
}

// injector adds incidents to a copy of a series. Each is sized so that a person
// would see it beside what the series does by itself.
type injector struct {
	synthetic.Random
	clean, values []float64
	perDay        int
	signed        bool
}

// inject returns the values with incidents that keep clear of the known ones.
func inject(random synthetic.Random, s *corpus.Series, known []incident) ([]float64, []incident) {
	in := injector{Random: random, clean: s.Values, values: slices.Clone(s.Values), perDay: max(1, calendar.Day/s.Step)}
	in.signed = slices.ContainsFunc(s.Values, func(v float64) bool { return v < 0 })
	// Services differ in how often they fail, and each has its own way of doing so.
	apart, habit, clustering := in.LogUniform(0.4, 6)*float64(min(max(in.perDay, 200), 1440)), in.newPulse(), in.Sometimes(0.7*min(1, float64(in.perDay)/1440), 0.7)
	habit.size, habit.length = in.LogUniform(2.5, 15), max(habit.length, 3)
	habit.mostLevels = 3
	wait := func() int {
		if in.Chance(clustering) {
			return 25 + in.IntN(80)
		}
		return 40 + int(apart*in.ExpFloat64())
	}
	all := slices.Clone(known)
	for at := 60 + int(apart*in.ExpFloat64()); at < len(s.Values)-onsetSteps; at += wait() {
		if slices.ContainsFunc(known, func(k incident) bool { return at > k.First-400 && at < k.Last+40 }) {
			continue
		}
		var made incident
		switch kind := in.Float64(); {
		case kind < 0.4 || in.Chance(clustering):
			made = in.addPulse(at, habit)
		case kind < 0.88:
			made = in.addPulse(at, in.newPulse())
		default:
			made = in.skipJob(at)
		}
		if made.Last > 0 {
			all, at = append(all, made), made.Last
		}
	}
	return in.values, all
}

// pulse is a kind of rise or fall.
type pulse struct {
	sign, size, length, ramp, ragged float64
	// Bursts far above the level that come again and again are a worker's load, and no incidents.
	mostLevels float64
}

func (in *injector) newPulse() pulse {
	return pulse{
		sign: in.Pick(1, -1), size: in.LogUniform(1.5, 10), length: in.LogUniform(1.5, in.Pick(15, 15, 60, 150)),
		ramp: in.Pick(1, 1, 2, 3, 5), ragged: in.Sometimes(0.5, in.Uniform(0, 0.3)),
	}
}

func (in *injector) addPulse(at int, p pulse) incident {
	length := min(max(1, int(p.length*in.LogUniform(0.6, 1.6))), len(in.values)-at, max(3, in.perDay/3))
	// At a short step, a few samples say less: a mean wanders more, and chance has more tries.
	averaged, size := min(length, 4), 1.25*p.size
	if in.perDay < 480 {
		averaged, size = min(length, 12), p.size
	}
	level, usual := math.Abs(in.mean(at-4, at)), in.excursion(at, averaged, p.sign)
	height := max(usual*max(1.31, size*in.LogUniform(0.6, 1.6)), level*0.02)
	usual = max(usual, 4.6*in.noise(at)/math.Sqrt(float64(averaged)))
	if length == 1 {
		height *= 1.3
	}
	if p.sign < 0 && !in.signed {
		height = min(height, level)
	}
	if !(height > 1.3*usual) || p.mostLevels > 0 && height > p.mostLevels*level {
		return incident{}
	}
	for i := range length {
		share := min(1, float64(min(i+1, length-i))/min(p.ramp, float64((length+1)/2)))
		in.add(at+i, p.sign*height*share*(1+p.ragged*in.NormFloat64()))
	}
	return in.window(at, length)
}

// skipJob removes the next rise that the last days all had at the same time, if there is one.
func (in *injector) skipJob(from int) incident {
	const days = 5
	for at := max(from, days*in.perDay+8); in.perDay > 1 && at < min(from+in.perDay, len(in.values)-onsetSteps); at++ {
		rise := math.Inf(1)
		for day := 0; day <= days && rise > 0; day++ {
			then := at - day*in.perDay
			rise = min(rise, in.clean[then]-in.clean[then-2])
		}
		if !(rise > 0) {
			continue
		}
		before := in.clean[at-8 : at-1]
		if low, high := slices.Min(before), slices.Max(before); rise > 5*(high-low) && rise > high/5 {
			length := 0
			for ; at+length < len(in.values) && length < in.perDay/4 && in.clean[at+length] > high+rise/3; length++ {
				in.values[at+length] = before[in.IntN(len(before))]
			}
			return in.window(at, length)
		}
	}
	return incident{}
}

// noise is about the standard deviation of the steps round a position.
func (in *injector) noise(at int) (noise float64) {
	near := in.clean[max(0, at-30):min(at+30, len(in.clean))]
	for i := 1; i < len(near); i++ {
		noise += numeric.Or(math.Abs(near[i]-near[i-1]), 0) / float64(len(near))
	}
	return noise
}

func (in *injector) window(at, length int) incident {
	if length == 0 {
		return incident{}
	}
	return incident{corpus.Window{First: at, Last: at + length - 1}, at + min(length, onsetSteps) - 1}
}

func (in *injector) add(at int, v float64) {
	if in.values[at] += v; !in.signed {
		in.values[at] = max(in.values[at], 0)
	}
}

func (in *injector) mean(from, until int) (mean float64) {
	for _, v := range in.clean[from:until] {
		mean += v / float64(until-from)
	}
	return mean
}

// excursion is how far the mean of some steps goes to one side of the steps
// before it, at most, in the hours round this time of day: the median over some days.
func (in *injector) excursion(at, steps int, sign float64) float64 {
	const before = 10
	reach, period := min(max(in.perDay/8, 48), 180), max(in.perDay, 96)
	var peaks []float64
	for centre := at; centre > 0 && len(peaks) < 5; centre -= period {
		peak := 0.0
		for i := max(before, centre-reach); i < min(centre+reach, len(in.clean)-steps); i++ {
			peak = numeric.Larger(sign*(in.mean(i, i+steps)-in.mean(i-before, i)), peak)
		}
		peaks = append(peaks, peak)
	}
	today := peaks[0]
	return max(numeric.Median(peaks), today/2)
}
