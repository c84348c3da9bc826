package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// readings holds the metrics of one series by name.
type readings map[string]float64

// narrate prints what changes in promcast's metrics, until ctx ends.
func narrate(ctx context.Context, url string, out io.Writer) error {
	n := narrator{out: out, told: map[string]bool{}, surprised: map[string]time.Time{}}
	for ticks := time.Tick(time.Second); ; {
		all, err := scrape(ctx, url)
		if err != nil && ctx.Err() == nil {
			return err
		}
		for _, name := range slices.Sorted(maps.Keys(all)) {
			if all[name]["forecast_ready"] == 1 {
				n.describe(name, all[name])
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
		}
	}
}

func scrape(ctx context.Context, url string) (map[string]readings, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(response.Body)
	all := map[string]readings{}
	for family, metrics := range families {
		for _, metric := range metrics.GetMetric() {
			for _, label := range metric.GetLabel() {
				if name := label.GetValue(); label.GetName() == "service" || label.GetName() == "instance" {
					if all[name] == nil {
						all[name] = readings{}
					}
					all[name][family] = metric.GetGauge().GetValue()
				}
			}
		}
	}
	return all, err
}

type narrator struct {
	out  io.Writer
	told map[string]bool
	// surprised holds when each series was last far from what was expected.
	surprised map[string]time.Time
}

func (n narrator) describe(name string, r readings) {
	if left, ok := r["forecast_limit_eta_seconds"]; ok {
		if n.changed(name+" limit", !math.IsInf(left, 0)) {
			n.say("LIMIT", "the disk of %s is %.0f%% full, and reaches 95%% on %s", name, 100*r["forecast_observed"], date(left))
		}
		return
	}
	load, expected, abnormal := r["forecast_observed"], r["forecast_expected"], r["forecast_anomaly"] == 1
	if n.changed(name+" anomaly", abnormal) {
		if abnormal {
			n.say("ANOMALY", "%s has %.0f requests a second, where %.0f were expected", name, load, expected)
		} else {
			n.say("NORMAL", "%s is back at %.0f requests a second", name, load)
		}
	}
	if load > 1.5*expected || load < expected/1.5 {
		n.surprised[name] = time.Now()
	}
	// Demand also runs high after a surprise, but that is not foresight.
	ahead := r["forecast_demand"] > 1.5*load && time.Since(n.surprised[name]) > surpriseEvery
	if n.changed(name+" ahead", ahead) && ahead {
		n.say("SCALE", "%s has %.0f requests a second, but up to %.0f are coming within 5 minutes: %.0f replicas",
			name, load, r["forecast_demand"], r["forecast_replicas"])
	}
}

// changed reports whether a fact is not as it was last time. All start out false.
func (n narrator) changed(fact string, holds bool) bool {
	was := n.told[fact]
	n.told[fact] = holds
	return was != holds
}

func (n narrator) say(topic, format string, args ...any) {
	fmt.Fprintf(n.out, "%s  %-7s  %s\n", time.Now().Format(time.TimeOnly), topic, fmt.Sprintf(format, args...))
}

func date(secondsLeft float64) string {
	if math.IsInf(secondsLeft, 0) {
		return "no day in sight"
	}
	return time.Now().Add(time.Duration(secondsLeft) * time.Second).Format("Monday, 2 January, at about 15:00")
}
