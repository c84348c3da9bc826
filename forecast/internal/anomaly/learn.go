package anomaly

import (
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// earlyDays is the age at which the early peaks no longer count.
const earlyDays = 7

// resume starts a new series, and makes one young again after a gap that has
// emptied the diary.
func (d *Detector) resume(index int64, x float64) {
	block := index / int64(d.pace.block)
	switch {
	case d.samples == 0:
		d.normal.flat, d.normal.centre, d.last = x, x, x
		d.records.first, d.records.block = block, block
	case (index-d.lastLearnt)*int64(d.cal.Step()) > (diaryDays-2)*calendar.Day:
		d.samples, d.records.first = min(d.samples, warmUpSamples), block
	}
	d.lastLearnt = index
}

func (d *Detector) learn(s *sample) {
	d.samples++
	d.normal.note(s.value, d.incident.open)
	if d.normal.past.trusted() {
		d.hours.noteDeviation(s.value - s.expected)
	} else {
		d.hours.noteDeviation(s.deviation)
	}
	d.mature()
	if !d.incident.open {
		d.learnOrdinary(s)
		return
	}
	d.incident.peaks.raise(&d.meter.readings)
	d.incident.add(d.normal.centre, s)
	d.acceptLasting(s)
}

func (d *Detector) learnOrdinary(s *sample) {
	d.records.fresh.raise(&d.meter.readings)
	d.hours.noteChange(s.change, d.pace.day)
	d.counts.learn(s)
	follow := d.pace.follow
	if d.normal.past.days == 0 {
		// With no yesterday to go by, the morning's rise can only be followed.
		follow = d.pace.firstFollow
	}
	young := 1 / float64(d.samples)
	d.normal.follow(s, numeric.Larger(young, follow), numeric.Larger(young, d.pace.dayRate))
}

// mature retires the early peaks: soon if the daily shape explains them, and
// else once a week has had its say.
func (d *Detector) mature() {
	r, days := &d.records, d.samples/d.pace.firstDay
	switch {
	case d.samples == d.pace.firstDay:
		r.endFirstDay()
	case r.heedEarly && (days >= earlyDays || days >= settledDays && d.normal.shapeWeight() > shapedAbove):
		r.heedEarly = false
		r.review()
	}
}

func (d *Detector) closeIncident() {
	if in := &d.incident; in.length > 0 {
		past := pastIncident{
			peaks: in.peaks, block: d.records.block,
			episode: d.lastLearnt / int64(d.cal.Steps(calendar.Hour)),
			long:    in.length > d.pace.calm+d.pace.brief,
		}
		d.records.addIncident(&past, d.samples-in.length < 2*d.pace.day)
	}
	d.incident, d.meter = incident{}, meter{lastMiss: d.meter.lastMiss}
}
