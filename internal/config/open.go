package config

import "github.com/promcast/promcast/ingest"

// Open returns the source that s describes. It reads nothing yet.
func (s Source) Open() (ingest.Source, error) {
	options := ingest.Options{URL: s.URL, HTTPClient: s.HTTPClient, Timeout: s.Timeout, MaxSamples: s.MaxSamples}
	if s.Protocol == QueryRange {
		return ingest.NewQueryRange(options)
	}
	return ingest.NewRemoteRead(options)
}
