package config

import (
	"cmp"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	commonconfig "github.com/prometheus/common/config"
	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/ingest"
)

// loadHTTPClient reads a file of HTTP client settings, as promtool's --http.config.file has them.
func loadHTTPClient(source *Source, flag value) error {
	path, err := flag.path()
	if err != nil {
		return err
	}
	text, err := ReadFile(path)
	if err != nil {
		return flag.errorf("%w", err)
	}
	root, err := parseDocument(text, &origin{file: path, dir: filepath.Dir(path)})
	if err != nil {
		return err
	}
	root.key = "source"
	return decodeHTTPClient(source, root, nil)
}

// clientSettings is the shape of Prometheus's client settings with the credentials of its remote_write.
type clientSettings struct {
	Client commonconfig.HTTPClientConfig `yaml:",inline"`
	Cloud  ingest.Cloud                  `yaml:",inline"`
}

// decodeHTTPClient reads clientSettings from a block that may also hold the keys others.
func decodeHTTPClient(source *Source, block value, others []string) error {
	if block.isNull() {
		return nil
	}
	if err := checkShape(block, reflect.TypeFor[clientSettings](), others); err != nil {
		return err
	}
	var cloud ingest.Cloud
	if err := cmp.Or(block.node.Decode(&source.HTTPClient), block.node.Decode(&cloud), cloud.Validate(source.HTTPClient)); err != nil {
		return block.errorf("%w", err) // the settings do not fit together
	}
	source.HTTPClient.SetDirectory(block.from.dir)
	for _, path := range cloudFiles(cloud) {
		*path = commonconfig.JoinDir(block.from.dir, *path)
	}
	source.Cloud = cloud
	return nil
}

func cloudFiles(cloud ingest.Cloud) []*string {
	switch azure := cloud.AzureAD; {
	case cloud.GoogleIAM != nil:
		return []*string{&cloud.GoogleIAM.CredentialsFile}
	case azure != nil && azure.Certificate != nil:
		return []*string{&azure.Certificate.CertificatePath, &azure.Certificate.CertificateKeyPath}
	case azure != nil && azure.WorkloadIdentity != nil:
		return []*string{&azure.WorkloadIdentity.TokenFilePath}
	}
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
