// Package ruletest gives tests the files in alerts/.
package ruletest

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/prometheus/common/model"
	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/internal/testing/testenv"
)

// Files are the rule files.
var Files = []string{"forecast.rules.yml", "health.rules.yml"}

// Rule is an alerting or a recording rule.
type Rule struct {
	Alert, Record, Expr string
	For                 model.Duration
	KeepFiringFor       model.Duration `yaml:"keep_firing_for"`
	Labels, Annotations map[string]string
}

// Read returns a file by its path from alerts/, from any package's test.
func Read(t testing.TB, name string) string {
	t.Helper()
	root := "."
	for range 10 {
		if _, err := os.Stat(filepath.Join(root, "go.mod")); err == nil {
			break
		}
		root = filepath.Join(root, "..")
	}
	text, err := os.ReadFile(filepath.Join(root, "alerts", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// Texts returns the rule files by name.
func Texts(t testing.TB) map[string]string {
	t.Helper()
	files := map[string]string{}
	for _, name := range Files {
		files[name] = Read(t, name)
	}
	return files
}

// Rules returns all shipped rules, in order.
func Rules(t testing.TB) []Rule {
	t.Helper()
	var rules []Rule
	for _, name := range Files {
		var file struct{ Groups []struct{ Rules []Rule } }
		if err := yaml.Unmarshal([]byte(Read(t, name)), &file); err != nil || len(file.Groups) == 0 {
			t.Fatalf("%s has no groups: %v", name, err)
		}
		for _, group := range file.Groups {
			rules = append(rules, group.Rules...)
		}
	}
	return rules
}

// Promtool lints a rule file and runs one unit test on it, with samples a minute apart. The test's keys are indented by four spaces.
func Promtool(t testing.TB, rules, test string) {
	t.Helper()
	promtool, dir := testenv.Program(t, "promtool"), t.TempDir()
	for name, text := range map[string]string{"rules.yml": rules, "test.yml": "rule_files: [rules.yml]\ntests:\n  - interval: 1m" + test} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, arguments := range [][]string{{"check", "rules", "--lint-fatal", "rules.yml"}, {"test", "rules", "test.yml"}} {
		command := exec.CommandContext(t.Context(), promtool, arguments...)
		command.Dir = dir
		if out, err := command.CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, out)
		}
	}
}
