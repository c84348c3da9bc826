package discover

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/internal/config"
)

// BuiltIn is the text of the presets that promcast brings.
//
//go:embed presets.yml
var BuiltIn []byte

// maxCandidates bounds the forecasts of one preset, with its variants written out.
const maxCandidates = 1000

// Preset is a named list of forecasts to try.
type Preset struct {
	Name       string
	candidates []candidate
}

// candidate is one forecast to try.
type candidate struct {
	about string
	// entry is as it will be printed, and forecast what that means.
	entry    *yaml.Node
	forecast *config.Forecast
}

type presetText struct {
	Name      string
	Variants  []map[string]string
	Forecasts []yaml.Node
}

var variable = regexp.MustCompile(`\$\{([a-z_]+)\}`)

// ParsePresets reads a file of presets, and checks each of their forecasts.
func ParsePresets(text []byte) ([]Preset, error) {
	if err := config.CheckDocument(text); err != nil {
		return nil, err
	}
	var texts []presetText
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&texts); err != nil {
		return nil, fmt.Errorf("it must be a list of presets, each with a name, forecasts and perhaps variants: %w", err)
	}
	presets := make([]Preset, len(texts))
	for i, t := range texts {
		if t.Name == "" {
			return nil, fmt.Errorf("preset %d has no name", i+1)
		}
		if t.Variants == nil {
			t.Variants = []map[string]string{{}}
		}
		if count := len(t.Variants) * len(t.Forecasts); count > maxCandidates {
			return nil, fmt.Errorf("preset %s comes to %d forecasts, more than the limit of %d", t.Name, count, maxCandidates)
		}
		presets[i].Name = t.Name
		for _, variant := range t.Variants {
			for _, entry := range t.Forecasts {
				c, err := newCandidate(&entry, variant)
				if err != nil {
					return nil, fmt.Errorf("preset %s: line %d: %w", t.Name, entry.Line, err)
				}
				presets[i].candidates = append(presets[i].candidates, c)
			}
		}
	}
	return presets, nil
}

func newCandidate(template *yaml.Node, variant map[string]string) (c candidate, err error) {
	if c.entry, err = expand(template, variant); err != nil {
		return c, err
	} else if c.entry.Kind != yaml.MappingNode {
		return c, errors.New("a forecast must be a mapping of keys to values")
	}
	if i := keyIndex(c.entry, "about"); i >= 0 {
		c.about = c.entry.Content[i+1].Value
		c.entry.Content = slices.Delete(c.entry.Content, i, i+2)
	}
	text, err := yaml.Marshal(c.entry)
	name := keyIndex(c.entry, "name")
	if err != nil || name < 0 {
		return c, cmp.Or(err, errors.New("this forecast has no name"))
	}
	forecasts, err := new(config.Config).ParseEntry(text, c.entry.Content[name+1].Value, config.Team{})
	if err != nil {
		return c, err
	}
	c.forecast = forecasts[0]
	return c, nil
}

func keyIndex(mapping *yaml.Node, key string) int {
	for i := 0; i < len(mapping.Content); i += 2 {
		if mapping.Content[i].Value == key {
			return i
		}
	}
	return -1
}

// expand copies a node, with its aliases and variables written out.
func expand(node *yaml.Node, variant map[string]string) (copied *yaml.Node, err error) {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	copied = &yaml.Node{Kind: node.Kind, Style: node.Style, Tag: node.Tag}
	copied.Value = variable.ReplaceAllStringFunc(node.Value, func(name string) string {
		value, known := variant[strings.Trim(name, "${}")]
		if !known {
			err = fmt.Errorf("a variant has no value for %s", name)
		}
		return value
	})
	for _, child := range node.Content {
		expanded, childErr := expand(child, variant)
		copied.Content, err = append(copied.Content, expanded), cmp.Or(err, childErr)
	}
	return copied, err
}

// Override returns presets with more added. One of more replaces the preset of the same name.
func Override(presets, more []Preset) []Preset {
	for _, p := range more {
		presets = append(slices.DeleteFunc(presets, func(old Preset) bool { return old.Name == p.Name }), p)
	}
	return presets
}
