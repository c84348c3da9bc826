package file

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// yamlStart matches a list, or a key above one, after any comments. JSON is YAML too.
var yamlStart = regexp.MustCompile(`^\s*((#|//).*\s*)*(---|-\s|[\[{]|[\w-]+:[ \t]*(\[|(#.*)?\n))`)

var (
	slashComment  = regexp.MustCompile(`(?m)^[ \t]*//.*$`)
	surrogatePair = regexp.MustCompile(`(?i)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}`)
)

// asYAML mends what JSON and pasted text may hold, but YAML refuses.
func asYAML(text string) string {
	text = slashComment.ReplaceAllString(strings.ReplaceAll(text, "\u00a0", " "), "")
	return surrogatePair.ReplaceAllStringFunc(text, func(pair string) (character string) {
		_ = json.Unmarshal([]byte(`"`+pair+`"`), &character) // the pattern is valid JSON
		return character
	})
}

// yamlEntries reads a list of mappings, which may stand under one key. Joined files are several documents.
func yamlEntries(text string) ([]entry, error) {
	decoder := yaml.NewDecoder(strings.NewReader(asYAML(text)))
	var entries []entry
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return entries, nil
		} else if err != nil {
			return nil, fmt.Errorf("not valid YAML or JSON: %s", strings.TrimPrefix(err.Error(), "yaml: "))
		}
		list := document.Content[0]
		if list.Kind == yaml.MappingNode && len(list.Content) == 2 {
			list = list.Content[1]
		}
		if list.Kind != yaml.SequenceNode && list.ShortTag() != "!!null" {
			return nil, lineError(int32(list.Line), "this must be a list of entries such as {start: TIME, end: TIME}")
		}
		for _, item := range list.Content {
			e, err := yamlEntry(resolved(item))
			if err != nil {
				return nil, err
			}
			if entries = append(entries, e); len(entries) > maxRanges {
				return entries, nil
			}
		}
	}
}

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// yamlEntry also takes START/END[/SELECTOR], as the setting exclude does.
func yamlEntry(item *yaml.Node) (entry, error) {
	const mostKeys = 100
	e := entry{line: int32(item.Line)}
	if item.Kind == yaml.ScalarNode {
		for i, part := range strings.SplitN(item.Value, "/", len(unnamedColumns)) {
			if err := e.set(unnamedColumns[i], strings.TrimSpace(part)); err != nil {
				return e, err
			}
		}
		return e, nil
	}
	if item.Kind != yaml.MappingNode || len(item.Content) > 2*mostKeys {
		return e, lineError(e.line, "an entry must be a mapping of at most %d keys, such as {start: TIME, end: TIME}", mostKeys)
	}
	for i := 0; i < len(item.Content); i += 2 {
		key, value := item.Content[i], resolved(item.Content[i+1])
		if value.Kind != yaml.ScalarNode {
			return e, lineError(int32(key.Line), "%.40q must be a single value; quote text that starts with { or [", key.Value)
		}
		if value.ShortTag() == "!!null" {
			continue
		}
		if err := e.set(strings.TrimSpace(key.Value), strings.TrimSpace(value.Value)); err != nil {
			return e, err
		}
	}
	return e, nil
}
