package sidecar

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/teams"
)

// maxWatchedBytes is well above the size of any configuration that loads.
const maxWatchedBytes = 64 << 20

// reloader applies the configuration, one request at a time.
type reloader struct {
	*sidecar
	successful, succeededAt prometheus.Gauge

	mu sync.Mutex
	// tried is the content of the watched file at the last attempt.
	tried digest
	// main and source are from the last main file that loaded, and triedFiles is the content of its forecast files.
	main       *config.Config
	source     ingest.Source
	triedFiles digest
}

type digest [sha256.Size]byte

func newReloader(s *sidecar) *reloader {
	gauge := func(name, help string) prometheus.Gauge {
		return promauto.With(s.registry).NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	return &reloader{
		sidecar:     s,
		successful:  gauge("promcast_config_last_reload_successful", "1 if the last attempt to load the configuration succeeded."),
		succeededAt: gauge("promcast_config_last_reload_success_timestamp_seconds", "When the running configuration was loaded."),
	}
}

func (r *reloader) apply() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tried = r.digest()
	if err := r.loadAndApply(); err != nil {
		r.successful.Set(0)
		return err
	}
	r.successful.Set(1)
	r.succeededAt.SetToCurrentTime()
	return nil
}

func (r *reloader) loadAndApply() error {
	cfg, err := r.Load()
	if err != nil {
		return err
	}
	if most := samplesWithin(r.MemoryLimit); most > 0 && most < cfg.Source.MaxSamples {
		r.Logger.Info("Lowering max_samples to fit the memory limit", "max_samples", most)
		cfg.Source.MaxSamples = most
	}
	source, err := cfg.Source.Open()
	if err != nil {
		return err
	}
	for _, f := range cfg.Forecasts {
		if err := r.engine.Check(f); err != nil {
			return fmt.Errorf("forecast %q: %w", f.Name, err)
		}
	}
	r.main, r.source = cfg, source
	return r.applyTeams()
}

// applyTeams runs the main file with what the teams have now. It needs r.mu.
func (r *reloader) applyTeams() error {
	r.triedFiles = teams.Files{}.Digest(r.main)
	return r.engine.Apply(r.teams.Join(r.main, r.sources...), r.source)
}

// refresh applies a change in one of the sources, and leaves the main file as it is.
func (r *reloader) refresh() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.main == nil {
		return // the first load will see the change
	}
	if err := r.applyTeams(); err != nil {
		r.Logger.Error("Cannot apply the teams' forecasts", "err", err)
	}
}

func (r *reloader) reload(trigger string) error {
	err := r.apply()
	if err != nil {
		r.Logger.Error("Cannot reload; the old configuration is still running", "trigger", trigger, "err", err)
		r.refresh()
	} else {
		r.Logger.Info("Reloaded the configuration", "trigger", trigger)
	}
	return err
}

// watch reloads on a signal or a changed file. It polls the content, which sees
// a ConfigMap's swap of symbolic links where a watch on the file does not.
func (r *reloader) watch(ctx context.Context) {
	var poll <-chan time.Time
	if r.WatchFile != "" && r.WatchInterval > 0 {
		ticker := time.NewTicker(r.WatchInterval)
		defer ticker.Stop()
		poll = ticker.C
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.Reloads:
			_ = r.reload("SIGHUP")
		case <-poll:
			if r.changed(ctx, r.digest, &r.tried) {
				_ = r.reload("changed file")
			} else if r.changed(ctx, r.filesDigest, &r.triedFiles) {
				r.refresh()
			}
		}
	}
}

// changed reports a new content that holds still, since half of a file that is
// being written can be a valid configuration with fewer forecasts.
func (r *reloader) changed(ctx context.Context, content func() digest, tried *digest) bool {
	current := content()
	r.mu.Lock()
	same := current == *tried
	r.mu.Unlock()
	if same {
		return false
	}
	select {
	case <-ctx.Done():
		return false
	case <-time.After(min(r.WatchInterval, 500*time.Millisecond)):
		return current == content()
	}
}

func (r *reloader) filesDigest() digest {
	r.mu.Lock()
	main := r.main
	r.mu.Unlock()
	return teams.Files{}.Digest(main)
}

// digest is zero for a file that cannot be read, or only once, as a pipe.
func (r *reloader) digest() digest {
	if info, err := os.Stat(r.WatchFile); err != nil || !info.Mode().IsRegular() {
		return digest{}
	}
	file, err := os.Open(r.WatchFile)
	if err != nil {
		return digest{}
	}
	defer file.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, io.LimitReader(file, maxWatchedBytes)); err != nil {
		return digest{}
	}
	return digest(sum.Sum(nil))
}
