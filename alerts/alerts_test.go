// Package alerts_test checks the shipped rules and routes with Prometheus's own tools.
package alerts_test

import (
	"flag"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/testing/ruletest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

var update = flag.Bool("update", false, "rewrite prometheusrule.yml from the rule files")

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), testenv.Program(t, program), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, out)
	}
	return string(out)
}

func TestRulesPassPromtool(t *testing.T) {
	t.Parallel()
	run(t, "promtool", "check", "rules", "--lint-fatal", "forecast.rules.yml", "health.rules.yml")
	run(t, "promtool", "test", "rules", "tests/forecast.test.yml", "tests/health.test.yml")
}

func TestEveryAlertIsTestedAndExplained(t *testing.T) {
	runbook, guide := ruletest.Read(t, "../docs/runbook.md"), ruletest.Read(t, "../docs/alerts.md")
	tests := ruletest.Read(t, "tests/forecast.test.yml") + ruletest.Read(t, "tests/health.test.yml")
	for _, rule := range ruletest.Rules(t) {
		if rule.Alert == "" {
			continue
		}
		summary := rule.Annotations["summary"]
		for what, holds := range map[string]bool{
			"a test in which it fires":       strings.Contains(tests, "alertname: "+rule.Alert+"\n        exp_alerts:\n"),
			"a section in the runbook":       strings.Contains(runbook, "\n## "+rule.Alert+"\n"),
			"a link to that section":         rule.Annotations["runbook"] == "docs/runbook.md#"+strings.ToLower(rule.Alert),
			"a row in docs/alerts.md":        strings.Contains(guide, "| `"+rule.Alert+"` | "+rule.Labels["severity"]+" |"),
			"what was observed and expected": strings.Contains(summary, "observed") && strings.Contains(summary, "expected"),
		} {
			if !holds {
				t.Errorf("%s lacks %s", rule.Alert, what)
			}
		}
	}
}

func TestPrometheusRuleIsTheRuleFiles(t *testing.T) {
	want := `# Made from the rule files beside it, by: go test ./alerts -update
# Add the labels that your Prometheus's ruleSelector asks for.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: promcast
spec:
  groups:
`
	for _, name := range ruletest.Files {
		_, groups, _ := strings.Cut(ruletest.Read(t, name), "\ngroups:\n")
		want += regexp.MustCompile(`(?m)^ `).ReplaceAllString(groups, "   ")
	}
	if *update {
		if err := os.WriteFile("prometheusrule.yml", []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if ruletest.Read(t, "prometheusrule.yml") != want {
		t.Error("prometheusrule.yml is out of date; run: go test ./alerts -update")
	}
}

func TestAlertmanagerRoutesBySeverity(t *testing.T) {
	t.Parallel()
	run(t, "amtool", "check-config", "alertmanager.yml")
	for severity, receiver := range map[string]string{"page": "page", "ticket": "ticket", "info": "nobody"} {
		run(t, "amtool", "config", "routes", "test", "--config.file=alertmanager.yml", "--verify.receivers="+receiver, "severity="+severity)
	}
}
