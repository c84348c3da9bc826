package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

const head = "source: {url: 'http://localhost:9090'}\n"

// one returns a file whose only forecast has these further lines, from line 5 on.
func one(lines ...string) string {
	return head + "forecasts:\n  - name: a\n    expr: up\n    " + strings.Join(lines, "\n    ") + "\n"
}

func mustParse(t *testing.T, text string, flags ...Override) *Config {
	t.Helper()
	c, err := Parse([]byte(text), "/etc/promcast", flags...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s = %+v, want %+v", what, got, want)
	}
}

func TestDefaultHorizonsAndLeadTimeRoundUp(t *testing.T) {
	for step, want := range map[string][]time.Duration{
		"7s": {301 * time.Second, 3605 * time.Second}, "10m": {10 * time.Minute, time.Hour}, "1h": {time.Hour}, "1d": {day},
	} {
		f := mustParse(t, one("step: "+step)).Forecasts[0]
		equal(t, step+" horizons", f.Horizons, want)
		equal(t, step+" lead time", f.Learner.LeadTime, want[0])
		if f.History < 30*f.Learner.Step {
			t.Errorf("at a step of %s, the default history of %s cannot make a forecast ready", step, f.History)
		}
	}
}

func TestDefaultsBlockMergesDeeply(t *testing.T) {
	c := mustParse(t, head+`
defaults:
  horizons: [2m, 4m, 1h]
  scaling: {lead_time: 10m, per_replica: 50}
  limit: {above: 1}
forecasts:
  - &first {name: a, expr: up, scaling: {quantile: 0.8}}
  - {name: b, expr: up, step: 5m, scaling: null, limit: {below: 2}}
  - {<<: *first, name: c, limit: null}
`)
	a, b, third := c.Forecasts[0], c.Forecasts[1], c.Forecasts[2]
	equal(t, "merged scaling", []any{a.Learner.LeadTime, a.Learner.DemandQuantile, a.Scaling.PerReplica, a.Scaling.Policy}, []any{10 * time.Minute, 0.8, 50.0, Ratio})
	equal(t, "cleared scaling", []any{b.Learner.LeadTime, b.Scaling.Policy}, []any{5 * time.Minute, ""})
	equal(t, "inherited horizons", b.Horizons, []time.Duration{5 * time.Minute, time.Hour})
	equal(t, "replaced limit", b.Learner.Limit, &forecast.Limit{Value: 2, Below: true})
	equal(t, "merge key", []any{third.Name, third.Learner.DemandQuantile, third.Learner.Limit == nil}, []any{"c", 0.8, true})
}

func TestFlagsEqualTheFile(t *testing.T) {
	file := mustParse(t, strings.Replace(one("step: 5m", "horizons: [1h, 10m]", "quantiles: 0.99", "timezone: Asia/Tokyo", "absent: zero",
		"holidays: [2026-12-25]", "exclude: [{start: 2026-03-01 09:00, end: 2026-03-02}]", "limit: {below: -1}", "anomaly: {direction: down}",
		"metrics: [forecast_demand, forecast_model_weight]"), "name: a", "name: default", 1))
	var flags []Override
	for _, arg := range strings.Fields(`prometheus.url=http://localhost:9090/ expr=up step=5m horizon=1h,10m quantile=0.99 timezone=Asia/Tokyo absent=zero
		holiday=2026-12-25 exclude=2026-03-01T09:00/2026-03-02 limit-below=-1 anomaly-direction=down metric=forecast_demand,forecast_model_weight`) {
		name, values, _ := strings.Cut(arg, "=")
		flags = append(flags, Override{name, strings.Split(values, ",")})
	}
	got, err := FromFlags(flags...)
	if err != nil {
		t.Fatal(err)
	}
	got.Inherited, file.Inherited = Inherited{}, Inherited{}
	equal(t, "configuration", got, file)
	equal(t, "excluded from", got.Forecasts[0].Learner.Exclude[0].Start.UTC(), time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC))
	equal(t, "metrics", got.Forecasts[0].Metrics, map[string]bool{"forecast_demand": true, "forecast_model_weight": true})
}

func TestFlagsWinOverTheFile(t *testing.T) {
	c := mustParse(t, one("step: 5m"), Override{"step", []string{"10m"}}, Override{urlFlag, []string{"http://127.0.0.1:1"}})
	equal(t, "step and url", []any{c.Forecasts[0].Learner.Step, c.Source.URL}, []any{10 * time.Minute, "http://127.0.0.1:1"})
}

func TestPathsStartAtTheFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "promcast.yml")
	text := `
source:
  url: https://localhost
  authorization: {credentials_file: token}
  tls_config: {ca_file: /ca.pem, min_version: TLS13}
  http_headers: {X-Scope-OrgID: {files: [tenant]}}
forecasts: [{name: a, expr: up, scaling: {policy_file: p/policy}}]`
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	client := c.Source.HTTPClient
	equal(t, "paths",
		[]string{client.Authorization.CredentialsFile, client.TLSConfig.CAFile, client.HTTPHeaders.Headers["X-Scope-OrgID"].Files[0], c.Forecasts[0].Scaling.PolicyFile},
		[]string{filepath.Join(dir, "token"), "/ca.pem", filepath.Join(dir, "tenant"), filepath.Join(dir, "p/policy")})
	equal(t, "client defaults", []any{client.FollowRedirects, client.Authorization.Type}, []any{true, "Bearer"})
}

func withSource(lines ...string) string {
	return "forecasts: [{name: a, expr: up}]\nsource:\n  url: http://localhost\n  " + strings.Join(lines, "\n  ") + "\n"
}

func aliasFanOut() string {
	text := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 10; i++ {
		text += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	return text
}

func TestErrorsNameTheLineAndTheCause(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"", `line 1: the file is empty`},
		{"source:\n\turl: x", `line 2: not valid YAML: indent with spaces, not tabs`},
		{"source:\n  url: x\n\tdelay: 1s", `line 3: not valid YAML: indent with spaces, not tabs`},
		{"forecast: []", `line 1: unknown key "forecast"; the nearest valid key is "forecasts"`},
		{head, `line 1: forecasts: must be a list of at least one`},
		{"forecasts: [{name: a, expr: up}]", `line 1: source: needs a url`},
		{head + "forecasts:\n- name: a", `line 3: this forecast has no expr`},
		{one() + "  - {name: A, expr: up}", `line 6: name: "A" is already the name of the forecast on line 3`},
		{one() + "---\n" + head, `line 6: a second YAML document`},
		{one("horizon: 5m"), `line 5: unknown key "horizon"; the nearest valid key is "horizons"`},
		{one("scaling:", "  leadtime: 5m"), `line 6: scaling: unknown key "leadtime"; the nearest valid key is "lead_time"`},
		{one("per_replica: 5"), `line 5: unknown key "per_replica"; write it as scaling: {per_replica: ...}`},
		{one("step: 1m", "step: 2m"), `line 6: this key is already set on line 5`},
		{one("step: 60"), `line 5: step: must be a duration`},
		{one("step: 1500ms"), `line 5: step: must be whole seconds`},
		{one("step: 1s", "history: 1y"), `line 6: history: 1y at a step of 1s is 31536000 steps, more than the limit`},
		{one("horizons:", "- 5m", "- 90s"), `line 7: horizons: 1m30s is not a whole number of steps of 1m; try 2m`},
		{one("horizons: []"), `line 5: horizons: must have at least one`},
		{one("horizons: [2y]"), `line 5: horizons: must be positive, at most 31d`},
		{one("step: 1s", "horizons:", "- 1m", "- 2d"), `line 8: horizons: must be positive, at most 31d, and at most 100000 steps, not 2d`},
		{one("scaling: {lead_time: 0s}"), `line 5: scaling.lead_time: must be positive`},
		{one("scaling: {quantile: 0}"), `line 5: scaling.quantile: must be a number between 0 and 1`},
		{one("scaling: {backlog_expr: depth}"), `line 5: scaling.backlog_expr: needs scaling.drain_time`},
		{one("scaling: {drain_time: 5m}"), `line 5: scaling.drain_time: needs scaling.backlog_expr`},
		{one("stale_after: 0s"), `line 5: stale_after: must be at least the step`},
		{one("anomaly: {sensitivity: 0}"), `line 5: anomaly.sensitivity: must be a number from 0.1 to 10`},
		{one("anomaly: {min_relative_deviation: 20%}"), `line 5: anomaly.min_relative_deviation: must be a finite number of at least 0`},
		{one("anomaly: {accepted_changes: [{selector: '{a=\"b\"}'}]}"), `line 5: anomaly.accepted_changes: a change needs one time`},
		{one("exclude:", "- start: 1", "  end: 2", "  selector: '{a=b}'"), `line 8: exclude.selector: "{a=b}" is not a selector`},
		{one("exclude:", "- start: 1", "  end: 2", `  selector: {a="b"}`), `line 8: exclude.selector: must be a single value; quote`},
		{one("exclude: [1/2/cart]"), `line 5: exclude: a selector needs braces`},
		{one("quantiles: [95]"), `line 5: quantiles: must be a number between 0 and 1`},
		{one("quantiles: [" + strings.Repeat("0.5,", 100) + "]"), `line 5: quantiles: 100 items are more than the limit of 99`},
		{one("model: atuo"), `line 5: model: "atuo" is not known; the nearest is "auto"`},
		{one("model_options:", "  depth: 3"), `line 6: model_options.depth: unknown model option "depth"`},
		{one("step: 1m", "prefilter: sieve"), `line 6: prefilter: `},
		{one("timezone: Berlin"), `line 5: timezone: "Berlin" is not a time zone`},
		{one("holidays: [25.12.2026]"), `line 5: holidays: must be a date`},
		{one("exclude: [2026-03-02/2026-03-01]"), `line 5: exclude: the range must end after it starts`},
		{one("exclude: [{start: 2026-03-02}]"), `line 5: exclude: a range needs a start and an end`},
		{one("max_series: 0"), `line 5: max_series: must be a whole number from 1`},
		{one("retire_after: 2h", "forget_after: 1h"), `line 6: forget_after: must be from 2h`},
		{one("metrics: [demand]"), `line 5: metrics: "demand" is not known; the nearest is "forecast_demand"`},
		{one("limit: 0.9"), `line 5: limit: must be a mapping`},
		{one("step:\u00a05m", "model: kf"), `line 5: not valid YAML: a no-break space`},
		{"source:\n\u00a0\u00a0url: x", `line 2: not valid YAML: a no-break space`},
		{head + "forecasts:\n  -\u00a0name: a", `line 3: not valid YAML: a no-break space`},
		{one("limit:", "  above:0.9"), `line 6: limit: must be a mapping of keys to values, with a plain space after`},
		{one("limit: {above: 1, below: 0}"), `line 5: limit.below: a limit is either above or below`},
		{one("limit: {above: .nan}"), `line 5: limit.above: must be a finite number`},
		{one("scaling: {policy: ratio}"), `line 5: scaling.policy: ratio needs scaling.per_replica`},
		{one("scaling: {policy: svr, latency_expr: up}"), `line 5: scaling.policy: svr needs scaling.replicas_expr, scaling.latency_objective`},
		{head + "forecasts: [{name: a, expr: 'rate(up'}]", `line 2: expr: `},
		{head + "forecasts: [{name: a, expr: {job: a}}]", `line 2: expr: must be a single value; quote text`},
		{head + "forecasts: [{name: ../a, expr: up}]", `line 2: name: "../a" must be`},
		{withSource("protocol: grpc"), `line 4: source.protocol: "grpc" is not known`},
		{withSource("timeuot: 1m"), `line 4: source: unknown key "timeuot"; the nearest valid key is "timeout"`},
		{withSource("tls_config:", "  cafile: x"), `line 5: source.tls_config: unknown key "cafile"; the nearest valid key is "ca_file"`},
		{withSource("http_headers: {X-Tenant: {value: [a]}}"), `line 4: source.http_headers.X-Tenant: unknown key "value"; the nearest valid key is "values"`},
		{withSource("bearer_token: a", "basic_auth: {username: b}"), `line 3: source: at most one of`},
		{strings.Repeat("#", maxFileBytes+1), `line 1: the file is larger than the limit`},
		{"a: " + strings.Repeat("[", 100) + strings.Repeat("]", 100), `line 1: nested deeper than the limit`},
		{"a: &a [*a]", `line 1: nested deeper than the limit`},
		{aliasFanOut(), `line 1: with aliases written out`},
		{head + "forecasts: [" + strings.Repeat("{},", MaxForecasts+1) + "]", `line 2: forecasts: 10001 forecasts are more than the limit`},
	} {
		if _, err := Parse([]byte(c.text), ""); err == nil || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%.200s\ngave %v\nwant %s", c.text, err, c.want)
		}
	}
}

func TestAllProblemsAreReportedOnce(t *testing.T) {
	_, err := Parse([]byte(head+"defaults: {absent: none}\nforecasts:\n- {name: a, expr: up}\n- {name: b, expr: up, stpe: 1m}\n"), "")
	equal(t, "lines", regexp.MustCompile(`line \d`).FindAllString(fmt.Sprint(err), -1), []string{"line 2", "line 5"})
}

func TestErrorsHoldNoSecret(t *testing.T) {
	for _, text := range []string{
		"forecasts: [{name: a, expr: up}]\nsource: {url: 'http://me:hunter@localhost'}",
		"forecasts: [{name: a, expr: up}]\nsource: {url: 'me:hunter@local host'}",
		withSource("authorization: hunter"),
		withSource("authorization: {hunter}"),
		withSource("basic_auth: {username: me, password:hunter}"),
		withSource("basic_auth: {pasword: hunter}"),
		withSource("basic_auth: {password: *hunter}"),
		withSource("basic_auth:", "  password: !hunter"),
		withSource("basic_auth: {password: [hunter]}"),
		withSource("basic_auth: {password: !!int hunter}"),
		withSource("http_headers: {X-Key: {secrets: hunter}}"),
		withSource("http_headers: {X-Key:hunter}"),
		withSource("proxy_url: 'http://me:hunter@local host'"),
		withSource("follow_redirects: hunter"),
	} {
		_, err := Parse([]byte(text), "")
		if err == nil || strings.Contains(err.Error(), "hunter") || !regexp.MustCompile(`^line [2-5]: `).MatchString(err.Error()) {
			t.Errorf("%s\ngave %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(one("scaling: {per_replica: 1}", "exclude: [1/2]", "<<: {step: 5m}"))
	f.Add(withSource("tls_config: {ca_file: x}", "http_headers: {A: {values: [b]}}", "oauth2: {client_id: a, token_url: b}"))
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := Parse([]byte(text), ""); err != nil && !strings.HasPrefix(err.Error(), "line ") {
			t.Errorf("the error has no line: %v", err)
		}
	})
}
