// Package snippet writes the YAML and PromQL that promcast gives people to
// copy. Whatever text goes in, the result parses and holds that text.
package snippet

import (
	"cmp"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Mapping is YAML that keeps the order of its keys.
type Mapping []Field

// Field is a key and its value.
type Field [2]any

// MarshalYAML implements yaml.Marshaler.
func (m Mapping) MarshalYAML() (any, error) { return m.node() }

func (m Mapping) node() (*yaml.Node, error) {
	node := &yaml.Node{Kind: yaml.MappingNode}
	for _, field := range m {
		value := &yaml.Node{}
		if text, ok := field[1].(string); ok && strings.Contains(text, "\n") {
			*value = yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: text}
		} else if err := value.Encode(field[1]); err != nil {
			return node, err
		}
		node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: fmt.Sprint(field[0])}, value)
	}
	return node, nil
}

// Block is promcast's own text, which keeps its lines where other text is quoted.
type Block string

// Line is a Mapping on one line.
type Line Mapping

// MarshalYAML implements yaml.Marshaler.
func (l Line) MarshalYAML() (any, error) {
	node, err := Mapping(l).node()
	node.Style = yaml.FlowStyle
	return node, err
}

// YAML returns the mapping as a document.
func (m Mapping) YAML() (string, error) { return document(m) }

// List returns a document that is a list, to which another such can be appended.
func List(items ...Line) (string, error) { return document(items) }

func document(value any) (string, error) {
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := cmp.Or(encoder.Encode(value), encoder.Close())
	return text.String(), err
}
