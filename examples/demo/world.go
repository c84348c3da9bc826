package main

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
)

const (
	day            = 24 * time.Hour
	scrapeInterval = 10 * time.Second
	past           = 15 * day

	// The hourly spike first builds up at about the lead time after the start,
	// so that the replicas rise while someone is watching.
	firstSpike, spikeRamp, spikeLength = 3*time.Minute + 30*time.Second, 3 * time.Minute, 16 * time.Minute

	firstSurprise, surpriseEvery, surpriseLength = -scrapeInterval, 20 * time.Minute, 4 * time.Minute
)

// surprises take turns. The first begins with the demo.
var surprises = []struct {
	service string
	factor  float64
}{{"search", 4}, {"login", 0.05}, {"search", 0.1}, {"login", 5}}

// world makes up a small shop, in which something is about to happen at start.
type world struct{ start time.Time }

func (w world) series() []embedded.Series {
	const diskBytes = 500e9
	const disk = `{instance="db-1",mountpoint="/data"}`
	return []embedded.Series{
		w.requests("checkout", 1, func(t time.Time) float64 { return 300*rhythm(t, 19) + 900*w.spike(t) }),
		w.requests("search", 2, func(t time.Time) float64 { return 500 * rhythm(t, 14) }),
		w.requests("login", 3, func(t time.Time) float64 { return 150 * rhythm(t, 9) }),
		{Name: "node_filesystem_size_bytes" + disk, Value: func(time.Time) float64 { return diskBytes }},
		{Name: "node_filesystem_avail_bytes" + disk, Value: func(t time.Time) float64 { return math.Round(diskBytes * (1 - w.diskUse(t))) }},
	}
}

// requests returns a counter that rises at a noisy rate a second.
func (w world) requests(service string, seed uint64, rate func(time.Time) float64) embedded.Series {
	random := rand.New(rand.NewPCG(seed, 0))
	var total, drift float64
	return embedded.Series{Name: `http_requests_total{service="` + service + `"}`, Value: func(t time.Time) float64 {
		drift = 0.99*drift + 0.003*random.NormFloat64()
		noise := math.Exp(drift + 0.03*random.NormFloat64())
		total += math.Round(rate(t) * w.surprise(service, t) * noise * scrapeInterval.Seconds())
		return total
	}}
}

// rhythm is highest at an hour of the day, and lower at weekends.
func rhythm(t time.Time, peakHour float64) float64 {
	hours := float64(t.Unix()) / 3600
	daily := 1 + 0.45*math.Cos(2*math.Pi*(hours-peakHour)/24)
	// Unix time starts on a Thursday, 72 hours before the middle of the weekend.
	weekend := math.Exp(-math.Pow((math.Mod(hours, 168)-72)/24, 6))
	return daily * (1 - 0.3*weekend)
}

// spike rises smoothly to 1 for the hourly sale, and falls again.
func (w world) spike(t time.Time) float64 {
	since := (t.Sub(w.start.Add(firstSpike))%time.Hour + time.Hour) % time.Hour
	share := min(max(float64(min(since, spikeLength-since))/float64(spikeRamp), 0), 1)
	return (1 - math.Cos(math.Pi*share)) / 2
}

func (w world) surprise(service string, t time.Time) float64 {
	since := t.Sub(w.start.Add(firstSurprise))
	if since <= 0 || since%surpriseEvery > surpriseLength {
		return 1
	}
	if turn := surprises[int(since/surpriseEvery)%len(surprises)]; turn.service == service {
		return turn.factor
	}
	return 1
}

// diskUse grows by 1.5% a day, faster by day than by night, and so reaches 95% in about six days.
func (w world) diskUse(t time.Time) float64 {
	days := t.Sub(w.start).Hours() / 24
	return min(0.86+0.015*days+0.0015*math.Sin(2*math.Pi*float64(t.Unix())/day.Seconds()), 1)
}
