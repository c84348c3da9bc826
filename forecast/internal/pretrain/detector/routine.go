package detector

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

// firstRuns of a routine may be flagged or not, since it is not yet known as one.
const firstRuns = 7

// addRoutine returns a copy of a series with short dips or spikes at irregular
// times, as deploys, restarts and garbage collections cause. They come at least
// once a day, so they are no incidents. The first ones are returned as unlabelled.
func addRoutine(r synthetic.Random, s corpus.Series) (corpus.Series, []incident) {
	s.Values = slices.Clone(s.Values)
	perDay, longest := r.LogUniform(1, r.Pick(3, 3, 12)), r.Pick(1, 1, 2, 2, 3)
	dips, officeHours := r.Chance(0.55), r.Chance(0.5)
	if s.Step < longStep && dips {
		longest = r.Pick(1, 2, 3, 4, 6)
	}
	largest, spread, tail := r.LogUniform(0.3, 6), r.Uniform(0, 0.7), r.Sometimes(0.5, r.Uniform(0.2, 0.7))
	if dips {
		largest, tail = -r.Uniform(0.1, 0.65), 0
	}
	chance, fixedLength := perDay*float64(s.Step)/calendar.Day, r.Chance(0.5)
	if officeHours {
		chance *= 3 * 7.0 / 5
	}
	var known []incident
	for at := 0; at < len(s.Values); at++ {
		t := (s.First + int64(at)) * int64(s.Step)
		hour := t % calendar.Day / calendar.Hour
		if !r.Chance(min(chance, 0.08)) || officeHours && (hour < 9 || hour >= 17 || calendar.WeekdayOf(t/calendar.Day)%6 == 0) {
			continue
		}
		size, length := largest*r.Uniform(1-spread, 1)*math.Exp(tail*r.ExpFloat64()), 1+r.IntN(int(longest))
		if fixedLength {
			length = int(longest)
		}
		// One that lasts far longer than the others is an incident, if it is clear of the noise.
		overrun := len(known) >= firstRuns && r.Chance(0.2/perDay)
		if overrun {
			length = int(longest*r.LogUniform(3, 12)) + 3
		}
		run := corpus.Window{First: at, Last: min(at+length, len(s.Values)) - 1}
		switch {
		case overrun && math.Abs(size*s.Values[at]) > 4*noiseAt(s.Values, max(0, at-30)):
			known = append(known, incident{run, min(run.Last, at+min(2*int(longest)+2, onsetSteps-1))})
		case overrun || len(known) < firstRuns:
			known = append(known, incident{run, -1})
		}
		for ; at <= run.Last; at++ {
			s.Values[at] *= 1 + size
		}
	}
	return s, known
}

// addJob adds a scheduled job to a series. If it is punctual, it misses some runs after its first week, which are returned.
func addJob(r synthetic.Random, s *corpus.Series) (missed []incident) {
	perDay, level := calendar.Day/s.Step, 0.0
	for _, v := range s.Values {
		level += numeric.Or(v, 0) / float64(len(s.Values))
	}
	period := max(6, perDay/int(r.Pick(1, 1, 1, 4, 24)))
	length, height := int(r.LogUniform(1, max(2, min(float64(period)/12, r.Pick(5, 20, 120))))), level*r.LogUniform(1, 10)
	latest := min(int(r.Sometimes(0.5, r.LogUniform(120, 2400)))/s.Step, period/4)
	for due := r.IntN(period); due+latest+length+onsetSteps < len(s.Values); due += period {
		at := due + r.IntN(latest+1)
		if latest == 0 && at > 7*perDay && r.Chance(0.15*float64(period)/float64(perDay)) {
			last := at + max(length, longStep/s.Step) - 1 // a short job may show only at the end of five minutes
			missed = append(missed, incident{corpus.Window{First: at, Last: last}, min(last, at+onsetSteps-1)})
			continue
		}
		for i, size := at, height*r.Uniform(0.95, 1.05); i < at+length; i++ {
			s.Values[i] += size
		}
	}
	return missed
}
