package config

import (
	"strings"
	"testing"
)

func TestLabels(t *testing.T) {
	for given, want := range map[string]string{
		"{team: shop, tier: 1}": `{env="prod", team="shop", tier="1"}`,
		"{env: null}":           `{team="platform"}`,
		"null":                  "{}",
		"{severity: page}":      `use the label "severity"`,
		"{__name__: x}":         `use the label "__name__"`,
		"{a.b: x}":              `"a.b" is not a label name`,
		"{team: [a]}":           "line 4",
		"[team]":                "line 4",

		"{team: " + strings.Repeat("x", 257) + "}": "up to 256 bytes",
	} {
		parsed, err := Parse([]byte("source: {url: 'http://p'}\ndefaults: {labels: {team: platform, env: prod}}\nforecasts:\n- {name: a, expr: up, labels: "+given+"}"), "")
		if err == nil && parsed.Forecasts[0].Labels.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s gives %v, %v; want %s", given, parsed, err, want)
		}
	}
}
