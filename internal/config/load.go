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
	text, err := readFile(path)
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
	if _, hasExpr := given["expr"]; !hasURL || !hasExpr {
		return nil, errors.New("give --config.file, or --prometheus.url and --expr")
	}
	var found problems
	c := &Config{
		Source:    buildSource(nowhere(), given, &found),
		Forecasts: []*Forecast{entry{settings: given.layer(&found), start: nowhere()}.build(&found)},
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
	root, err := parseDocument(text, from)
	if err != nil {
		return nil, err
	}
	fields, err := root.fields()
	if err != nil {
		return nil, err
	}
	var found problems
	names := []string{"source", "defaults", "forecasts"}
	blocks := map[string]value{}
	for _, name := range names {
		blocks[name] = value{node: &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Line: root.node.Line}, key: name, from: from}
	}
	for _, f := range fields {
		if !slices.Contains(names, f.name) {
			found.add(f.unknown(names))
		}
		blocks[f.name] = f.value
	}
	if err := found.err(); err != nil {
		return nil, err // what a misspelt block holds would only be reported as missing
	}
	c := &Config{Source: buildSource(blocks["source"], flags, &found)}
	defaults := readDefaults(blocks["defaults"], &found)
	c.Forecasts = buildForecasts(blocks["forecasts"], defaults, flags.layer(&found), &found)
	return orError(c, &found)
}

func readDefaults(block value, found *problems) layer {
	block.key, block.inherited = "", true
	defaults := layer{}
	defaults.flatten(block, found)
	if name, given := defaults["name"]; given {
		found.add(name.errorf("cannot have a default: each forecast needs its own"))
	}
	return layer{}.under(defaults)
}

func buildForecasts(block value, defaults, flags layer, found *problems) []*Forecast {
	if block.node.Kind != yaml.SequenceNode || len(block.node.Content) == 0 {
		found.add(block.errorf("must be a list of at least one forecast, each with a name and an expr"))
		return nil
	}
	if n := len(block.node.Content); n > maxForecasts {
		found.add(block.errorf("%d forecasts are more than the limit of %d", n, maxForecasts))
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
