package detector

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

const (
	// onsetSteps is how soon an incident should be flagged.
	onsetSteps = 15
	// longStep is the step, in seconds, from which one sample is a short incident.
	longStep = 300
)

// incident is where a series was abnormal, and the last step at which a flag is in time.
// With a deadline of -1 it is neither an incident nor ordinary.
type incident struct {
	corpus.Window
	deadline int
}

// injector adds incidents to a copy of a series. Each is sized so that a person
// would see it beside what the series does by itself.
type injector struct {
	synthetic.Random
	clean, values []float64
	sums          []float64 // of the clean values before each position
	perDay        int
	signed, whole bool
	// restless is set if an incident must stand out from whole days, not only from its own hours.
	restless bool
}

// inject returns the values with incidents that keep clear of the known ones.
func inject(random synthetic.Random, s *corpus.Series, known []incident, restless bool) ([]float64, []incident) {
	in := injector{Random: random, clean: s.Values, values: slices.Clone(s.Values), perDay: max(1, calendar.Day/s.Step), whole: true}
	in.sums = make([]float64, len(s.Values)+1)
	last, zeros := 0.0, 0
	for i, v := range s.Values {
		last = numeric.Or(v, last)
		if v == 0 {
			zeros++
		}
		in.sums[i+1], in.signed, in.whole = in.sums[i]+last, in.signed || v < 0, in.whole && last == math.Trunc(last)
	}
	in.restless = restless || zeros > len(s.Values)/5 // sparse events leave hours calm by chance
	// Services differ in how often they fail. At a short step, some fail again and again in their own way.
	apart, repeatShare, clustering := in.LogUniform(0.6, 6)*float64(min(max(in.perDay, 400), 1440)), 0.0, 0.0
	typicalPulse := in.newPulse()
	typicalPulse.size, typicalPulse.length, typicalPulse.mostLevels = in.LogUniform(3, 30), in.Uniform(5, 14), 3.5
	typicalPulse.sign = in.Pick(1, 1, -1)
	if s.Step < longStep && !in.restless && in.Chance(0.65) {
		apart, repeatShare, clustering = in.LogUniform(0.5, 3)*1440, 0.85, in.Sometimes(0.6, 0.6)
	}
	blackouts := in.Chance(0.3)
	all := slices.Clone(known)
	for at := 60 + int(apart*in.ExpFloat64()); at < len(s.Values)-onsetSteps; {
		var made incident
		switch kind, own := in.Float64(), in.Chance(repeatShare); {
		case slices.ContainsFunc(known, func(k incident) bool { return at > k.First-400 && at < k.Last+40 }):
		case own && blackouts || !own && kind < 0.08:
			made = in.addBlackout(at)
		case own:
			made = in.addPulse(at, typicalPulse)
		case kind < 0.13:
			made = in.addNoise(at)
		default:
			made = in.addPulse(at, in.newPulse())
		}
		if made.Last > 0 {
			all, at = append(all, made), made.Last
		}
		if at += 25 + in.IntN(80); !in.Chance(clustering) {
			at += int(apart * in.ExpFloat64())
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
	if in.perDay < 480 || in.restless {
		averaged, size = min(length, 8), p.size
	}
	if in.restless {
		if size = math.Sqrt(size); length < 4 {
			averaged = 1 // a few of its own spikes come in a row by chance
		}
	}
	level, usual := math.Abs(in.mean(at-4, at)), in.excursion(at, averaged, p.sign)
	height := max(usual*max(1.31, size*in.LogUniform(0.6, 1.6)), level*0.02)
	usual = max(usual, 4.6*noiseAt(in.clean, at)/math.Sqrt(float64(averaged)))
	if length == 1 {
		height *= 1.3
	}
	if in.whole && height < 2 { // a count that is one off is an incident only if that lasts
		height, length = 1, min(onsetSteps+in.IntN(60), len(in.values)-at)
		usual = 4.6 * noiseAt(in.clean, at)
	}
	if p.sign < 0 && !in.signed {
		height = min(height, level)
	}
	if p.mostLevels > 0 {
		height, usual = min(height, p.mostLevels*level*in.Uniform(0.6, 1)), 1.5*usual
	}
	if !(height > 1.3*usual) {
		return incident{}
	}
	for i := range length {
		share := min(1, float64(min(i+1, length-i))/min(p.ramp, float64((length+1)/2)))
		in.add(at+i, p.sign*height*share*(1+p.ragged*in.NormFloat64()))
	}
	return in.window(at, length)
}

// addBlackout takes nearly all the load for a few steps, from a series that never loses most of it by itself.
func (in *injector) addBlackout(at int) incident {
	level := in.mean(at-4, at)
	if in.signed || !(level > 1.5*in.excursion(at, 1, -1) && level > 6*noiseAt(in.clean, at)) {
		return incident{}
	}
	length := 1 + in.IntN(4)
	deepest := in.IntN(length)
	for i := range length {
		left := in.Uniform(0, 0.9)
		if i == deepest {
			left = in.Sometimes(0.5, in.Uniform(0, 0.2))
		}
		in.add(at+i, (left-1)*in.values[at+i])
	}
	return in.window(at, length)
}

// addNoise makes a stretch several times rougher.
func (in *injector) addNoise(at int) incident {
	length, size := min(onsetSteps+in.IntN(60), len(in.values)-at), noiseAt(in.clean, at)*in.Uniform(3, 7)
	if !(size > 0.8*in.excursion(at, 1, 1)) {
		return incident{}
	}
	for i := range length {
		in.add(at+i, size*in.NormFloat64())
	}
	return in.window(at, length)
}

// noiseAt is about the standard deviation of the steps round a position.
func noiseAt(values []float64, at int) (noise float64) {
	near := values[max(0, at-30):min(at+30, len(values))]
	for i := 1; i < len(near); i++ {
		noise += numeric.Or(math.Abs(near[i]-near[i-1]), 0) / float64(len(near))
	}
	return noise
}

func (in *injector) window(at, length int) incident {
	length = min(length, len(in.values)-at)
	return incident{corpus.Window{First: at, Last: at + length - 1}, at + min(length, onsetSteps) - 1}
}

func (in *injector) add(at int, v float64) {
	if in.values[at] += v; in.whole {
		in.values[at] = math.Round(in.values[at])
	}
	if !in.signed {
		in.values[at] = max(in.values[at], 0)
	}
}

func (in *injector) mean(from, until int) float64 {
	return (in.sums[until] - in.sums[from]) / float64(until-from)
}

// excursion is how far the mean of some steps goes to one side of the steps
// before it, at most, in the hours round this time of day: the median over some days.
// For a restless series it is the second highest of whole days, and for a few steps the highest.
func (in *injector) excursion(at, steps int, sign float64) float64 {
	const before = 10
	period := max(in.perDay, 96)
	reach, days := min(max(in.perDay/8, 48), 180), 5
	if in.restless {
		reach, days = min(period/2, 720), 10
	}
	var peaks []float64
	for centre := at; centre > 0 && len(peaks) < days; centre -= period {
		peak := 0.0
		for i := max(before, centre-reach); i < min(centre+reach, len(in.clean)-steps); i++ {
			peak = numeric.Larger(sign*(in.mean(i, i+steps)-in.mean(i-before, i)), peak)
		}
		peaks = append(peaks, peak)
	}
	today := peaks[0]
	if slices.Sort(peaks); in.restless {
		return peaks[max(0, len(peaks)-1-min(steps/4, 1))]
	}
	return max(numeric.Median(peaks), today/2)
}
