package config

import (
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/config/spec"
)

func reference(t *testing.T) string {
	text, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestReferenceListsEverySettingWithItsDefault(t *testing.T) {
	var want, got [][2]string
	for _, s := range sourceSettings {
		want = append(want, [2]string{s.key, s.flag.Name})
	}
	for _, s := range settings {
		want = append(want, [2]string{s.key, s.flag.Name})
	}
	rows := regexp.MustCompile("(?m)^\\| `([a-z_.]+)` \\| (?:`--(\\S+)` )?\\| (?:`(.+?)`|none|required) \\|").FindAllStringSubmatch(reference(t), -1)
	for i, row := range rows {
		key, flag, fallback := row[1], row[2], row[3]
		if got = append(got, [2]string{key, flag}); fallback == "" {
			continue
		}
		line := key + ": " + fallback
		if section, name, nested := strings.Cut(key, "."); nested {
			line = section + ": {" + name + ": " + fallback + "}"
		}
		if i < len(sourceSettings) {
			equal(t, "with "+line, mustParse(t, withSource(line)).Source, mustParse(t, withSource()).Source)
		} else {
			equal(t, "with "+line, mustParse(t, one(line)).Forecasts[0], mustParse(t, one()).Forecasts[0])
		}
	}
	equal(t, "the documented keys and flags", got, want)
}

func TestReferenceStatesTheLimits(t *testing.T) {
	text, n := strings.ReplaceAll(reference(t), ",0", "0"), strconv.Itoa
	for _, row := range []string{
		"file | " + n(maxFileBytes>>20) + " MiB", "out | " + n(maxDepth) + " levels", "out | " + n(maxNodes) + " |",
		"Forecasts | " + n(MaxForecasts) + " |", "`max_series` | " + n(MaxSeries) + " |",
		"`history` | " + model.Duration(maxHistory).String() + " and " + n(maxHistorySteps) + " steps",
		"time | " + n(spec.MostAheadDays) + "d and " + n(spec.MostAheadSteps) + " steps", "Horizons | " + n(maxHorizons) + " |",
		"Quantiles | " + n(maxQuantiles) + " |", "list | " + n(maxListItems) + " |",
		"Holidays | " + n(spec.MostHolidays) + " |", "ranges | " + n(spec.MostExcluded) + " |", "changes | " + n(spec.MostAccepted) + " |",
		"selector | " + n(maxSelectorBytes) + " bytes",
	} {
		if !strings.Contains(text, row) {
			t.Errorf("docs/configuration.md lacks %q", row)
		}
	}
}

func TestReferenceExampleIsValid(t *testing.T) {
	example := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(reference(t))
	equal(t, "forecasts", len(mustParse(t, example[1]).Forecasts), 2)
}
