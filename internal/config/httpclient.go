package config

import (
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	commonconfig "github.com/prometheus/common/config"
	"go.yaml.in/yaml/v3"
)

// loadHTTPClient reads a file of HTTP client settings, as promtool's --http.config.file has them.
func loadHTTPClient(client *commonconfig.HTTPClientConfig, flag value) error {
	path, err := flag.path()
	if err != nil {
		return err
	}
	text, err := readFile(path)
	if err != nil {
		return flag.errorf("%w", err)
	}
	root, err := parseDocument(text, &origin{file: path, dir: filepath.Dir(path)})
	if err != nil {
		return err
	}
	root.key = "source"
	return decodeHTTPClient(client, root, nil)
}

// decodeHTTPClient reads Prometheus's client settings from a block that may also hold the keys others.
func decodeHTTPClient(client *commonconfig.HTTPClientConfig, block value, others []string) error {
	if block.isNull() {
		return nil
	}
	if err := checkShape(block, reflect.TypeOf(*client), others); err != nil {
		return err
	}
	if err := block.node.Decode(client); err != nil {
		return block.errorf("%w", err) // the settings do not fit together
	}
	client.SetDirectory(block.from.dir)
	return nil
}

// checkShape reports where v does not fit a type. The YAML library would
// report that too, but without a hint and with the value, which may be a secret.
func checkShape(v value, shape reflect.Type, others []string) error {
	for shape.Kind() == reflect.Pointer {
		shape = shape.Elem()
	}
	switch {
	case v.isNull() || shape.Kind() == reflect.Interface:
		return nil
	case shape == reflect.TypeFor[commonconfig.Headers]():
		return checkMapping(v, reflect.TypeFor[map[string]commonconfig.Header](), nil)
	case shape.Kind() == reflect.Map || shape.Kind() == reflect.Struct && shape != reflect.TypeFor[commonconfig.URL]():
		return checkMapping(v, shape, others)
	case shape.Kind() == reflect.Slice:
		if v.node.Kind != yaml.SequenceNode {
			return v.errorf("must be a list, as in [a, b]")
		}
		_, err := list(v, maxListItems, func(item value) (struct{}, error) { return struct{}{}, checkShape(item, shape.Elem(), nil) })
		return err
	case v.node.Kind != yaml.ScalarNode:
		return v.errorf("must be a single value; quote text that starts with { or [")
	case v.node.Decode(reflect.New(shape).Interface()) != nil:
		return v.errorf("is not a valid %s", shape.Name())
	}
	return nil
}

func checkMapping(v value, shape reflect.Type, others []string) error {
	fields, err := v.fields()
	if err != nil {
		return err
	}
	var found problems
	for _, f := range fields {
		if shape.Kind() == reflect.Map {
			if f.value.isNull() {
				found.add(f.key.errorf("this key has no value; is a colon or a space missing?"))
			}
			found.add(checkShape(f.value, shape.Elem(), nil))
		} else if known := yamlFields(shape); known[f.name] != nil {
			found.add(checkShape(f.value, known[f.name], nil))
		} else if !slices.Contains(others, f.name) {
			found.add(f.unknown(slices.Concat(others, slices.Sorted(maps.Keys(known)))))
		}
	}
	return found.err()
}

// yamlFields maps the keys of a struct to their types.
func yamlFields(shape reflect.Type) map[string]reflect.Type {
	known := map[string]reflect.Type{}
	for f := range shape.Fields() {
		name, options, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		if options == "inline" {
			maps.Copy(known, yamlFields(f.Type))
		} else if name != "" && name != "-" {
			known[name] = f.Type
		}
	}
	return known
}
