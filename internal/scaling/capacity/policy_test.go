package capacity

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/config"
)

// goldenPolicy was written by promcast train-policy, and must load and act alike for ever.
const goldenPolicy = "testdata/policy-v1.json"

func goldenText(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile(goldenPolicy)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestGoldenPolicy(t *testing.T) {
	s := newSeries(t, config.PPO, 70)
	if text, err := s.planner.policy.File(); err != nil || string(text) != goldenText(t) {
		t.Errorf("it is not written back as it was read; error %v", err)
	}
	var got []float64
	for _, sample := range queue(100, start, 12) {
		s.Observe(sample)
		got = append(got, s.Replicas(sample.Load, false)-s.Replicas(sample.Load, true))
	}
	if want := []float64{2, -2, -3, -2, -2, -2, -2, 0, -2, -2, 0, -2}; !slices.Equal(got, want) {
		t.Errorf("corrections %v, want %v", got, want)
	}
}

func TestPolicyHasNoSayWithoutMeasurements(t *testing.T) {
	for _, sample := range []Sample{{start, unknown, 1, 5}, {start, 700, unknown, 5}, {start, 700, 1, unknown}, {start, 700, 1, 0}} {
		wantReplicas(t, teach(newSeries(t, config.PPO, 70), []Sample{sample}), 700, 10)
	}
	wantReplicas(t, teach(newSeries(t, config.PPO, 70), []Sample{{start, 0, 1, 5}}), 0, 0)
}

func TestActions(t *testing.T) {
	for _, c := range []struct {
		estimate, current float64
		want              [Actions]float64
	}{
		{20, 23, [...]float64{18, 19, 20, 21, 22, 21, 22, 23, 24, 25}},
		{20, 2, [...]float64{18, 19, 20, 21, 22, 15, 15, 15, 15, 15}},
		{1, 90, [...]float64{1, 1, 1, 2, 3, 3, 3, 3, 3, 3}},
	} {
		for action, want := range c.want {
			if got := (Choice{Estimate: c.estimate, current: c.current}).Replicas(action); got != want {
				t.Errorf("estimate %v, current %v, action %d: %v replicas, want %v", c.estimate, c.current, action, got, want)
			}
		}
	}
}

func TestActionsStepPastTheToleranceOnlyWhereReplicasAreTooFew(t *testing.T) {
	want := [Actions]float64{29, 30, 34, 34, 34, 28, 29, 30, 34, 34}
	for action, want := range want {
		if got := (Choice{Estimate: 31, current: 30, short: true}).Replicas(action); got != want {
			t.Errorf("action %d: %v replicas, want %v", action, got, want)
		}
	}
}

func TestReadPolicy(t *testing.T) {
	golden := goldenText(t)
	reweighted := func(change func([]byte) []byte) string {
		var file policyFile
		if err := json.Unmarshal([]byte(golden), &file); err != nil {
			t.Fatal(err)
		}
		file.Weights = change(file.Weights)
		file.CRC32 = checksum(file.Weights)
		text, err := json.Marshal(file)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	for name, c := range map[string]struct{ text, want string }{
		"saved on Windows": {"\ufeff" + strings.ReplaceAll(golden, "\n", "\r\n"), ""},
		"empty":            {"", "not the UTF-8 JSON"},
		"cut short":        {golden[:len(golden)/2], "not the UTF-8 JSON"},
		"other JSON":       {`{"version": 1}`, "lacks the format"},
		"newer":            {`{"format": "promcast-ppo-policy", "version": 2, "weights": [[1]]}`, "version 2"},
		"edited":           {strings.Replace(golden, `"weights": "`, `"weights": "AAAA`, 1), "checksum"},
		"huge":             {golden + strings.Repeat(" ", maxPolicyBytes), "larger than"},
		"few weights":      {reweighted(func(w []byte) []byte { return w[:100] }), "truncated"},
		"many weights":     {reweighted(func(w []byte) []byte { return append(w, 0) }), "too many"},
		"NaN weight":       {reweighted(func(w []byte) []byte { copy(w[len(w)-2:], "\xff\xff"); return w }), "not finite"},
	} {
		_, err := readPolicy(strings.NewReader(c.text))
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: error %v, want %q", name, err, c.want)
		}
	}
	if _, err := New(config.Scaling{Policy: config.PPO, PolicyFile: "testdata/none.json"}); err == nil || !strings.Contains(err.Error(), "none.json") {
		t.Errorf("a missing file: error %v", err)
	}
}
