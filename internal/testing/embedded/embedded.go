// Package embedded runs Prometheus's own storage and remote read handler
// inside the process, for the demo and for tests.
package embedded

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/prometheus/common/promslog"
	"github.com/prometheus/prometheus/config"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage/remote"
	"github.com/prometheus/prometheus/tsdb"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
)

// oneBlock is so long that series can be filled one after another, over any time.
const oneBlock = int64(100 * 365 * 24 * time.Hour / time.Millisecond)

// Options departs from a Prometheus's defaults.
type Options struct {
	ExternalLabels map[string]string
	// FrameBytes is the size past which a streamed series goes on in the next frame.
	FrameBytes int
	// SampleLimit bounds an answer that is not streamed.
	SampleLimit int
	// XOR2 stores floats in that encoding.
	XOR2 bool
}

// Prometheus is a time series database. As an http.Handler, it serves /api/v1/read.
type Prometheus struct {
	http.Handler
	db *tsdb.DB
}

// Open returns an empty database that works in dir, and keeps nothing past Close.
func Open(dir string, options Options) (*Prometheus, error) {
	settings := tsdb.DefaultOptions()
	settings.WALSegmentSize = -1
	settings.MinBlockDuration, settings.MaxBlockDuration = oneBlock, oneBlock
	if options.XOR2 {
		settings.FloatChunkEncoding = chunkenc.EncXOR2
	}
	logger := promslog.NewNopLogger()
	db, err := tsdb.Open(dir, logger, nil, settings, nil)
	if err != nil {
		return nil, err
	}
	db.DisableCompactions()

	global := config.Config{GlobalConfig: config.GlobalConfig{ExternalLabels: labels.FromMap(options.ExternalLabels)}}
	mux := http.NewServeMux()
	mux.Handle("POST /api/v1/read", remote.NewReadHandler(logger, nil, db, func() config.Config { return global },
		cmp.Or(options.SampleLimit, 5e7), 10, cmp.Or(options.FrameBytes, 1<<20)))
	return &Prometheus{Handler: mux, db: db}, nil
}

// Fill adds samples, which must be newer than those that their series has.
func (p *Prometheus) Fill(history History) error { return history.appendTo(p.db) }

// Close frees the database.
func (p *Prometheus) Close() error { return p.db.Close() }

// WriteBlock writes samples to the data folder of a Prometheus server that is not running.
func WriteBlock(dir string, history History) (err error) {
	writer, err := tsdb.NewBlockWriter(promslog.NewNopLogger(), dir, oneBlock)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, writer.Close()) }()
	if err := history.appendTo(writer); err != nil {
		return err
	}
	_, err = writer.Flush(context.Background())
	return err
}
