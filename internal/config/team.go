package config

import (
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"
	"go.yaml.in/yaml/v3"
)

// TeamLimits cap what one team's forecasts may take. Zero is no cap.
type TeamLimits struct {
	// MaxSeries is for all of them together.
	MaxSeries, MaxForecasts int
	MaxHistory              time.Duration
}

// Team is who wrote a forecast that is not in the main file: a forecast file, or a namespace.
type Team struct {
	Name string
	// Namespace is that of a Forecast resource.
	Namespace string
	TeamLimits
	// ConfineLabel, if set, must equal ConfineValue in every series that the team's expressions select.
	ConfineLabel, ConfineValue string
}

// ForecastFiles is one entry of forecast_files.
type ForecastFiles struct {
	Pattern string
	Limits  TeamLimits
}

// MayBeEmpty lets a configuration have no forecasts of its own, as when they come from Kubernetes.
var MayBeEmpty = Override{Flag: "may-be-empty", Values: []string{"true"}}

// ParseTeamFile reads a team's file, which has defaults and forecasts. Its defaults lie over those of c.
func (c *Config) ParseTeamFile(text []byte, team Team) ([]*Forecast, error) {
	blocks, err := parseBlocks(text, &origin{file: team.Name, team: &team}, "defaults", "forecasts")
	if err != nil {
		return nil, err
	}
	var found problems
	list := blocks["forecasts"]
	if list.node.Kind == yaml.SequenceNode && len(list.node.Content) == 0 {
		return nil, nil
	}
	if most := team.MaxForecasts; most > 0 && len(list.node.Content) > most {
		return nil, list.errorf("%d forecasts are more than this file's max_forecasts of %d", len(list.node.Content), most)
	}
	defaults := c.Inherited.defaults.under(readDefaults(blocks["defaults"], &found))
	return team.own(buildForecasts(list, defaults, c.Inherited.flags, &found), &found)
}

// ParseEntry reads one entry of forecasts, as YAML or JSON, and gives it a name.
func (c *Config) ParseEntry(text []byte, name string, team Team) ([]*Forecast, error) {
	item, err := parseDocument(text, &origin{team: &team, lineless: true})
	if err != nil {
		return nil, err
	}
	var found problems
	flags := c.Inherited.flags.under(layer{"name": item.withText(name)})
	list := item.at(&yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{item.node}})
	return team.own(buildForecasts(list, c.Inherited.defaults, flags, &found), &found)
}

// own applies the team's caps. History is cut rather than refused, so that lowering the cap stops no forecast.
func (t Team) own(forecasts []*Forecast, found *problems) ([]*Forecast, error) {
	if err := found.err(); err != nil {
		return nil, err
	}
	for _, f := range forecasts {
		f.Team = t
		if t.MaxHistory > 0 {
			// An absent series is looked for as far back as it would be served.
			f.History, f.RetireAfter = min(f.History, t.MaxHistory), min(f.RetireAfter, t.MaxHistory)
		}
	}
	return forecasts, nil
}

// confine adds the team's matcher to every selector of an expression.
func (t *Team) confine(text string) (string, error) {
	if t == nil || t.ConfineLabel == "" {
		return text, nil
	}
	expr, err := parser.NewParser(parser.Options{}).ParseExpr(text)
	if err != nil {
		return "", err
	}
	own := labels.MustNewMatcher(labels.MatchEqual, t.ConfineLabel, t.ConfineValue)
	parser.Inspect(expr, func(node parser.Node, _ []parser.Node) error {
		selector, ok := node.(*parser.VectorSelector)
		if !ok {
			return nil
		}
		for _, m := range selector.LabelMatchers {
			if m.Name == own.Name && !m.Matches(own.Value) {
				err = fmt.Errorf("%s selects outside %s, to which it is confined", m, own)
			}
		}
		selector.LabelMatchers = append(slices.DeleteFunc(selector.LabelMatchers, func(m *labels.Matcher) bool { return m.Name == own.Name }), own)
		return nil
	})
	return expr.String(), err
}

var teamLimitKeys = []string{"max_series", "max_history", "max_forecasts"}

// set reads one of teamLimitKeys.
func (l *TeamLimits) set(f field, valid []string) (err error) {
	switch f.name {
	case "max_series":
		l.MaxSeries, err = f.value.integer(1, MaxForecasts*MaxSeries)
	case "max_history":
		l.MaxHistory, err = f.value.duration(time.Second, maxHistory)
	case "max_forecasts":
		l.MaxForecasts, err = f.value.integer(1, MaxForecasts)
	default:
		err = f.unknown(valid)
	}
	return err
}

func readTeamLimits(block value, found *problems) (limits TeamLimits) {
	fields, err := block.fields()
	found.add(err)
	for _, f := range fields {
		found.add(limits.set(f, teamLimitKeys))
	}
	return limits
}

// readForecastFiles reads patterns, each alone or as {path: ..., max_series: ...}.
func readForecastFiles(block value, limits TeamLimits, found *problems) []ForecastFiles {
	if block.isNull() {
		return nil
	}
	all, err := list(block, maxListItems, func(item value) (files ForecastFiles, err error) {
		files.Limits = limits
		if item.node.Kind == yaml.MappingNode {
			fields, err := item.fields()
			for i := 0; i < len(fields) && err == nil; i++ {
				if fields[i].name == "path" {
					item = fields[i].value
				} else {
					err = files.Limits.set(fields[i], append([]string{"path"}, teamLimitKeys...))
				}
			}
			if err != nil {
				return files, err
			} else if item.node.Kind == yaml.MappingNode {
				return files, item.errorf("needs a path")
			}
		}
		if files.Pattern, err = item.path(); err != nil {
			return files, err
		}
		if _, err := filepath.Match(files.Pattern, ""); err != nil {
			return files, item.errorf("%.100q is not a valid pattern", item.node.Value)
		}
		return files, nil
	})
	found.add(err)
	return all
}
