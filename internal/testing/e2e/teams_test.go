package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

func TestABrokenAndAGreedyTeamLeaveTheRestUntouched(t *testing.T) {
	t.Parallel()
	const teams = 40
	dir := t.TempDir()
	main := writeFile(t, filepath.Join(dir, "promcast.yml"), fmt.Sprintf(`
source: {url: %q, delay: 0s}
defaults: {step: 5s, history: 4m}
forecast_files: [teams/*.yml]
team_limits: {max_series: 5, max_history: 4m}`, promtest.Embed(t, embedded.Options{}, steadyLoad(teams)).URL))
	write := func(team int, entry string) {
		writeFile(t, filepath.Join(dir, "teams", fmt.Sprint(team, ".yml")), fmt.Sprintf("defaults: {labels: {team: t%d}}\nforecasts: [{name: f%[1]d, %s}]", team, entry))
	}
	var ready []string
	for team := range teams {
		write(team, fmt.Sprintf(`expr: 'load{id="%d"}'`, team))
		ready = append(ready, fmt.Sprintf(`promcast_series{forecast="f%d",team="t%[1]d"} 1`, team), fmt.Sprintf(`promcast_history_loading{forecast="f%d",team="t%[1]d"} 0`, team))
	}
	serve := func() *promtest.Promcast {
		return promtest.Serve(t, testenv.FreeAddress(t), "--config.file="+main, "--config.watch-interval=100ms", "--storage.path="+filepath.Join(dir, "data"))
	}
	p := serve()
	awaitLines(t, p, ready...)

	logged := len(p.Output())
	write(1, "expr: 'sum(load', stepp: 1m")
	write(0, "expr: load, max_series: 100000, history: 90d")
	ready[0] = `promcast_series_dropped{forecast="f0",reason="max_series",team="t0"} 35`
	ready = append(ready, `promcast_definition_last_load_successful{definition="`+filepath.Join(dir, "teams", "1.yml")+`",kind="file"`)
	awaitLines(t, p, ready...)
	for line := range strings.Lines(p.Output()[logged:]) {
		if strings.Contains(line, " forecast=") && !strings.Contains(line, " forecast=f0 ") && !strings.Contains(line, "Learnt history") {
			t.Errorf("another team was touched: %s", line)
		}
	}
	if err := p.Stop(); err != nil {
		t.Fatal(err)
	}
	p = serve()
	awaitLines(t, p, ready...)
	if !strings.Contains(p.Output(), `unknown key \"stepp\"`) {
		t.Error("the restart did not report the broken file")
	}
}
