package engine

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

const svrSettings = "scaling: {policy: svr, per_replica: 30, latency_expr: latency, replicas_expr: replicas, latency_objective: 0.2}"

// withWorkload adds the latency and the replicas that go with the traffic of series "a".
func (r *rig) withWorkload() {
	replicas := func(t time.Time) float64 { return float64(4 + t.Unix()/1800%5) }
	r.source.set("replicas", signals{"a": replicas})
	r.source.set("latency", signals{"a": func(t time.Time) float64 { return 0.01 * traffic(1)(t) / replicas(t) }})
}

func TestRestoredEqualsUnbroken(t *testing.T) {
	series := signals{"a": traffic(1), "away": traffic(2).without(30*time.Minute, 5*time.Hour), "gappy": traffic(3).without(110*time.Minute, 130*time.Minute)}
	for _, settings := range []string{"limit: {above: 300}, " + svrSettings, "absent: zero", "model: arima"} {
		t.Run(settings, func(t *testing.T) {
			dir := t.TempDir()
			bubble(t, series, func(r *rig) {
				text := one("step: 5m, history: 2d, " + settings)
				r.withWorkload()
				unbroken := r.beside(text)
				r.dir = dir
				r.start(text)
				for _, down := range []time.Duration{0, 5 * time.Minute, 3 * time.Hour} {
					r.run(2 * time.Hour)
					r.restartAfter(down)
					for _, query := range r.source.asked() {
						if len(query.Only) > 0 || time.Since(query.Grid.Start) > down {
							t.Errorf("after %s it read %+v", down, query)
						}
					}
					for _, want := range unbroken.forecast("f").Series {
						wantSame(t, r.series(want.Labels.Get("id")), want)
						got, _ := r.Inspect("f", want.Labels, nil)
						if want, _ := unbroken.Inspect("f", want.Labels, nil); fmt.Sprint(got.Past) != fmt.Sprint(want.Past) {
							t.Errorf("the past of %s differs", want.Series.Labels)
						}
					}
				}
				r.wantServed("a", "away", "gappy")
			})
		})
	}
}

func TestRestoresMoreSeriesThanOneBatch(t *testing.T) {
	series, dir := signals{}, t.TempDir()
	for i := range 2*loadBatch + 3 {
		series[fmt.Sprint(i)] = traffic(uint64(i))
	}
	bubble(t, series, func(r *rig) {
		unbroken := r.beside(one("history: 1h"))
		r.dir = dir
		r.start(one("history: 1h"))
		r.restartAfter(5 * time.Minute)
		for name := range series {
			wantSame(t, r.series(name), unbroken.series(name))
		}
	})
}

func TestRestartWithPrometheusDown(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.dir = dir
		r.start(one("history: 2h, scaling: {per_replica: 10}"))
		before := r.series("a")
		r.source.failWith(errRefused)
		r.restartAfter(time.Minute)
		wantSame(t, r.series("a"), before)
		if !r.Ready() || !r.series("a").StatusAt(time.Now()).Ready() {
			t.Error("a fresh checkpoint is not ready")
		}
		r.restartAfter(time.Hour)
		wantSame(t, r.series("a"), before)
		if r.series("a").StatusAt(time.Now())&forecast.Stale == 0 {
			t.Error("an old checkpoint is not stale")
		}
	})
}

func TestRestartRemembersThatSeriesWereDropped(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1), "b": traffic(2)}, func(r *rig) {
		r.dir = dir
		r.start(one("history: 1h, max_series: 1"))
		r.source.failWith(errRefused)
		r.restartAfter(0)
		if f := r.forecast("f"); f.UnservedCount != 1 {
			t.Errorf("before any read it serves %+v", f)
		}
		r.source.failWith(nil)
		r.run(time.Second)
		if f := r.forecast("f"); f.UnservedCount != 1 || len(f.Unserved) != 1 {
			t.Errorf("after a read it serves %+v", f)
		}
	})
}

func TestMistypedExpressionKeepsTheCheckpoint(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.dir = dir
		r.start(one("history: 1h"))
		r.run(time.Hour)
		r.reload("forecasts: [{name: f, expr: typo}]")
		r.run(time.Hour)
		r.wantLogged("gives no series")
		r.reload(one("history: 1h"))
		if s := r.series("a"); s.Samples != 182 {
			t.Errorf("it serves %s", text(s))
		}
	})
}

func TestCheckpointsAreWrittenAfterHistoryAndOnATimer(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.dir = dir
		release := r.holdHistory()
		r.start(one("history: 2h"))
		r.run(20 * time.Minute)
		r.wantMetric(0, "checkpoint_size_bytes")
		release()
		r.run(0)
		r.wantMetric(float64(time.Now().Unix()), "checkpoint_last_success_timestamp_seconds")
		r.run(10 * time.Minute)
		r.wantMetric(float64(epoch.Add(30*time.Minute).Unix()), "checkpoint_last_success_timestamp_seconds")
		r.wantMetric(float64(must(os.Stat(filepath.Join(dir, "f.checkpoint"))).Size()), "checkpoint_size_bytes")
	})
}

func TestUnusableCheckpointIsSetAside(t *testing.T) {
	for reason, spoil := range map[string]func([]byte) []byte{
		"checksum does not match": func(b []byte) []byte { b[len(b)/2] ^= 1; return b },
		"truncated":               func(b []byte) []byte { return b[:len(b)-8] },
		"newer promcast":          func(b []byte) []byte { binary.LittleEndian.PutUint32(b[8:], 99); return b },
	} {
		t.Run(reason, func(t *testing.T) {
			dir := t.TempDir()
			bubble(t, signals{"a": traffic(1), "b": traffic(2)}, func(r *rig) {
				r.dir = dir
				r.start("defaults: {history: 2h}\nforecasts: [{name: f, expr: x}, {name: sound, expr: x}]")
				r.run(time.Hour)
				path := filepath.Join(dir, "f.checkpoint")
				var spoilt [2][]byte
				for i := range spoilt {
					r.stop()
					spoilt[i] = spoil(must(os.ReadFile(path)))
					check(t, os.WriteFile(path, spoilt[i], 0o600))
					r.restartAfter(time.Minute)
					if kept := r.series("b", "sound").Samples; kept < 180 {
						t.Errorf("the sound forecast has %d samples", kept)
					}
					wantSame(t, r.series("b"), r.series("b", "sound")) // rebuilt from the archive
					r.wantMetric(1, "checkpoints_set_aside_total")
				}
				r.wantLogged(reason)
				r.stop()
				for i, want := range spoilt {
					if !bytes.Equal(must(os.ReadFile(fmt.Sprintf("%s.set-aside-%d", path, i+1))), want) {
						t.Errorf("spoilt file %d was not kept as it was", i+1)
					}
				}
			})
		})
	}
}

func TestFullDiskStopsNoForecast(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no /dev/full to stand in for a full disk")
	}
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.dir = dir
		r.start(one("history: 2h"))
		path := filepath.Join(dir, "f.checkpoint")
		before := must(os.ReadFile(path))
		check(t, os.Symlink("/dev/full", path+".tmp"))
		r.run(20 * time.Minute)
		r.wantLogged("no space left")
		r.wantMetric(0, "checkpoint_last_successful")
		r.wantMetric(1, "checkpoint_errors_total")
		if time.Since(r.series("a").Time) > time.Minute || !bytes.Equal(before, must(os.ReadFile(path))) {
			t.Error("the forecast stopped, or the earlier checkpoint was harmed")
		}
		r.run(15 * time.Minute)
		r.wantMetric(1, "checkpoint_last_successful")
	})
}

func TestReloadAddsRemovesAndKeeps(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1), "b": traffic(2)}, func(r *rig) {
		r.dir = dir
		const both = "defaults: {history: 2h}\nforecasts: [{name: f, expr: x}, {name: g, expr: x}]"
		unbroken := r.beside(both)
		r.start(both)
		r.run(time.Hour)
		r.reload("defaults: {history: 2h}\nforecasts: [{name: h, expr: x}, {name: f, expr: x, max_series: 1}]")
		r.wantServed("a")
		r.wantMetric(1, "series_dropped", "f")
		if forecasts := r.Forecasts(); len(forecasts) != 2 || forecasts[0].Config.Name != "h" || r.budgeted() != 3 {
			t.Errorf("it runs %v with %d series", forecasts, r.budgeted())
		}
		r.run(10 * time.Minute)
		r.reload(both)
		r.run(time.Minute)
		wantSame(t, r.series("a"), unbroken.series("a"))
		wantSame(t, r.series("b", "g"), unbroken.series("b", "g")) // from the checkpoint of its removal
		r.wantServed("a", "b")
	})
}

func TestReloadWhileHistoryIsRead(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		release := r.holdHistory()
		r.start(one("history: 2h"))
		r.apply(one("history: 3h"))
		if s := r.series("a"); s.Demand != traffic(1)(epoch) {
			t.Errorf("straight after the reload it serves %s", text(s))
		}
		release()
		r.run(0)
		if s := r.series("a"); s.Samples != 181 {
			t.Errorf("it serves %s", text(s))
		}
	})
}

func TestShards(t *testing.T) {
	text := "defaults: {history: 5m}\nforecasts:\n- {name: pinned, expr: x, shard: 2}\n"
	for i := range 60 {
		text += fmt.Sprintf("- {name: f%d, expr: x}\n", i)
	}
	owners := func(count int) (owners []int) {
		for _, f := range parse(t, text).Forecasts {
			owners = append(owners, must(Shard{Count: count}.owner(f)).Index)
		}
		return owners
	}
	three, four := owners(3), owners(4)
	if got := fmt.Sprint(three[:9]); got != "[2 2 1 2 1 2 0 0 2]" {
		t.Errorf("the hash has changed, so versions will disagree: %s", got)
	}
	for i := range three {
		if three[i] != four[i] && four[i] != 3 {
			t.Errorf("a fourth shard moved forecast %d from %d to %d", i, three[i], four[i])
		}
	}
	for index := range 3 {
		bubble(t, signals{"a": traffic(1)}, func(r *rig) {
			r.options.Shard = Shard{Index: index, Count: 3}
			r.start(text)
			for i, f := range r.Forecasts() {
				want := fmt.Sprintf("%d/3", three[i])
				if three[i] == index {
					want = ""
				}
				if f.Owner != want || len(f.Series) != bit(want == "") {
					t.Errorf("shard %d says that %s has the owner %q and %d series", index, f.Config.Name, f.Owner, len(f.Series))
				}
			}
			if owned := len(r.runners()); owned < 12 {
				t.Errorf("shard %d has only %d of 61 forecasts", index, owned)
			}
			before := r.runners()
			err := r.Apply(parse(t, one("shard: 3")), r.source)
			if err == nil || !strings.Contains(err.Error(), "pinned to shard 3") || !slices.Equal(before, r.runners()) {
				t.Errorf("a pin past the last shard gave %v", err)
			}
		})
	}
}

func TestParseShard(t *testing.T) {
	for _, c := range []struct{ text, host, want string }{
		{"1/3", "", "1/3"},
		{"auto/3", "my-promcast-2", "2/3"},
		{"auto/12", "promcast-10.promcast.eu-1.svc", "10/12"},
		{"auto/3", "promcast-3", "where 0 to 2 is allowed"},
		{"auto/3", "laptop", "ends in an ordinal"},
		{"-1/3", "", "where 0 to 2 is allowed"},
		{"3", "", "is not i/n"},
		{"0/0", "", "is not i/n"},
	} {
		shard, err := ParseShard(c.text, c.host)
		got := shard.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s on %q gives %s, want %s", c.text, c.host, got, c.want)
		}
	}
}
