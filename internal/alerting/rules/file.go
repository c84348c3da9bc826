package rules

import (
	"embed"
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/template"
	"time"

	"github.com/prometheus/common/model"
)

// Runbook is the runbook's path in the repository, and RunbookURL its address.
const (
	Runbook    = "docs/runbook.md"
	RunbookURL = "https://github.com/promcast/promcast/blob/main/" + Runbook
)

//go:embed templates
var templateFiles embed.FS

// templates have their own delimiters, since they write templates for Prometheus.
var templates = template.Must(template.New("").Delims("[[", "]]").Funcs(template.FuncMap{
	"duration": func(d time.Duration) model.Duration { return model.Duration(d) },
	"scalar":   yamlScalar,
}).ParseFS(templateFiles, "templates/*"))

// yamlScalar writes an annotation's text at its depth in a rule file.
func yamlScalar(text string) string {
	if !strings.Contains(text, "{{") {
		return text
	}
	return strings.ReplaceAll("|-\n"+text, "\n", "\n            ")
}

// expand panics on an error, since neither the templates nor their data come from outside.
func expand(name string, data any) string {
	var text strings.Builder
	if err := templates.ExecuteTemplate(&text, name, data); err != nil {
		panic(err)
	}
	return text.String()
}

// File returns the text of alerts/forecast.rules.yml.
func File() string {
	return expand("forecast.rules.yml.tmpl", map[string]any{
		"Anomaly": Anomaly, "Burst": Burst, "LimitInHours": LimitInHours, "LimitInDays": LimitInDays,
		"OverCapacity": OverCapacity, "Miscalibrated": Miscalibrated, "Stale": Stale,
		"OfSeries": []Rule{Anomaly, Burst, LimitInHours, LimitInDays, OverCapacity, Miscalibrated},
	})
}

// Bound spells Threshold in PromQL, in days or hours where it is a whole number of them.
func (rule Rule) Bound() string {
	for _, unit := range []float64{86400, 3600} {
		if math.Mod(rule.Threshold, unit) == 0 {
			return fmt.Sprintf("%g * %g", rule.Threshold/unit, unit)
		}
	}
	return strconv.FormatFloat(rule.Threshold, 'f', -1, 64)
}

// Annotation is a template for Prometheus, and its name.
type Annotation struct{ Name, Text string }

// Annotations serve any alert that has the labels of its series, and the value of the shipped one.
func (rule Rule) Annotations() []Annotation {
	entry := "#" + strings.ToLower(rule.Alert)
	return []Annotation{
		{"summary", expand(rule.Alert, rule)},
		{"page_url", expand("page_url", rule)},
		{"runbook_url", RunbookURL + entry},
		{"runbook", Runbook + entry},
	}
}
