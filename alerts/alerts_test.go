// Package alerts_test checks the shipped rules and routes with Prometheus's own tools.
package alerts_test

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/testing/ruletest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

var update = flag.Bool("update", false, "rewrite the files that are generated")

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
	run(t, "promtool", "test", "rules", "tests/forecast.test.yml", "tests/no-data.test.yml", "tests/labels.test.yml", "tests/health.test.yml")
}

func TestEveryAlertIsTestedAndExplained(t *testing.T) {
	runbook, guide := ruletest.Read(t, "../docs/runbook.md"), ruletest.Read(t, "../docs/alerts.md")
	tests := ruletest.Read(t, "tests/forecast.test.yml") + ruletest.Read(t, "tests/health.test.yml")
	thresholds := map[string]string{
		rules.LimitInHours.Alert:  fmt.Sprintf("less than %g hours", rules.LimitInHours.Threshold/3600),
		rules.LimitInDays.Alert:   fmt.Sprintf("less than %g days", rules.LimitInDays.Threshold/86400),
		rules.Miscalibrated.Alert: fmt.Sprintf("less than %g%%", 100*rules.Miscalibrated.Threshold),
	}
	for _, rule := range ruletest.Rules(t) {
		if rule.Alert == "" {
			continue
		}
		summary, entry, wait := rule.Annotations["summary"], "#"+strings.ToLower(rule.Alert), "at once"
		if rule.For > 0 {
			wait = rule.For.String()
		}
		row := regexp.MustCompile(fmt.Sprintf("(?m)^[|] `%s` [|] %s [|] .*%s.* [|] %s [|]$", rule.Alert, rule.Labels["severity"], thresholds[rule.Alert], wait))
		for what, holds := range map[string]bool{
			"a test in which it fires":       strings.Contains(tests, "alertname: "+rule.Alert+"\n        exp_alerts:\n"),
			"a section in the runbook":       strings.Contains(runbook, "\n## "+rule.Alert+"\n"),
			"links to that section":          rule.Annotations["runbook"] == rules.Runbook+entry && rule.Annotations["runbook_url"] == rules.RunbookURL+entry,
			"a true row in docs/alerts.md":   row.MatchString(guide),
			"what was observed and expected": strings.Contains(summary, "observed") && strings.Contains(summary, "expected"),
		} {
			if !holds {
				t.Errorf("%s lacks %s", rule.Alert, what)
			}
		}
	}
}

func TestGeneratedFilesAreCurrent(t *testing.T) {
	generated(t, "forecast.rules.yml", rules.File())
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
	generated(t, "prometheusrule.yml", want)
}

func generated(t *testing.T, name, want string) {
	if *update {
		if err := os.WriteFile(name, []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if ruletest.Read(t, name) != want {
		t.Errorf("%s differs from its source; edit that, and run: go test ./alerts -update", name)
	}
}

func TestAlertmanagerRoutesBySeverity(t *testing.T) {
	t.Parallel()
	run(t, "amtool", "check-config", "alertmanager.yml")
	for severity, receiver := range map[string]string{"page": "page", "ticket": "ticket", "info": "nobody"} {
		run(t, "amtool", "config", "routes", "test", "--config.file=alertmanager.yml", "--verify.receivers="+receiver, "severity="+severity)
	}
}
