package export

import (
	"math"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
)

// program is a user of the package, with one forecast.
type program struct {
	*Forecast
	t          testing.TB
	forecaster *forecast.Forecaster
	board      Board
}

func newProgram(t testing.TB, options Options) program {
	t.Helper()
	p := program{t: t}
	var err error
	p.forecaster, err = forecast.New(forecast.Config{Step: time.Minute})
	p.must(err)
	p.Forecast, err = NewForecast("f", p.forecaster, options)
	p.must(err)
	p.board, err = NewBoard(p.Forecast)
	p.must(err)
	return p
}

func (p program) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// steady has had the same load for the last hour.
func (p program) steady(service string, load float64) Series {
	s := Series{labels.FromStrings("service", service), p.forecaster.NewSeries()}
	now := time.Now()
	for ago := time.Hour; ago >= 0; ago -= time.Minute {
		_, err := s.Model.Step(now.Add(-ago), load)
		p.must(err)
	}
	return s
}

func (p program) step(s Series, after time.Duration, load float64) {
	time.Sleep(after)
	_, err := s.Model.Step(time.Now(), load)
	p.must(err)
}

func (p program) family(name string) (lines string) {
	recorder := httptest.NewRecorder()
	Handler(p.board, nil, nil).ServeHTTP(recorder, request("Accept", ""))
	for line := range strings.Lines(recorder.Body.String()) {
		if strings.HasPrefix(line, name+"{") {
			lines += line
		}
	}
	return lines
}

func TestPublishReplacesAllSeriesWithACopy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newProgram(t, Options{})
		expect(t, p.family("forecast_observed"), "")
		pay, cart := p.steady("pay", 30), p.steady("cart", 250)
		p.must(p.Publish(pay, cart))
		p.step(cart, time.Minute, 260)
		for want, series := range map[string][]Series{"two series have the labels": {cart, pay, cart}, "has no Model": {{}}} {
			if err := p.Publish(series...); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
		expect(t, p.family("forecast_observed"), `
forecast_observed{forecast="f",service="cart"} 250
forecast_observed{forecast="f",service="pay"} 30`)
		expect(t, p.family("forecast_replicas"), "")

		p.must(p.Publish(cart))
		expect(t, p.family("forecast_observed"), `forecast_observed{forecast="f",service="cart"} 260`)
		expect(t, p.family("forecast_ready"), `forecast_ready{forecast="f",service="cart"} 1`)
		time.Sleep(6 * time.Minute)
		expect(t, p.family("forecast_ready"), `forecast_ready{forecast="f",service="cart"} 0`)
	})
}

func TestPublishRemembersTheLastDemandAndThePeak(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newProgram(t, Options{PerReplica: 100})
		cart := p.steady("cart", 250)
		p.step(cart, time.Minute, 900)
		demand := cart.Model.Result().Demand
		p.must(p.Publish(cart))
		p.step(cart, 4*time.Minute, math.NaN())
		p.must(p.Publish(p.steady("auth", 1), cart))
		if got := p.board.Forecasts()[0].Series[1]; got.LastDemand != demand || got.LastReplicas != math.Ceil(demand/100) || got.Peak < 250 {
			t.Errorf("in a gap after a demand of %g: %+v", demand, got)
		}
	})
}

func TestOptions(t *testing.T) {
	p := newProgram(t, Options{Horizons: []time.Duration{2 * time.Hour}, Quantiles: []float64{0.75}, Hold: time.Hour})
	p.must(p.Publish(p.steady("cart", 250)))
	got := samples(p.family("forecast_quantile"))
	if len(got) != 1 || !strings.Contains(got[0], `horizon="2h",q="0.75"} 2`) || p.config.Scaling.Hold != time.Hour {
		t.Errorf("got %q, and a hold of %s", got, p.config.Scaling.Hold)
	}
	for want, options := range map[string]Options{
		"Options.Horizons":        {Horizons: []time.Duration{-time.Minute}},
		"beyond the Forecaster's": {Horizons: []time.Duration{30 * 24 * time.Hour}},
		"Options.Quantiles":       {Quantiles: []float64{95}},
		"Options.PerReplica":      {PerReplica: math.NaN()},
		"Options.Hold":            {Hold: -time.Second},
	} {
		if _, err := NewForecast("f", p.forecaster, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := NewBoard(p.Forecast, p.Forecast); err == nil {
		t.Error("a board takes two forecasts of one name")
	}
}

// BenchmarkPublish10000Series shows the memory of the published view, which the engine builds alike.
func BenchmarkPublish10000Series(b *testing.B) {
	p := newProgram(b, Options{PerReplica: 100})
	model := p.steady("cart", 250).Model
	series := make([]Series, 10_000)
	for i := range series {
		series[i] = Series{labels.FromStrings("service", strconv.Itoa(i)), model}
	}
	b.ReportAllocs()
	for b.Loop() {
		p.must(p.Publish(series...))
	}
}
