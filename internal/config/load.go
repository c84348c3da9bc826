package config

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Load reads a configuration file. Its error lists every problem, each with its line.
func Load(path string, flags ...Override) (*Config, error) {
	text, err := ReadFile(path)
	if err != nil {
		return nil, err
	}
	return parse(text, &origin{file: path, dir: filepath.Dir(path)}, newOverrides(flags))
}

// Parse reads a configuration whose relative paths start at dir.
func Parse(text []byte, dir string, flags ...Override) (*Config, error) {
	return parse(text, &origin{dir: dir}, newOverrides(flags))
}

// FromFlags returns a configuration with one forecast, named DefaultName.
func FromFlags(flags ...Override) (*Config, error) {
	given := newOverrides(flags)
	_, hasURL := given[urlFlag]
	_, hasExpr := given["expr"]
	if _, mayBeEmpty := given[MayBeEmpty.Flag]; !hasURL || !hasExpr && !mayBeEmpty {
		return nil, errors.New("give --config.file, or --prometheus.url and --expr")
	}
	var found problems
	c := &Config{Source: buildSource(nowhere(), given, &found), Inherited: Inherited{flags: given.layer(&found)}}
	if hasExpr {
		c.Forecasts = []*Forecast{entry{settings: c.Inherited.flags, start: nowhere()}.build(&found)}
		c.Inherited.flags = c.Inherited.flags.under(layer{"expr": nowhere(), "continues": nowhere()})
	}
	return orError(c, &found)
}

// ForFile returns the forecast that flags describe for series from a file.
func ForFile(flags ...Override) (*Forecast, error) {
	var found problems
	return orError(entry{settings: newOverrides(flags).layer(&found), start: nowhere(), offline: true}.build(&found), &found)
}

// nowhere is the empty value that stands in for a file.
func nowhere() value {
	return value{node: &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}, from: &origin{}}
}

func orError[T any](result *T, found *problems) (*T, error) {
	if err := found.err(); err != nil {
		return nil, err
	}
	return result, nil
}

func parse(text []byte, from *origin, flags overrides) (*Config, error) {
	blocks, err := parseBlocks(text, from, "source", "defaults", "forecasts", "forecast_files", "team_limits")
	if err != nil {
		return nil, err
	}
	var found problems
	c := &Config{Path: from.file, Source: buildSource(blocks["source"], flags, &found), TeamLimits: readTeamLimits(blocks["team_limits"], &found)}
	c.ForecastFiles = readForecastFiles(blocks["forecast_files"], c.TeamLimits, &found)
	c.Inherited = Inherited{defaults: layer{}.under(readDefaults(blocks["defaults"], &found)), flags: flags.layer(&found)}
	_, mayBeEmpty := flags[MayBeEmpty.Flag]
	own := blocks["forecasts"]
	if empty := own.isNull() || own.node.Kind == yaml.SequenceNode && len(own.node.Content) == 0; !empty || !mayBeEmpty && blocks["forecast_files"].isNull() {
		c.Forecasts = buildForecasts(own, c.Inherited.defaults, c.Inherited.flags, &found)
	}
	return orError(c, &found)
}

// parseBlocks returns the blocks of a file by name; those that it lacks are null.
func parseBlocks(text []byte, from *origin, names ...string) (map[string]value, error) {
	root, err := parseDocument(text, from)
	if err != nil {
		return nil, err
	}
	fields, err := root.fields()
	if err != nil {
		return nil, err
	}
	var found problems
	blocks := map[string]value{}
	for _, name := range names {
		blocks[name] = value{node: &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Line: root.node.Line}, key: name, from: from}
	}
	for _, f := range fields {
		if !slices.Contains(names, f.name) && from.team != nil {
			found.add(f.key.errorf("a forecast file can have only defaults and forecasts"))
		} else if !slices.Contains(names, f.name) {
			found.add(f.unknown(names))
		}
		blocks[f.name] = f.value
	}
	return blocks, found.err() // what a misspelt block holds would only be reported as missing
}

func readDefaults(block value, found *problems) layer {
	block.key, block.inherited = "", true
	defaults := layer{}
	defaults.flatten(block, found)
	if name, given := defaults["name"]; given {
		found.add(name.errorf("cannot have a default: each forecast needs its own"))
	}
	return defaults
}

func buildForecasts(block value, defaults, flags layer, found *problems) []*Forecast {
	if block.node.Kind != yaml.SequenceNode || len(block.node.Content) == 0 {
		found.add(block.errorf("must be a list of at least one forecast, each with a name and an expr"))
		return nil
	}
	if n := len(block.node.Content); n > MaxForecasts {
		found.add(block.errorf("%d forecasts are more than the limit of %d", n, MaxForecasts))
		return nil
	}
	var forecasts []*Forecast
	lines := map[string]int{}
	for _, item := range block.items() {
		item.key = ""
		own, before := layer{}, len(found.errs)
		own.flatten(item, found)
		e := entry{settings: defaults.under(own).under(flags), start: item}
		for _, key := range []string{"name", "expr"} {
			if _, given := e.settings[key]; !given && len(found.errs) == before {
				found.add(item.errorf("this forecast has no %s", key))
			}
		}
		f := e.build(found)
		// KEDA and some file systems ignore case.
		if name, given := e.settings["name"]; given {
			if line, taken := lines[strings.ToLower(f.Name)]; taken {
				found.add(name.errorf("%q is already the name of the forecast on line %d", f.Name, line))
			}
			lines[strings.ToLower(f.Name)] = item.node.Line
		}
		forecasts = append(forecasts, f)
		if len(found.errs) > maxProblems {
			break
		}
	}
	return forecasts
}
