package engine

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// stats is the record of one forecast, which outlives reloads.
type stats struct {
	reads, readErrors, scalingReadErrors, skippedSteps atomic.Int64
	readTime, incompleteSteps, eventReadErrors         atomic.Int64
	panics, fits, fitErrors                            atomic.Int64
	saveErrors, setAside, savedBytes, savedAt          atomic.Int64
	archiveErrors, archiveDamage, archiveBytes         atomic.Int64
	saveFails, archiveFails                            atomic.Bool
	// readsKeepFailing is set once reads have failed for longer than start-up waits.
	readsKeepFailing atomic.Bool
	// pinned is set while an unusable checkpoint could not be moved, and so must not be replaced.
	pinned atomic.Bool
}

func (s *stats) saved(size int64, at time.Time) {
	s.savedBytes.Store(size)
	s.savedAt.Store(at.Unix())
	s.saveFails.Store(false)
}

func describe(name, help string, more ...string) *prometheus.Desc {
	return prometheus.NewDesc("promcast_"+name, help, append([]string{"forecast"}, more...), nil)
}

var (
	seriesDesc    = describe("series", "Series that are served.")
	limitDesc     = describe("series_limit", "The forecast's max_series.")
	learningDesc  = describe("series_learning", "Series that are served live load while their history is read.")
	replayingDesc = describe("series_replaying", "Series whose old model answers while a new one is built from history.")
	retiredDesc   = describe("series_retired", "Absent series that are not exported, but whose models are kept.")
	droppedDesc   = describe("series_dropped", "Series that the source has but that are not served, because of max_series, memory, or a model that failed.", "reason")
	loadingDesc   = describe("history_loading", "1 until the forecast's history has been read or restored.")
	readOKDesc    = describe("last_read_successful", "1 if the last read succeeded.")
	lastStepDesc  = describe("last_step_timestamp_seconds", "The time of the last step that was read.")
	behindDesc    = describe("steps_behind", "Steps that are due but have not been read.")
	delayDesc     = describe("read_delay_seconds", "The source's delay, plus how much later than that the latest series has been arriving.")

	readsDesc         = describe("reads_total", "Reads of the forecast's expression.")
	readErrorsDesc    = describe("read_errors_total", "Reads of the forecast's expression that failed.")
	readTimeDesc      = describe("read_duration_seconds", "Time taken by reads of the forecast's expression.")
	scalingErrorsDesc = describe("scaling_read_errors_total", "Reads of latency_expr or replicas_expr that failed.")
	eventErrorsDesc   = describe("event_read_errors_total", "Reads of an event's expression that failed.")
	skippedDesc       = describe("steps_skipped_total", "Steps that could not be read and were taken as gaps.")
	incompleteDesc    = describe("incomplete_steps_total", "Steps of series that lacked part of their input and were taken as gaps.")
	panicsDesc        = describe("model_panics_total", "Times that the model of a series panicked or failed.")
	fitsDesc          = describe("fits_total", "Fits that ran in the background.")
	fitErrorsDesc     = describe("fit_errors_total", "Background fits that failed, leaving the last good model in place.")

	saveOKDesc     = describe("checkpoint_last_successful", "0 if the last attempt to write the checkpoint failed.")
	savedAtDesc    = describe("checkpoint_last_success_timestamp_seconds", "When the checkpoint was written; 0 if there is none.")
	savedBytesDesc = describe("checkpoint_size_bytes", "The size of the checkpoint.")
	saveErrorsDesc = describe("checkpoint_errors_total", "Attempts to write the checkpoint that failed.")
	setAsideDesc   = describe("checkpoints_set_aside_total", "Checkpoints that were damaged, truncated or too new to use.")

	archiveOKDesc     = describe("archive_last_write_successful", "0 if the last attempt to write to the archive failed.")
	archiveBytesDesc  = describe("archive_size_bytes", "The size of the archive, which forecasts of the same expression share.")
	archiveErrorsDesc = describe("archive_write_errors_total", "Attempts to write or compact the archive that failed.")
	archiveDamageDesc = describe("archive_read_errors_total", "Reads of the archive that met a damaged, unreadable or too new file.")
)

// Describe implements prometheus.Collector. What is collected depends on the
// configuration, so nothing is promised.
func (*Engine) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector with the health of the forecasts that run here.
func (e *Engine) Collect(out chan<- prometheus.Metric) {
	for _, r := range e.runners() {
		r.collect(out)
	}
}

func (e *env) collect(out chan<- prometheus.Metric) {
	name, s, stats := e.config.Name, e.published.Load(), e.stats
	gauge := func(desc *prometheus.Desc, value int, more ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(value), append([]string{name}, more...)...)
	}
	counter := func(desc *prometheus.Desc, value *atomic.Int64) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value.Load()), name)
	}
	gauge(seriesDesc, len(s.view.Series))
	gauge(limitDesc, e.config.MaxSeries)
	gauge(learningDesc, s.waiting)
	gauge(replayingDesc, s.view.Replaying)
	gauge(retiredDesc, s.retired)
	gauge(droppedDesc, s.overMaxSeries, "max_series")
	gauge(droppedDesc, s.overMemory, "memory")
	gauge(droppedDesc, s.failed, "failed")
	gauge(loadingDesc, bit(s.view.Loading))
	gauge(readOKDesc, bit(s.view.ReadError == ""))
	if !s.last.IsZero() {
		gauge(lastStepDesc, int(s.last.Unix()))
		gauge(behindDesc, e.stepsFrom(s.last.Add(e.step), e.due()))
	}
	out <- prometheus.MustNewConstMetric(delayDesc, prometheus.GaugeValue, (e.engine.upstream.Load().delay + s.lateness).Seconds(), name)
	counter(readsDesc, &stats.reads)
	counter(readErrorsDesc, &stats.readErrors)
	out <- prometheus.MustNewConstSummary(readTimeDesc, uint64(stats.reads.Load()), time.Duration(stats.readTime.Load()).Seconds(), nil, name)
	counter(scalingErrorsDesc, &stats.scalingReadErrors)
	counter(eventErrorsDesc, &stats.eventReadErrors)
	counter(skippedDesc, &stats.skippedSteps)
	counter(incompleteDesc, &stats.incompleteSteps)
	counter(panicsDesc, &stats.panics)
	counter(fitsDesc, &stats.fits)
	counter(fitErrorsDesc, &stats.fitErrors)
	if e.engine.options.Store != nil {
		gauge(saveOKDesc, bit(!stats.saveFails.Load()))
		gauge(savedAtDesc, int(stats.savedAt.Load()))
		gauge(savedBytesDesc, int(stats.savedBytes.Load()))
		counter(saveErrorsDesc, &stats.saveErrors)
		counter(setAsideDesc, &stats.setAside)
		gauge(archiveOKDesc, bit(!stats.archiveFails.Load()))
		gauge(archiveBytesDesc, int(stats.archiveBytes.Load()))
		counter(archiveErrorsDesc, &stats.archiveErrors)
		counter(archiveDamageDesc, &stats.archiveDamage)
	}
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
