// Package check finds what is wrong with a configuration beyond its syntax,
// and what its expressions would cost.
package check

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/config/serverurl"
	"github.com/promcast/promcast/internal/scaling/capacity"
)

// readySamples is how many samples a forecast takes.
const readySamples = 30

// report is what was found about one forecast.
type report struct {
	lines            []string
	warnings, errors int
	bytes            int
}

func (r *report) add(topic, format string, args ...any) {
	r.lines = append(r.lines, fmt.Sprintf("  %-8s %s\n", topic, fmt.Sprintf(format, args...)))
}

func (r *report) warn(format string, args ...any) { r.warnings++; r.add("warning", format, args...) }
func (r *report) fail(format string, args ...any) { r.errors++; r.add("error", format, args...) }

// Files checks the files that c names, and its settings for likely mistakes.
// broken is what is wrong with the team files that c leaves out, if anything.
func Files(w io.Writer, c *config.Config, broken error) error {
	if _, err := c.Source.Open(); err != nil {
		return errors.Join(fmt.Errorf("source: %w", err), broken)
	}
	_, err := each(w, c, broken, func(f *config.Forecast, r *report) {
		if name := namedCounter(f.Expr); name != "" {
			warnOfCounter(r, name)
		}
	})
	return err
}

// Live also runs each expression, as of now.
func Live(ctx context.Context, w io.Writer, c *config.Config, broken error, now time.Time) error {
	source, err := c.Source.Open()
	if err != nil {
		return errors.Join(fmt.Errorf("source: %w", err), broken)
	}
	fmt.Fprintf(w, "Reading from %s by %s.\n", serverurl.Redact(c.Source.URL), c.Source.Protocol)
	total, err := each(w, c, broken, func(f *config.Forecast, r *report) {
		p := prober{source: source, forecast: f, last: c.Source.LastStep(now, f.Learner.Step), newest: c.Source.LastStep(now, time.Second)}
		if err := p.run(ctx, r); err != nil {
			r.fail("%v", err)
		}
	})
	if err == nil {
		fmt.Fprintf(w, "Allow about %s of memory.\n", Size(BaseBytes+total))
	}
	return err
}

// each prints a report for every forecast that has one, and returns their memory.
func each(w io.Writer, c *config.Config, broken error, more func(*config.Forecast, *report)) (bytes int, err error) {
	var warnings, failed int
	for _, f := range c.Forecasts {
		var r report
		checkSettings(f, &r)
		more(f, &r)
		if len(r.lines) > 0 {
			fmt.Fprintf(w, "%s\n%s", f.Name, strings.Join(r.lines, ""))
		}
		warnings, failed, bytes = warnings+r.warnings, failed+min(r.errors, 1), bytes+r.bytes
	}
	if failed > 0 {
		broken = errors.Join(fmt.Errorf("%s failed the check", count(failed, "forecast")), broken)
	}
	if broken != nil {
		return 0, broken
	}
	fmt.Fprintf(w, "The configuration is valid: %s, %s.\n", count(len(c.Forecasts), "forecast"), count(warnings, "warning"))
	return bytes, nil
}

func checkSettings(f *config.Forecast, r *report) {
	if _, err := capacity.New(f.Scaling); err != nil {
		r.fail("%v", err)
	}
	if f.History < readySamples*f.Learner.Step {
		r.warn("a history of %s is less than the %d steps that a forecast takes, so every start will wait for them", model.Duration(f.History), readySamples)
	}
	learns := f.Scaling.Policy == config.SVR || f.Scaling.Policy == config.PPO
	if !learns && (f.Scaling.LatencyExpr != "" || f.Scaling.ReplicasExpr != "") {
		r.warn("latency_expr and replicas_expr have no effect unless scaling.policy is svr or ppo")
	}
	if f.Scaling.Policy != config.PPO && f.Scaling.PolicyFile != "" {
		r.warn("policy_file has no effect unless scaling.policy is ppo")
	}
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
