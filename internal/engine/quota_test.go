package engine

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

// applyTeams gives each forecast whose name starts with "greedy" to one team.
func (r *rig) applyTeams(text string, limits config.TeamLimits) {
	cfg := parse(r, text)
	for _, f := range cfg.Forecasts {
		if f.Team.Name = f.Name; strings.HasPrefix(f.Name, "greedy") {
			f.Team = config.Team{Name: "greedy", TeamLimits: limits}
		}
	}
	check(r, r.Apply(cfg, r.source))
}

func TestATeamsSeriesAreCappedTogether(t *testing.T) {
	bubble(t, signals{"a": traffic(1), "b": traffic(2), "c": traffic(3)}, func(r *rig) {
		const text = "defaults: {history: 1h}\nforecasts: [{name: f, expr: x}, {name: greedy1, expr: x}, {name: greedy2, expr: x}]"
		r.launch("forecasts: [{name: other, expr: nothing}]")
		for _, most := range []int{4, 2, 6} {
			r.applyTeams(text, config.TeamLimits{MaxSeries: most})
			r.run(2 * time.Minute)
			r.wantServed("a", "b", "c")
			r.wantMetric(float64(3+most), "series")
			r.wantMetric(float64(6-most), "series_dropped", "max_series")
		}
		r.wantLogged("gives this team")
	})
}

func TestATeamsReadsDelayNoOther(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.source.set("slow", signals{"a": traffic(1)})
		r.source.setFault(func(ctx context.Context, q ingest.Query) error {
			if q.Expr == "slow" {
				return sleep(ctx, 4*time.Second)
			}
			return nil
		})
		text := "defaults: {history: 1d}\nforecasts:\n"
		for i := range 100 {
			text += fmt.Sprintf("- {name: greedy%d, expr: slow}\n", i)
		}
		r.launch("forecasts: [{name: other, expr: nothing}]")
		r.applyTeams(text, config.TeamLimits{})
		r.run(5 * time.Minute)
		r.applyTeams(text+"- {name: f, expr: x}", config.TeamLimits{})
		r.run(time.Second)
		if s := r.series("a"); s.Samples < 1440 {
			t.Errorf("after a second it serves %s", fmt.Sprint(s.Result))
		}
	})
}
