package format1_test

import (
	"math"
	"math/rand/v2"
	"time"
	_ "time/tzdata"

	"github.com/promcast/promcast/forecast"
)

const day = 24 * time.Hour

// saved is when the states were saved: four days after Berlin's clocks went back.
var saved = time.Date(2025, 10, 30, 14, 37, 0, 0, time.UTC)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var berlin = must(time.LoadLocation("Europe/Berlin"))

// savedCase is a made-up series. testdata/NAME.gz is what Series.AppendBinary
// wrote at commit 8a28bea, after Series.Replay of each step of its history.
type savedCase struct {
	config  forecast.Config
	history time.Duration
	value   func(t time.Time) float64
}

var cases = map[string]savedCase{
	"traffic": {forecast.Config{Step: time.Minute, Location: berlin}, 20 * day, func(t time.Time) float64 {
		if ago(t, 3*day+7*time.Hour, 3*day) || ago(t, 9*time.Hour+2*time.Minute, 8*time.Hour) {
			return math.NaN()
		}
		return traffic(t)
	}},
	"disk": {forecast.Config{Step: time.Minute, Limit: &forecast.Limit{Value: 900}}, 120 * day, disk},
	"free-space": {forecast.Config{Step: 5 * time.Minute, Model: "ets", Limit: &forecast.Limit{Value: 100, Below: true}}, 60 * day,
		func(t time.Time) float64 { return 1000 - disk(t) }},
	"new-level": {forecast.Config{Step: 5 * time.Minute, Prefilter: "savgol"}, 16 * day, func(t time.Time) float64 {
		if t.Before(saved.Add(-4 * day)) {
			return traffic(t)
		}
		return 3 * traffic(t)
	}},
	"hourly-job": {forecast.Config{Step: 15 * time.Second}, 5 * day, func(t time.Time) float64 {
		if t.Minute() == 12 {
			return 400 + 10*noise(t)
		}
		return 50 + 3*noise(t)
	}},
}

func ago(t time.Time, from, until time.Duration) bool {
	return saved.Sub(t) <= from && saved.Sub(t) > until
}

func noise(t time.Time) float64 {
	return rand.New(rand.NewPCG(1, uint64(t.Unix())*0x9e3779b97f4a7c15)).NormFloat64()
}

// usualTraffic follows Berlin's days and weeks.
func usualTraffic(t time.Time) float64 {
	local := t.In(berlin)
	swing := 200 * (1 - math.Cos(2*math.Pi*float64(60*local.Hour()+local.Minute())/1440))
	if local.Weekday() == time.Saturday || local.Weekday() == time.Sunday {
		swing /= 2
	}
	return 100 + swing
}

func traffic(t time.Time) float64 { return usualTraffic(t) * (1 + 0.05*noise(t)) }

// disk grows by 3 a day, under logs that reach 40 before they go each midnight. It has 900 in 87 days.
func disk(t time.Time) float64 {
	return 600 + 3*t.Sub(saved).Hours()/24 + 40*float64(t.Unix()%86400)/86400 + 0.2*noise(t)
}
