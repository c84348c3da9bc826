package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// steadyLoad is made-up series named load, from five minutes ago until well after a test.
func steadyLoad(count int) embedded.History {
	history := embedded.History{From: time.Now().Add(-5 * time.Minute), To: time.Now().Add(9 * time.Minute), Interval: time.Second}
	for i := range count {
		history.Series = append(history.Series, embedded.Series{
			Name:  fmt.Sprintf(`load{id="%d"}`, i),
			Value: func(t time.Time) float64 { return 100 + 5*math.Sin(float64(t.Unix())/20+float64(i)) },
		})
	}
	return history
}

func quickFlags(url string, more ...string) []string {
	return append([]string{"--prometheus.url=" + url, "--prometheus.delay=0s", "--expr=load", "--step=1s", "--history=2m", "--horizon=10s", "--lead-time=5s"}, more...)
}

func awaitLines(t testing.TB, p *promtest.Promcast, lines ...string) {
	t.Helper()
	promtest.Eventually(t, func() error {
		page, err := promtest.Get(p.URL + "/metrics")
		for _, line := range lines {
			if err == nil && !strings.Contains(page, "\n"+line) {
				err = fmt.Errorf("/metrics lacks %s", line)
			}
		}
		return err
	})
}

const firstIsReady = `forecast_ready{forecast="default",id="0"} 1`

func TestKilledAtRandomMoments(t *testing.T) {
	t.Parallel()
	const series = 20
	dir, address := t.TempDir(), testenv.FreeAddress(t)
	// With this interval the process is nearly always in the middle of a checkpoint.
	flags := quickFlags(promtest.Embed(t, embedded.Options{}, steadyLoad(series)).URL, "--storage.path="+dir, "--storage.checkpoint-interval=1ms")
	p := promtest.Serve(t, address, flags...)
	promtest.Eventually(t, func() error { _, err := os.Stat(filepath.Join(dir, "default.checkpoint")); return err })
	random := rand.New(rand.NewPCG(1, 2))
	for kills, midway := 0, 0; kills < 8 || midway < 3; kills++ {
		if kills == 100 {
			t.Fatal("too few kills met a checkpoint")
		}
		time.Sleep(time.Duration(random.IntN(50)) * time.Millisecond)
		p.Kill()
		if _, err := os.Stat(filepath.Join(dir, "default.checkpoint.tmp")); err == nil {
			midway++
		}
		p = promtest.Serve(t, address, flags...)
		p.WaitFor(p.URL + "/-/ready")
		if log := p.Output(); !strings.Contains(log, fmt.Sprintf("kept=%d relearning=0", series)) || strings.Contains(log, "level=ERROR") {
			t.Fatalf("kill %d lost models", kills)
		}
	}
	awaitLines(t, p, firstIsReady)
}

func TestOutlivesPrometheusAndItself(t *testing.T) {
	t.Parallel()
	prom := promtest.Start(t, promtest.Options{History: steadyLoad(2)})
	address, flags := testenv.FreeAddress(t), quickFlags(prom.URL, "--storage.path="+t.TempDir())
	p := promtest.Serve(t, address, flags...)
	awaitLines(t, p, firstIsReady)

	prom.Kill()
	awaitLines(t, p, firstIsReady, `promcast_last_read_successful{forecast="default"} 0`)
	if err := p.Stop(); err != nil {
		t.Fatalf("SIGTERM: %v", err)
	}
	p = promtest.Serve(t, address, flags...)
	awaitLines(t, p, firstIsReady, `forecast_value{forecast="default",id="1",horizon="10s"}`, `promcast_last_read_successful{forecast="default"} 0`)

	prom.Restart()
	awaitLines(t, p, `promcast_last_read_successful{forecast="default"} 1`, `promcast_steps_behind{forecast="default"} 0`)
	if strings.Contains(p.Output(), "Learnt history") {
		t.Error("it read history again")
	}
}

func TestSIGHUPReloads(t *testing.T) {
	t.Parallel()
	url, file := promtest.Embed(t, embedded.Options{}, steadyLoad(1)).URL, filepath.Join(t.TempDir(), "promcast.yml")
	write := func(name string) {
		if err := os.WriteFile(file, fmt.Appendf(nil, "source: {url: %q}\nforecasts: [{name: %s, expr: load, step: 1s, history: 2m}]", url, name), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("default")
	p := promtest.Serve(t, testenv.FreeAddress(t), "--config.file="+file, "--config.watch-interval=0")
	awaitLines(t, p, firstIsReady)
	write("renamed")
	p.Signal(syscall.SIGHUP)
	awaitLines(t, p, `forecast_ready{forecast="renamed",id="0"} 1`)
}
