package ingest

import (
	"cmp"
	"errors"
	"time"

	"github.com/prometheus/common/config"

	"github.com/promcast/promcast/ingest/internal/transport"
)

// Cloud holds the credentials of a managed service. Its fields SigV4, AzureAD
// and GoogleIAM follow Prometheus's remote_write, and at most one may be set.
type Cloud = transport.Cloud

// GoogleIAM has the field CredentialsFile, a service account's key. Without
// one, the application default credentials are used.
type GoogleIAM = transport.GoogleIAM

// Options says how to reach a server and how much one read may bring. A zero
// limit means its default.
type Options struct {
	// URL is the server's address, with or without /api/v1.
	URL        string
	HTTPClient config.HTTPClientConfig
	// Timeout bounds one read. The default is 2 minutes.
	Timeout time.Duration
	// MaxSamples bounds the raw samples of one read, and also the values of its
	// result. The default is 20 million.
	MaxSamples int
	Cloud      Cloud

	// maxSeries bounds the raw series of one read, and also the series of its result.
	maxSeries int
	// maxResponseBytes counts after decompression.
	maxResponseBytes, maxFrameBytes int64
}

func (o Options) withDefaults() (Options, error) {
	if o.Timeout < 0 || o.MaxSamples < 0 {
		return o, errors.New("a source's timeout and limits must not be negative")
	}
	o.Timeout = cmp.Or(o.Timeout, 2*time.Minute)
	o.MaxSamples = cmp.Or(o.MaxSamples, 20_000_000)
	o.maxSeries = cmp.Or(o.maxSeries, 500_000)
	o.maxResponseBytes = cmp.Or(o.maxResponseBytes, 512<<20)
	o.maxFrameBytes = cmp.Or(o.maxFrameBytes, 50<<20)
	return o, nil
}
