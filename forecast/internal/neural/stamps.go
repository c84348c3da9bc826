package neural

import (
	"math"
	"sync"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	clockStamps = 6
	stampWidth  = clockStamps + 2
)

// stampsByMinute holds the minute and the hour as ramps from −½ to ½, and again
// as points on a circle, which a small network learns from much sooner.
var stampsByMinute = sync.OnceValue(func() *[24 * 60][clockStamps]float32 {
	var table [24 * 60][clockStamps]float32
	for i := range table {
		hourSin, hourCos := math.Sincos(2 * math.Pi * float64(i) / 60)
		daySin, dayCos := math.Sincos(2 * math.Pi * float64(i) / float64(len(table)))
		table[i] = [clockStamps]float32{ramp(i%60, 60), ramp(i/60, 24), float32(hourSin), float32(hourCos), float32(daySin), float32(dayCos)}
	}
	return &table
})

func ramp(value, period int) float32 { return float32(value)/float32(period-1) - 0.5 }

// stamp describes a moment in stampWidth numbers.
func stamp(into []float32, m calendar.Moment) {
	*(*[clockStamps]float32)(into) = stampsByMinute()[m.Second/60]
	into[clockStamps], into[clockStamps+1] = ramp((int(m.Weekday)+6)%7, 7), 0
	if m.Weekend() {
		into[clockStamps+1] = 1
	}
}
