package config

import (
	"net/url"
	"slices"
	"strings"
	"time"

	commonconfig "github.com/prometheus/common/config"

	"github.com/promcast/promcast/ingest"
)

const (
	urlFlag        = "prometheus.url"
	httpConfigFlag = "prometheus.http-config.file"
)

// Open returns the source. It reads certificate files, but does not yet call the server.
func (s Source) Open() (ingest.Source, error) {
	options := ingest.Options{URL: s.URL, HTTPClient: s.HTTPClient, Cloud: s.Cloud, Timeout: s.Timeout, MaxSamples: s.MaxSamples}
	if s.Protocol == QueryRange {
		return ingest.NewQueryRange(options)
	}
	return ingest.NewRemoteRead(options)
}

// LastStep returns the latest step that can be read at now.
func (s Source) LastStep(now time.Time, step time.Duration) time.Time {
	seconds := int64(step / time.Second)
	return time.Unix(now.Add(-s.Delay).Unix()/seconds*seconds, 0).UTC()
}

// sourceSetting is one key of the source, beside those of the HTTP client.
type sourceSetting struct {
	key  string
	flag Flag
	set  func(s *Source, v value) error
}

var sourceSettings = []sourceSetting{
	{"url", flag(urlFlag, "URL", "Base address of Prometheus, such as http://localhost:9090."), setURL},
	{"protocol", flag("prometheus.protocol", RemoteRead, "remote_read, or query_range for Thanos and VictoriaMetrics."),
		func(s *Source, v value) (err error) { s.Protocol, err = v.choice(RemoteRead, QueryRange); return }},
	{"timeout", flag("prometheus.timeout", "2m", "The longest that one read may take."),
		func(s *Source, v value) (err error) { s.Timeout, err = v.duration(time.Millisecond, time.Hour); return }},
	{"delay", flag("prometheus.delay", "15s", "How far behind real time a step is read, so that its scrapes have landed."),
		func(s *Source, v value) (err error) { s.Delay, err = v.duration(0, day); return }},
	{"max_concurrent_reads", Flag{},
		func(s *Source, v value) (err error) { s.MaxConcurrentReads, err = v.integer(1, 256); return }},
	{"max_samples", Flag{},
		func(s *Source, v value) (err error) { s.MaxSamples, err = v.integer(1, 1_000_000_000); return }},
}

// DefaultDelay is that of Source.Delay.
const DefaultDelay = 15 * time.Second

func buildSource(block value, flags overrides, found *problems) Source {
	source := Source{
		Protocol:           RemoteRead,
		HTTPClient:         commonconfig.DefaultHTTPClientConfig,
		Timeout:            2 * time.Minute,
		Delay:              DefaultDelay,
		MaxConcurrentReads: 4,
		MaxSamples:         20_000_000,
	}
	before := len(found.errs)
	fields, err := block.fields()
	found.add(err)
	var keys []string
	for _, s := range sourceSettings {
		keys = append(keys, s.key)
		v, given := flags[s.flag.Name]
		if i := slices.IndexFunc(fields, func(f field) bool { return f.name == s.key }); i >= 0 && !given {
			v, given = fields[i].value, !fields[i].value.isNull()
		}
		if given {
			found.add(s.set(&source, v))
		}
	}
	found.add(decodeHTTPClient(&source, block, keys))
	if file, given := flags[httpConfigFlag]; given {
		found.add(loadHTTPClient(&source, file))
	}
	if source.URL == "" && len(found.errs) == before {
		found.add(block.errorf("needs a url, such as http://localhost:9090"))
	}
	return source
}

// setURL never repeats the address, which may hold a password.
func setURL(s *Source, v value) error {
	text, err := v.text()
	if err != nil {
		return err
	}
	address, err := url.Parse(text)
	switch {
	case err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https":
		return v.errorf("must be an address that starts with http:// or https://, such as http://localhost:9090")
	case address.User != nil:
		return v.errorf("must not hold a user or a password, since addresses are logged; use the HTTP client setting basic_auth")
	}
	s.URL = strings.TrimRight(text, "/")
	return nil
}
