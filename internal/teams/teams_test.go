package teams

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/storage/checkpoint"
)

// estate is a main file with a folder of team files.
type estate struct {
	*testing.T
	dir    string
	store  *checkpoint.Store
	set    *Set
	main   *config.Config
	joined *config.Config
}

func newEstate(t *testing.T, main string) *estate {
	e := &estate{T: t, dir: t.TempDir()}
	var err error
	e.store, err = checkpoint.Open(t.TempDir())
	e.check(err)
	t.Cleanup(func() { e.store.Close() })
	e.check(os.Mkdir(filepath.Join(e.dir, "teams"), 0o750))
	e.restart(main)
	return e
}

func (e *estate) check(err error) {
	e.Helper()
	if err != nil {
		e.Fatal(err)
	}
}

func (e *estate) restart(main string) {
	e.Helper()
	var err error
	e.main, err = config.Parse([]byte("source: {url: 'http://127.0.0.1:1'}\n"+main), e.dir)
	e.check(err)
	e.set = NewSet(Options{Store: e.store})
}

func (e *estate) path(team string) string { return filepath.Join(e.dir, "teams", team+".yml") }

func (e *estate) write(team, text string) { e.check(os.WriteFile(e.path(team), []byte(text), 0o600)) }

// want joins, and compares the forecasts as name=expr, and a part of each error.
func (e *estate) want(forecasts string, errs ...string) {
	e.Helper()
	e.joined = e.set.Join(e.main, Files{})
	var got, gotErrs []string
	for _, f := range e.joined.Forecasts {
		got = append(got, f.Name+"="+f.Expr)
	}
	for _, status := range e.set.Statuses() {
		if status.Error != "" {
			gotErrs = append(gotErrs, filepath.Base(status.ID)+": "+strings.ReplaceAll(status.Error, e.dir+"/teams/", ""))
		}
	}
	matches := len(gotErrs) == len(errs)
	for i := 0; matches && i < len(errs); i++ {
		matches = strings.Contains(gotErrs[i], errs[i])
	}
	if strings.Join(got, " ") != forecasts || !matches {
		e.Fatalf("it runs %v with the errors %q\nwant [%s] with %q", got, gotErrs, forecasts, errs)
	}
}

func file(pairs ...string) string {
	text := "forecasts:\n"
	for _, pair := range pairs {
		name, expr, _ := strings.Cut(pair, "=")
		text += fmt.Sprintf("- {name: %s, expr: %s}\n", name, expr)
	}
	return text
}

const allTeams = "forecast_files: [teams/*.yml]\n"

func TestABrokenFileKeepsItsLastGoodVersion(t *testing.T) {
	e := newEstate(t, allTeams)
	e.write("a", file("a=x"))
	e.write("b", file("b=x"))
	e.write(".hidden", "an editor's file")
	e.want("a=x b=x")
	before := e.joined.Forecasts[0]
	e.write("a", file("a=sum("))
	e.write("b", file("b=y"))
	e.write("c", "")
	e.want("a=x b=y", "a.yml: line 2: expr", "c.yml: line 1: the file is empty")
	if e.joined.Forecasts[0] != before {
		t.Error("the last good version was built again")
	}
	e.restart(allTeams + "defaults: {step: 5m}")
	e.want("a=x b=y", "a.yml", "c.yml")
	if step := e.joined.Forecasts[0].Learner.Step; step != 5*time.Minute {
		t.Errorf("the last good version has a step of %s", step)
	}

	before = e.joined.Forecasts[1]
	e.write("a", file("a=z"))
	e.check(os.Remove(e.path("c")))
	e.want("a=z b=y")
	if e.joined.Forecasts[1] != before {
		t.Error("a change in one file built another again")
	}
	e.check(os.Rename(filepath.Join(e.dir, "teams"), filepath.Join(e.dir, "unmounted")))
	e.want("a=z b=y", "no such file", "no such file")
	e.check(os.Rename(filepath.Join(e.dir, "unmounted"), filepath.Join(e.dir, "teams")))
	e.write("a", file("a=z", "a2=z"))
	e.want("a=z a2=z b=y")
	e.restart(allTeams + "team_limits: {max_forecasts: 1}")
	e.want("a=z a2=z b=y", "max_forecasts of 1")
	e.write("a", "forecasts: []")
	e.check(os.Remove(e.path("b")))
	e.want("")
}

func TestANameStaysWithWhoeverHadItFirst(t *testing.T) {
	e := newEstate(t, allTeams+file("main=m"))
	e.write("z", file("shared=z"))
	e.write("a", file("a=a"))
	e.want("main=m a=a shared=z")
	e.write("a", file("a=new", "SHARED=a"))
	e.write("b", file("main=b"))
	clashes := []string{`a.yml: the name "SHARED" is taken by the file z.yml`, `b.yml: the name "main" is taken by the main file`}
	e.want("main=m a=a shared=z", clashes...)
	e.restart(allTeams + file("main=m"))
	e.want("main=m a=a shared=z", clashes...)

	// Two files trade forecasts in one change.
	e.write("b", file("b=b"))
	e.write("a", file("shared=a"))
	e.write("z", file("a=z", "z=z"))
	e.want("main=m shared=a b=b a=z z=z")
	e.restart(allTeams + file("a=m"))
	e.want("a=m shared=a b=b z=z", `z.yml: the name "a" is taken by the main file`)
}

func TestAFileCannotReachBeyondItself(t *testing.T) {
	e := newEstate(t, allTeams)
	secret := filepath.Join(e.dir, "secret")
	e.check(os.WriteFile(secret, []byte(file("leak=x")), 0o600))
	e.write("a", "source: {url: 'http://127.0.0.1:2'}\n"+file("a=x"))
	e.write("b", "forecast_files: [../secret]\n"+file("b=x"))
	e.write("c", "defaults: {scaling: {policy_file: ../secret}}\n"+file("c=x"))
	e.check(os.Symlink(secret, e.path("d")))
	e.check(os.Mkdir(e.path("e"), 0o750))
	// This is how a ConfigMap lays out its files.
	e.check(os.Mkdir(filepath.Join(e.dir, "teams", "..data"), 0o750))
	e.write("..data/f", file("f=x"))
	e.check(os.Symlink("..data/f.yml", e.path("f")))
	e.want("f=x", "only defaults and forecasts", "only defaults and forecasts", "only the main file can name other files", "link out of its folder", "not a regular file")
}

func TestDefaultsAndCaps(t *testing.T) {
	e := newEstate(t, `
defaults: {step: 5m, scaling: {per_replica: 3}, limit: {above: 1}}
team_limits: {max_series: 10, max_history: 2d, max_forecasts: 2}
forecast_files: [{path: teams/big.yml, max_history: 30d}, teams/*.yml]`)
	e.write("big", "defaults: {history: 1y, limit: null}\n"+file("big=x"))
	e.write("many", file("m1=x", "m2=x", "m3=x"))
	e.write("small", file("small=x"))
	e.want("big=x small=x", "max_forecasts of 2")
	for i, want := range []string{"720h0m0s 5m0s 3 false 10", "48h0m0s 5m0s 3 true 10"} {
		f := e.joined.Forecasts[i]
		if got := fmt.Sprint(f.History, f.Learner.Step, f.Scaling.PerReplica, f.Learner.Limit != nil, f.Team.MaxSeries); got != want {
			t.Errorf("%s has %s, want %s", f.Name, got, want)
		}
	}
}

func TestConfinedEntry(t *testing.T) {
	e := newEstate(t, allTeams)
	team := config.Team{Name: "shop", ConfineLabel: "namespace", ConfineValue: "shop"}
	for text, want := range map[string]string{
		`{"expr": "sum(rate(a[5m])) / max_over_time(b{namespace=~'.*'}[1h:]) or {job='x'} offset 1d"}`: `sum(rate(a{namespace="shop"}[5m])) / max_over_time(b{namespace="shop"}[1h:]) or {job="x",namespace="shop"} offset 1d`,
		`{"expr": "a", "continues": ["b"], "scaling": {"latency_expr": "c"}}`:                          `a{namespace="shop"}[b{namespace="shop"}]c{namespace="shop"}`,
		`{"expr": "a{namespace='bank'}"}`:                                                              `expr: namespace="bank" selects outside namespace="shop"`,
		`{"expr": "a", "stepp": "1m"}`:                                                                 `unknown key "stepp"`,
	} {
		forecasts, err := e.main.ParseEntry([]byte(text), "shop.x", team)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("%s%v%s", forecasts[0].Expr, forecasts[0].Continues, forecasts[0].Scaling.LatencyExpr)
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%s gives\n%s, want\n%s", text, got, want)
		}
	}
}
