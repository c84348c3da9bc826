package anomaly

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	minute = 60
	hour   = calendar.Hour
	day    = calendar.Day
	monday = 1_704_067_200 // 1 January 2024
)

var bothWays = Settings{Up: true, Down: true, Sensitivity: 1}

// shape is a made-up series: its value so many seconds after the start.
type shape func(t int) float64

// scene says how to run a shape. The zero value of each field is the plain case.
type scene struct {
	step     int
	start    int // Unix seconds; monday
	zone     *time.Location
	holidays []time.Time
	settings Settings
	excluded func(t int) bool
}

// outcome is the verdicts on a scene, by step.
type outcome struct {
	t        *testing.T
	step     int
	values   []float64
	verdicts []Verdict
}

func (s scene) detector() (*Detector, *calendar.Calendar) {
	if s.zone == nil {
		s.zone = time.UTC
	}
	if !s.settings.Up && !s.settings.Down {
		s.settings = bothWays
	}
	cal := calendar.New(time.Duration(s.step)*time.Second, s.zone, s.holidays)
	return New(&cal, s.settings), &cal
}

func (s scene) run(t *testing.T, series shape, length int) outcome {
	if s.start == 0 {
		s.start = monday
	}
	d, cal := s.detector()
	o := outcome{t: t, step: s.step, values: make([]float64, length/s.step), verdicts: make([]Verdict, length/s.step)}
	for i := range o.values {
		index := int64(s.start/s.step + i)
		use := Excluded
		if o.values[i] = series(i * s.step); !cal.At(index).Holiday && (s.excluded == nil || !s.excluded(i*s.step)) {
			use = Learn
			if !d.Down() {
				cal.Observe(index, o.values[i])
			}
		}
		o.verdicts[i] = d.Observe(index, o.values[i], use)
	}
	return o
}

func (o outcome) describe(i int) string {
	at := i * o.step
	return fmt.Sprintf("step %d s, day %d %02d:%02d: value %.4g, %+.4v", o.step, at/day, at%day/hour, at%hour/minute, o.values[i], o.verdicts[i])
}

// all fails at the first step in the range whose verdict is not right.
func (o outcome) all(from, until int, fault string, right func(i int, v Verdict) bool) {
	o.t.Helper()
	for i := (from + o.step - 1) / o.step; i*o.step < until && i < len(o.verdicts); i++ {
		if !right(i, o.verdicts[i]) {
			o.t.Errorf("%s: %s", fault, o.describe(i))
			return
		}
	}
}

func (o outcome) quiet(from, until int) {
	o.t.Helper()
	o.all(from, until, "false alarm", func(_ int, v Verdict) bool { return !v.Abnormal })
}

func (o outcome) held(from, until int) {
	o.t.Helper()
	o.all(from, until, "not flagged", func(_ int, v Verdict) bool { return v.Abnormal })
}

func (o outcome) expects(from, until int, truth shape, share float64) {
	o.t.Helper()
	o.all(from, until, "wrong expectation", func(i int, v Verdict) bool { return math.Abs(v.Expected/truth(i*o.step)-1) <= share })
}

func (o outcome) alarms(from, until int) (count int) {
	for i := max(1, from/o.step); i*o.step < until && i < len(o.verdicts); i++ {
		if o.verdicts[i].Abnormal && (!o.verdicts[i-1].Abnormal || i == from/o.step) {
			count++
		}
	}
	return count
}

// times lists the last times that the flag rose, for messages.
func (o outcome) times() (rises []string) {
	for i := 1; i < len(o.verdicts); i++ {
		if o.verdicts[i].Abnormal && !o.verdicts[i-1].Abnormal {
			rises = append(rises, o.describe(i)+"\n")
		}
	}
	return rises[max(0, len(rises)-4):]
}

func (o outcome) raised(from, until int) {
	o.t.Helper()
	if o.alarms(from, until) == 0 {
		o.t.Errorf("never flagged, up to %s", o.describe(min(until/o.step, len(o.values))-1))
	}
}

// incident wants the flag up from the third step to the end, and down soon after.
func (o outcome) incident(start, length int) {
	o.t.Helper()
	o.held(start+2*o.step, start+length)
	o.quiet(start+length+o.clearing(), start+length+o.clearing()+6*hour)
}

func (o outcome) clearing() int { return min(20*o.step, max(90*minute, 7*o.step)) }

const end = math.MaxInt

// atSteps runs a test at each step, with noise of its own.
func atSteps(t *testing.T, steps []int, test func(t *testing.T, s scene, rng *rand.Rand)) {
	for _, step := range steps {
		t.Run(fmt.Sprintf("%ds", step), func(t *testing.T) {
			test(t, scene{step: step}, rand.New(rand.NewPCG(uint64(step), seed)))
		})
	}
}

var (
	seed      uint64 = 1
	fineSteps        = []int{60, 300}
	allSteps         = []int{60, 300, 900, 3600}
)

// noisy adds Gaussian noise without its far tails, which are anomalies in their own right.
func noisy(rng *rand.Rand, share float64, s shape) shape {
	return func(t int) float64 { return s(t) * (1 + share*numeric.Clamp(rng.NormFloat64(), -3.5, 3.5)) }
}

func within(t, start, length int) bool { return t >= start && t-start < length }

// times multiplies a shape for a while.
func times(s shape, factor float64, start, length int) shape {
	return during(s, func(t int) float64 { return factor * s(t) }, start, length)
}

// during puts another shape in place of the usual one for a while.
func during(usual, other shape, start, length int) shape {
	return func(t int) float64 {
		if within(t, start, length) {
			return other(t)
		}
		return usual(t)
	}
}

func level(int) float64 { return 100 }

func wave(t int) float64 { return 100 - 70*math.Cos(2*math.Pi*float64(t)/day) }

func office(t int) float64 {
	if within(t%day, 8*hour, 10*hour) && t/day%7 < 5 {
		return 300
	}
	return 40
}

// weekly scales each day of the week, from Monday on.
func weekly(s shape, factors [7]float64) shape {
	return func(t int) float64 { return s(t) * factors[t/day%7] }
}

// job adds a height for a while in every period.
func job(s shape, height float64, period, start, length int) shape {
	return func(t int) float64 {
		if within(t%period, start, length) {
			return s(t) + height
		}
		return s(t)
	}
}

func poisson(rng *rand.Rand, mean shape) shape {
	return func(t int) (count float64) {
		for sum := rng.ExpFloat64(); sum < mean(t); sum += rng.ExpFloat64() {
			count++
		}
		return count
	}
}

// rateOf is what rate() makes of events, over a window of five steps.
func rateOf(events shape) shape {
	var window [5]float64
	return func(t int) float64 {
		window = [5]float64{window[1], window[2], window[3], window[4], events(t)}
		return (window[0] + window[1] + window[2] + window[3] + window[4]) / 300
	}
}
