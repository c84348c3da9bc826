package config

import (
	"testing"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
)

func TestSelectorsGiveEachSeriesItsOwnEntries(t *testing.T) {
	text := one("exclude:", "- 10/20", `- {start: 30, end: 40, selector: '{service="cart"}'}`, `- '50/60/{path=~"/api/.*"}'`, "- 70/80/{}",
		"anomaly:", "  accepted_changes:", "  - 1", `  - {time: 2, selector: '{service="cart"}'}`)
	f := mustParse(t, text).Forecasts[0]
	equal(t, "a second reading", mustParse(t, text).Forecasts[0], f)
	forecasters, err := f.Forecasters()
	if err != nil {
		t.Fatal(err)
	}
	of := func(pairs ...string) *forecast.Forecaster {
		forecaster, err := forecasters.For(labels.FromStrings(pairs...))
		if err != nil {
			t.Fatal(err)
		}
		return forecaster
	}
	starts := func(forecaster *forecast.Forecaster) (seconds []int64) {
		for _, r := range forecaster.Config().Exclude {
			seconds = append(seconds, r.Start.Unix())
		}
		for _, at := range forecaster.Config().AcceptedChanges {
			seconds = append(seconds, at.Unix())
		}
		return seconds
	}
	equal(t, "cart", starts(of("service", "cart")), []int64{10, 70, 30, 1, 2})
	equal(t, "cart's API", starts(of("service", "cart", "path", "/api/x")), []int64{10, 70, 30, 50, 1, 2})
	equal(t, "another API", starts(of("path", "/api/x")), []int64{10, 70, 50, 1})
	equal(t, "the rest", starts(of("service", "shop")), []int64{10, 70, 1})
	if of("service", "shop") != forecasters.Common || of("service", "cart") != of("service", "cart", "pod", "a") {
		t.Error("series with the same entries do not share a Forecaster")
	}
}

func TestTheFileAndTheGoAPIHaveTheSameDefaults(t *testing.T) {
	for _, step := range []string{"1s", "7s", "1m", "1h", "1d"} {
		learner := mustParse(t, one("step: "+step)).Forecasts[0].Learner
		fromFile, err := forecast.New(learner)
		if err != nil {
			t.Fatal(err)
		}
		fromGo, err := forecast.New(forecast.Config{Step: learner.Step})
		if err != nil {
			t.Fatal(err)
		}
		equal(t, "the settings at a step of "+step, fromFile.Config(), fromGo.Config())
	}
}
