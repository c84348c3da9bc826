package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// A job may take from shortestRun to longestRun of its usual time, and end
	// at most mostSlack seconds early or late.
	shortestRun, longestRun = 0.6, 1.5
	mostSlack               = calendar.Hour
	// longestJob is the time in seconds after which a rise is the day's level, and no job.
	longestJob = 6 * calendar.Hour
	// jobShare is the least part of the level that a job adds within one slot.
	jobShare = 0.25
)

// scheduledJob follows a job that earlier days foretell. It starts by the
// clock, but ends when its work is done.
type scheduledJob struct {
	last      float64 // the most that was likely in the last slot
	half, top float64 // the levels that tell it is running, and that it runs at
	// In slots: since it started, or 0 if none has, and of those how many it usually runs.
	age, length int
}

// overdue reports whether the job has usually ended by now, but may still be running.
func (j *scheduledJob) overdue() bool { return j.age > j.length }

// allowForLength widens a new slot where a job may already have ended, or still be running.
func (j *scheduledJob) allowForLength(h *history, slot int, chance float64, u *usual) {
	level, last := max(u.typical, u.likely.high), j.last
	j.last = level
	if rise := level - last; j.age == j.length && j.age > 0 && level > j.half {
		j.length++
		j.top = numeric.Larger(level, last)
	} else if rise > chance && rise > jobShare*math.Abs(level) {
		*j = scheduledJob{last: level, half: last + rise/2, top: level, length: 1}
	} else if j.age == 0 {
		return
	}
	j.age++
	most := mostSlack / h.slotSeconds
	switch late := j.age - j.length; {
	case j.length*h.slotSeconds > longestJob || late > min(most, int(math.Ceil((longestRun-1)*float64(j.length)))):
		j.age = 0
	case late > 0:
		u.likely.cover(j.top)
	default:
		ahead := slot + min(most, int((1/shortestRun-1)*float64(j.age-1)))
		yesterday, flagged := h.read(1, ahead)
		if after := max(yesterday, numeric.Or(h.value(7, ahead), yesterday)); after < j.half && !flagged {
			u.likely.cover(after)
		}
	}
}

// edges returns the levels before and after a slot within which a job starts or
// ends, since its steps are like those and unlike its mean. The last two days must
// agree, or the same day of the last two weeks. A change under least is no job.
func (h *history) edges(slot int, least float64) span {
	const leastPart = 0.05
	levels := nothing()
	for _, age := range [...]int{1, 7} {
		before, after := h.changes(age, slot)
		if !(max(math.Abs(before), math.Abs(after)) > least) {
			continue
		}
		earlierBefore, earlierAfter := h.changes(2*age, slot)
		before, after = medianOfThree(0, before, numeric.Or(earlierBefore, before)), medianOfThree(0, after, numeric.Or(earlierAfter, after))
		// A slot that is like one of the two has its edge on the boundary.
		if most := max(math.Abs(before), math.Abs(after)); most > least && min(math.Abs(before), math.Abs(after)) > leastPart*most {
			mean := h.value(age, slot)
			levels = levels.with(mean + before).with(mean + after)
		}
	}
	return levels
}

// changes returns the slots before and after a past one, less that one.
func (h *history) changes(age, slot int) (before, after float64) {
	mean, before, after := h.value(age, slot), h.value(age, slot-1), h.value(age, slot+1)
	switch slot {
	case 0:
		before = h.value(age+1, h.slots-1)
	case h.slots - 1:
		after = h.value(age-1, 0)
	}
	return before - mean, after - mean
}

// lookUpOnEitherClock is lookUp after a clock change. People follow the change,
// but a job that is scheduled in UTC does not, and one series often holds both.
func (h *history) lookUpOnEitherClock(slot int, flat, chance float64, holiday bool) usual {
	u := h.lookUp(slot, flat, chance, holiday)
	if h.jump == 0 {
		return u
	}
	lead := h.localLead(slot, chance)
	if lead > chance/2 {
		return u
	}
	h.lag = h.jump
	other := h.lookUp(slot, flat, chance, holiday)
	h.lag = 0
	if lead < -chance/2 {
		u, other = other, u
	}
	u.allow(other.likely.low)
	u.allow(other.likely.high)
	u.seen.join(other.seen)
	return u
}

// localLead is how much nearer a day since the change came to the week before it
// by the local clock than by the former one. It is 0 or NaN if no day can tell.
func (h *history) localLead(slot int, chance float64) float64 {
	former := numeric.Wrap(int64(slot-h.jump), h.slots)
	for age := min(h.sinceJump, 7); age > max(0, h.sinceJump-7); age-- {
		since, flagged := h.read(age, slot)
		if !numeric.Known(since) || flagged || h.rested(age) != h.rested(0) {
			continue
		}
		same, moved := h.value(age+7, slot), h.value(age+7, former)
		if age < 7 && math.Abs(h.value(7, slot)-h.value(7, former)) > 2*math.Abs(same-moved)+chance {
			return 0 // a weekly job, of which other days say nothing
		}
		return math.Abs(since-moved) - math.Abs(since-same)
	}
	return 0
}
