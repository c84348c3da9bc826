package archive

import "slices"

// Sampling says how a History becomes steps.
type Sampling struct {
	Step int64 // seconds
	// AbsentIsZero counts the steps of an Hour that lacked the series as 0.
	AbsentIsZero bool
	// Extremes gives the lowest and the highest of an Hour, and not its mean.
	Extremes bool
}

// Resample returns the history on the multiples of a step, oldest first. A step
// gets the newest sample since the step before, so none looks ahead. Steps
// without a sample are left out: an Hour gives one or two, and the rest is a gap.
func (h *History) Resample(s Sampling) []Sample {
	samples := h.samples()
	all := History{Steps: s.fromHours(h.Hours, samples)}
	all.Merge(History{Steps: samples})
	if len(all.Steps) == 0 {
		return nil
	}
	newest := all.Steps[len(all.Steps)-1].Time
	steps := make([]Sample, 0, len(all.Steps))
	for _, sample := range all.Steps {
		sample.Time += (s.Step - sample.Time%s.Step) % s.Step
		switch last := len(steps) - 1; {
		case sample.Time > newest: // that step is not over yet
		case last >= 0 && steps[last].Time == sample.Time:
			steps[last] = sample
		default:
			steps = append(steps, sample)
		}
	}
	return steps
}

// fromHours turns the hours that have no samples any more into samples.
func (s Sampling) fromHours(hours []Hour, full []Sample) (samples []Sample) {
	for i, hour := range hours {
		full = full[samplesBefore(full, hour.Start):]
		if slices.ContainsFunc(full[:samplesBefore(full, hour.Start+hourSeconds)], Sample.finite) {
			continue
		}
		if s.AbsentIsZero && hour.Absent > 0 && !hour.empty() {
			hour.Low, hour.Mean, hour.High = min(hour.Low, 0), hour.Mean*(1-hour.Absent), max(hour.High, 0)
		}
		if !s.Extremes || 2*s.Step > hourSeconds {
			samples = append(samples, Sample{hour.Start + hourSeconds/2, hour.Mean})
			continue
		}
		// Which came first is not kept, so take the direction from the hour before.
		first, second := hour.Low, hour.High
		if i > 0 && hour.Mean < hours[i-1].Mean {
			first, second = second, first
		}
		samples = append(samples, Sample{hour.Start, first}, Sample{hour.Start + hourSeconds - s.Step, second})
	}
	return samples
}

// FullFrom returns the time from which the history is not thinned, or 0 if none of it is.
func (h *History) FullFrom() int64 {
	if len(h.Hours) == 0 {
		return 0
	}
	return h.Hours[len(h.Hours)-1].Start + hourSeconds
}
