package engine

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

func TestBusyTrainersDelayNoStep(t *testing.T) {
	bubble(t, signals{"a": traffic(1), "b": traffic(2)}, func(r *rig) {
		r.launch("forecasts: [{name: other, expr: nothing}]")
		for range cap(r.trainers) {
			r.trainers <- struct{}{}
		}
		r.apply(one("step: 1h, history: 21d, model: mean-mlp"))
		r.run(3*time.Hour + 30*time.Second)
		if s := r.series("a"); s.Status&forecast.Training == 0 || !s.Status.Ready() || time.Since(s.Time) > time.Minute || len(s.Horizons) == 0 {
			t.Errorf("before its first fit it serves %s", text(s))
		}
		r.wantMetric(0, "fits_total")

		r.trainers.release()
		r.run(time.Hour)
		r.wantMetric(2, "fits_total")
		r.wantMetric(0, "fit_errors_total")
		r.reload(one("step: 1h, history: 20d, model: mean-mlp"))
		for _, s := range r.forecast("f").Series {
			if s.Status&forecast.Training != 0 {
				t.Errorf("after its first fit it serves %s", text(s))
			}
		}
	})
}

func TestLongFitsStarveNoOtherForecast(t *testing.T) {
	series := signals{}
	for i := range 12 {
		series[fmt.Sprint(i)] = traffic(uint64(i))
	}
	bubble(t, series, func(r *rig) {
		r.launch("forecasts: [{name: other, expr: nothing}]")
		// These stand for a forecast that always has another long fit for each trainer.
		var hogs sync.WaitGroup
		ctx, cancel := context.WithCancel(context.Background())
		defer hogs.Wait()
		defer cancel()
		for range 2 * cap(r.trainers) {
			hogs.Go(func() {
				for ctx.Err() == nil && r.trainers.acquire(ctx) == nil {
					_ = sleep(ctx, 5*time.Minute)
					r.trainers.release()
				}
			})
		}
		r.run(0)
		r.apply(one("step: 1h, history: 21d, model: mean-mlp"))
		r.run(21 * time.Minute)
		r.wantMetric(12, "fits_total")
	})
}
