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

// scheduled follows a job that earlier days foretell. It starts by the clock, but
// ends when its work is done.
type scheduled struct {
	last      float64 // the most that was usual in the last slot
	half, top float64 // the levels that tell it is running, and that it runs at
	// In slots: since it started, or 0 if none has, and of those how many it usually runs.
	age, length int
}

// allowForLength widens the precedent of a new slot where a job may already
// have ended, or still be running.
func (j *scheduled) allowForLength(d *diary, slot int, chance float64, p *precedent) {
	level, last := numeric.Larger(p.typical, p.anchor.high), j.last
	j.last = level
	if rise := level - last; j.age == j.length && j.age > 0 && level > j.half {
		j.length++
		j.top = numeric.Larger(level, last)
	} else if rise > chance && rise > jobShare*math.Abs(level) {
		*j = scheduled{last: level, half: last + rise/2, top: level, length: 1}
	} else if j.age == 0 {
		return
	}
	j.age++
	most := mostSlack / d.slotSeconds
	switch late := j.age - j.length; {
	case j.length*d.slotSeconds > longestJob || late > min(most, int(math.Ceil((longestRun-1)*float64(j.length)))):
		j.age = 0
	case late > 0:
		p.anchor.cover(j.top)
	default:
		ahead := min(slot+min(most, int((1/shortestRun-1)*float64(j.age-1))), len(d.pages[0].slots)-1)
		yesterday, flagged := d.read(1, ahead)
		weekAgo, _ := d.read(7, ahead)
		if after := max(yesterday, numeric.Or(weekAgo, yesterday)); after < j.half && !flagged {
			p.anchor.cover(after)
		}
	}
}
