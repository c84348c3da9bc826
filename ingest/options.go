package ingest

import (
	"cmp"
	"errors"
	"time"

	"github.com/prometheus/common/config"
)

// Options says how to reach a server and how much one read may bring. A zero
// limit means its default.
type Options struct {
	// URL is the server's address, without /api/v1.
	URL        string
	HTTPClient config.HTTPClientConfig
	// Timeout bounds one read. The default is 2 minutes.
	Timeout time.Duration
	// MaxSamples bounds the raw samples of one read, and also the values of its
	// result. The default is 20 million.
	MaxSamples int
	// MaxSeries bounds the raw series of one read, and also the series of its
	// result. The default is 500,000.
	MaxSeries int
	// MaxResponseBytes bounds one response after decompression. The default is 512 MiB.
	MaxResponseBytes int64
	// MaxFrameBytes bounds one frame of a streamed response. The default is 50 MiB.
	MaxFrameBytes int64
}

func (o Options) withDefaults() (Options, error) {
	if o.Timeout < 0 || o.MaxSamples < 0 || o.MaxSeries < 0 || o.MaxResponseBytes < 0 || o.MaxFrameBytes < 0 {
		return o, errors.New("a source's timeout and limits must not be negative")
	}
	o.Timeout = cmp.Or(o.Timeout, 2*time.Minute)
	o.MaxSamples = cmp.Or(o.MaxSamples, 20_000_000)
	o.MaxSeries = cmp.Or(o.MaxSeries, 500_000)
	o.MaxResponseBytes = cmp.Or(o.MaxResponseBytes, 512<<20)
	o.MaxFrameBytes = cmp.Or(o.MaxFrameBytes, 50<<20)
	return o, nil
}
