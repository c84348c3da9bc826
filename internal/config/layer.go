package config

import (
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// layer holds settings by dotted key. A forecast is the built-in defaults
// under the defaults block, under its own entry, under the flags.
type layer map[string]value

const modelOptions = "model_options"

// hasOwnKeys reports whether the user chooses the keys of a section.
func hasOwnKeys(section string) bool { return section == modelOptions || section == labelsKey }

// flatten checks the keys of a forecast's entry, or of one of its sections, and adds them to l.
func (l layer) flatten(mapping value, found *problems) {
	fields, err := mapping.fields()
	found.add(err)
	valid := keysUnder(mapping.key)
	for _, f := range fields {
		key := strings.TrimPrefix(mapping.key+"."+f.name, ".")
		f.value.key = key
		switch {
		case !hasOwnKeys(mapping.key) && !slices.Contains(valid, f.name):
			found.add(unknownSetting(f, valid))
		case isSection(key) && !f.value.isNull():
			l.flatten(f.value, found)
		default:
			l[key] = f.value
		}
	}
}

// unknownSetting also knows a valid key that stands at the wrong depth.
func unknownSetting(f field, valid []string) error {
	for _, s := range settings {
		if section, name, nested := strings.Cut(s.key, "."); nested && (name == f.name || s.key == f.name) && f.name != "quantile" {
			return f.key.errorf("unknown key %q; write it as %s: {%s: ...}", f.name, section, name)
		}
	}
	return f.unknown(valid)
}

// keysUnder lists the keys of a section, or of the entry itself for "".
func keysUnder(section string) []string {
	var keys []string
	for _, s := range settings {
		head, tail, _ := strings.Cut(s.key, ".")
		if section == "" && !slices.Contains(keys, head) {
			keys = append(keys, head)
		} else if section == head {
			keys = append(keys, tail)
		}
	}
	return keys
}

func isSection(key string) bool {
	return hasOwnKeys(key) || slices.ContainsFunc(settings, func(s setting) bool { return strings.HasPrefix(s.key, key+".") })
}

// under returns l with top laid over it. A null in top restores the built-in default.
func (l layer) under(top layer) layer {
	merged := layer{}
	maps.Copy(merged, l)
	for key, v := range top {
		if strings.HasPrefix(key, "limit.") {
			key = "limit" // there is one limit, so below replaces above
		} else if !v.isNull() {
			continue
		}
		maps.DeleteFunc(merged, func(old string, _ value) bool { return old == key || strings.HasPrefix(old, key+".") })
	}
	for key, v := range top {
		if !v.isNull() {
			merged[key] = v
		}
	}
	return merged
}

// Flag describes the command-line flag of a setting.
type Flag struct {
	Name, Help, Placeholder string
	// Repeats is set for a list.
	Repeats bool
	// ServeOnly is set where a replay of history has no use for the setting.
	ServeOnly bool
}

// Flags lists the flags of the source's and of a forecast's settings.
func Flags() []Flag {
	var flags []Flag
	for _, s := range sourceSettings {
		flags = append(flags, s.flag)
	}
	flags = append(flags, flag(httpConfigFlag, "FILE", "Prometheus's HTTP client settings: authorization, tls_config, http_headers, ..."))
	for _, s := range settings {
		flags = append(flags, s.flag)
	}
	return slices.DeleteFunc(flags, func(f Flag) bool { return f.Name == "" })
}

// Override is one of Flags with the values that it was given. It wins over the
// file, in every forecast, and over an earlier Override of the same flag.
type Override struct {
	Flag   string
	Values []string
}

// overrides are the flags by name.
type overrides map[string]value

func newOverrides(given []Override) overrides {
	byFlag := overrides{}
	for _, o := range given {
		if len(o.Values) == 0 {
			continue
		}
		node := &yaml.Node{Kind: yaml.SequenceNode}
		for _, text := range o.Values {
			node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text})
		}
		if len(o.Values) == 1 {
			node = node.Content[0]
		}
		byFlag[o.Flag] = value{node: node, from: &origin{flag: o.Flag}}
	}
	return byFlag
}

// layer returns the flags that set something in a forecast.
func (o overrides) layer(found *problems) layer {
	l := layer{}
	if v, given := o[SimulatedQueue.Flag]; given {
		l[SimulatedQueue.Flag] = v
	}
	for _, s := range settings {
		v, given := o[s.flag.Name]
		if !given {
			continue
		}
		if !hasOwnKeys(s.key) {
			l[s.key] = v
			continue
		}
		for _, item := range v.items() {
			name, text, ok := strings.Cut(item.node.Value, "=")
			if !ok {
				found.add(item.errorf("must be KEY=VALUE, not %.60q", name))
				continue
			}
			l[s.key+"."+name] = item.withText(text)
		}
	}
	return l
}
