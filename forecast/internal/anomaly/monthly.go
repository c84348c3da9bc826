package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The places in a month are its dates, and then these.
const (
	lastDay = 31 + iota
	firstWorkday
	lastWorkday
	monthPlaces
)

// The numbers that describe a rise on one day of the month.
const (
	riseMonth = iota // since 1970, when it last came
	riseRuns         // how many months running it has come
	riseFrom         // in minutes since midnight
	riseUntil
	riseHeight // a numeric.Half
	riseNumbers
)

// monthlySlack is how many minutes early or late a monthly job may be.
const monthlySlack = 60

// monthlyJobs remembers the largest flagged rise at each place in the month,
// since the table is too short for that. One that came twice is allowed.
type monthlyJobs [monthPlaces][riseNumbers]uint16

// placesOf returns the places that a day has; it repeats its date for those that it lacks.
func placesOf(day calendar.MonthDay) (places [4]int) {
	for i, has := range [...]bool{false, day.Left == 0, day.FirstWorkday, day.LastWorkday} {
		if places[i] = day.Day - 1; has {
			places[i] = lastDay + i - 1
		}
	}
	return places
}

// note takes a flagged rise, from one minute of a day to another.
func (j *monthlyJobs) note(day calendar.MonthDay, from, until int, height float64) {
	for _, place := range placesOf(day) {
		rise := &j[place]
		age, known, runs := day.Month-int(rise[riseMonth]), numeric.Half(rise[riseHeight]).Float(), uint16(1)
		if again := math.Abs(float64(from-int(rise[riseFrom]))) <= monthlySlack && height < 2*known && known < 2*height; again && age == 1 {
			runs = 2
		} else if age == 0 && height <= known || age <= 2 && rise[riseRuns] > 1 {
			continue
		}
		*rise = [...]uint16{uint16(day.Month), runs, uint16(from), uint16(until), uint16(numeric.ToHalf(height))}
	}
}

// due returns the highest job that may run at a minute of a day, or nil. One that has missed two months is over.
func (j *monthlyJobs) due(day calendar.MonthDay, minute int) (due *[riseNumbers]uint16) {
	for _, place := range placesOf(day) {
		rise := &j[place]
		inTime := int(rise[riseFrom])-monthlySlack <= minute && minute <= int(rise[riseUntil])+monthlySlack
		if rise[riseRuns] > 1 && day.Month-int(rise[riseMonth]) <= 2 && inTime && (due == nil || rise[riseHeight] > due[riseHeight]) {
			due = rise
		}
	}
	return due
}

func (j *monthlyJobs) state(c *codec.Codec) {
	for place := range j {
		seen := j[place][riseRuns] > 0
		if c.Bool(&seen); seen {
			codec.Words(c, j[place][:])
		}
	}
}

// allowMonthlyJob widens a new slot in which a monthly job may run.
func (d *Detector) allowMonthlyJob(b *baseline, m calendar.Moment) {
	if rise := d.monthly.due(b.date, m.Second/60); rise != nil {
		b.usual.allow(b.usual.typical + 1.25*numeric.Half(rise[riseHeight]).Float())
	}
}

// renewMonthlyJob notes that a job which is allowed, and so no longer flagged, has run.
func (d *Detector) renewMonthlyJob(m calendar.Moment, s *sample) {
	if s.value-s.expected <= s.room[above] {
		return
	}
	if rise := d.monthly.due(d.baseline.date, m.Second/60); rise != nil {
		rise[riseMonth] = uint16(d.baseline.date.Month)
	}
}

// noteMonthlyRise takes the open incident as it ends, if it was a rise.
func (d *Detector) noteMonthlyRise(index int64) {
	in, began := &d.incident, d.cal.At(d.incident.start)
	if minutes := (int(index-in.start) - d.clearSteps) * d.cal.Step() / 60; in.length > 0 && in.height > 0 && in.down == 0 && !in.outage && minutes >= 0 {
		d.monthly.note(d.cal.MonthDay(began.Day), began.Second/60, min(began.Second/60+minutes, calendar.Day/60), in.height)
	}
}
