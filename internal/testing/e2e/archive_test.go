package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// growingDisk is a made-up disk that reaches 0.95 about 80 days after now. A
// daily clean-up and a slow wave hide that from anyone who sees only a few days.
func growingDisk(now time.Time, days int) embedded.History {
	used := func(t time.Time) float64 {
		days, noise := t.Sub(now).Hours()/24, rand.New(rand.NewPCG(1, uint64(t.Unix()))).NormFloat64()
		return 0.66 + 0.003*days + 0.05*(days-math.Floor(days)) + 0.01*math.Sin(days) + 0.001*noise
	}
	return embedded.History{
		From: now.AddDate(0, 0, -days), To: now.Add(time.Hour), Interval: 5 * time.Minute,
		Series: []embedded.Series{{Name: `used{host="a",mount="/"}`, Value: used}},
	}
}

var daysLeftLine = regexp.MustCompile(`\nforecast_limit_eta_seconds\{forecast="([^"]+)",host="a",mount="/"\} (\S+)`)

// daysLeft waits until no forecast is loading or replaying.
func daysLeft(t *testing.T, p *promtest.Promcast, forecasts int) (days map[string]float64) {
	t.Helper()
	promtest.Eventually(t, func() error {
		page, err := promtest.Get(p.URL + "/metrics")
		days = map[string]float64{}
		for _, match := range daysLeftLine.FindAllStringSubmatch(page, -1) {
			seconds, _ := strconv.ParseFloat(match[2], 64)
			days[match[1]] = seconds / 86400
		}
		if busy := regexp.MustCompile(`\npromcast_(series_replaying|history_loading)\S+ 1`).FindString(page); err == nil && (busy != "" || len(days) != forecasts) {
			err = fmt.Errorf("%d of %d forecasts have a date, with %q", len(days), forecasts, busy)
		}
		return err
	})
	return days
}

func TestEditsKeepTheDateThatPrometheusHasForgotten(t *testing.T) {
	t.Parallel()
	now := time.Now().Truncate(time.Hour)
	date := func(days int) string { return now.UTC().AddDate(0, 0, days).Format(time.DateOnly) }
	// Each forecast has an expression of its own, and so an archive of its own.
	const expr = `expr: 'max by (host, mount) (used{id!="ID"})'`
	edits := []struct{ name, before, after string }{
		{"order", expr, `expr: '(max(used{id!="ID"}) by (mount, host))'`},
		{"exclude", expr, expr + ", exclude: [" + date(-1) + "/" + date(0) + "]"},
		{"holiday", expr, expr + ", holidays: [" + date(-10) + "]"},
		{"no-holiday", expr + ", holidays: [" + date(-60) + "]", expr},
		{"zone", expr, expr + ", timezone: Asia/Tokyo"},
		{"alias", expr + ", timezone: UTC", expr + ", timezone: Etc/UTC, model: auto"},
		{"horizon", expr, expr + ", horizons: [3d]"},
		{"model", expr, expr + ", model: naive"},
		{"members", expr + ", members: [naive, stratos]", expr + ", members: [stratos, naive]"},
		{"prefilter", expr, expr + ", prefilter: savgol"},
		{"limit", expr + ", limit: null", expr},
		{"latency", expr, expr + ", scaling: {policy: svr, latency_expr: used, replicas_expr: vector(2), latency_objective: 1}"},
		{"step", expr, expr + ", step: 1h"},
		{"renamed", expr, expr},
		{"continued", expr, `expr: 'min by (host, mount) (used)', continues: 'max by (host, mount) (used{id!="ID"})'`},
	}
	file := filepath.Join(t.TempDir(), "promcast.yml")
	configure := func(url string, edited bool) {
		text := fmt.Sprintf("source: {url: %q}\ndefaults: {step: 30m, history: 120d, limit: {above: 0.95}}\nforecasts:\n", url)
		for _, e := range edits {
			name, settings := strings.TrimPrefix(e.name, "re"), e.before
			if edited {
				name, settings = e.name, e.after
			}
			text += fmt.Sprintf("- {name: %s, %s}\n", name, strings.ReplaceAll(settings, "ID", e.name))
		}
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	serve := func(dir string) *promtest.Promcast {
		return promtest.Serve(t, testenv.FreeAddress(t), "--config.file="+file, "--config.watch-interval=0", "--storage.path="+dir)
	}

	learnt, all := t.TempDir(), promtest.Start(t, promtest.Options{History: growingDisk(now, 120)})
	configure(all.URL, false)
	p := serve(learnt)
	want := daysLeft(t, p, len(edits)-1)["order"]
	if err := p.Stop(); err != nil || want < 70 || want > 90 {
		t.Fatalf("%g days are left before any edit; stopping gave %v", want, err)
	}
	all.Kill()

	recent := promtest.Start(t, promtest.Options{History: growingDisk(now, 3)})
	for _, by := range []string{"restart", "reload"} {
		dir := t.TempDir()
		if err := os.CopyFS(dir, os.DirFS(learnt)); err != nil {
			t.Fatal(err)
		}
		configure(recent.URL, by == "restart")
		if p = serve(dir); by == "reload" {
			daysLeft(t, p, len(edits)-1)
			configure(recent.URL, true)
			p.Signal(syscall.SIGHUP)
		}
		for name, got := range daysLeft(t, p, len(edits)) {
			// Another step or an excluded day sees other peaks. Three days alone give no such date.
			if !(math.Abs(got-want) < want/10) {
				t.Errorf("after a %s with the edit %s, %.1f days are left, want %.1f", by, name, got, want)
			}
		}
		out, err := exec.Command(promtest.Binary(t), "backtest", "--config.file="+file, "--forecast=continued", "--storage.path="+dir, "--step=1h").CombinedOutput()
		if err != nil || !strings.Contains(string(out), date(-120)) && !strings.Contains(string(out), date(-119)) {
			t.Errorf("a backtest of the running promcast's archive gives %v:\n%s", err, out)
		}
		p.Kill()
	}
}
