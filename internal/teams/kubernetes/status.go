package kubernetes

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/teams"
)

const (
	reportInterval = 2 * time.Second
	// Replicas would overwrite each other for ever, so one stays the reporter
	// while it renews the status, and a mere count is written seldom.
	renewAfter, takeOverAfter = 10 * time.Minute, 25 * time.Minute
	recountAfter              = time.Minute
	writeTimeout              = 10 * time.Second
	longestError              = 1000
	readyCondition            = "Ready"
)

// status is that of a Forecast resource. No field is left out, since a merge patch would keep its old value.
type status struct {
	ObservedGeneration int64              `json:"observedGeneration"`
	Forecast           string             `json:"forecast"`
	Series             int64              `json:"series"`
	Error              string             `json:"error"`
	Conditions         []metav1.Condition `json:"conditions"`
	Reporter           string             `json:"reporter"`
	ReportedAt         metav1.Time        `json:"reportedAt"`
}

func (s *status) ready() bool { return meta.IsStatusConditionTrue(s.Conditions, readyCondition) }

// replaces reports whether s is to be written over old.
func (s *status) replaces(old *status) bool {
	age := s.ReportedAt.Sub(old.ReportedAt.Time)
	switch {
	case s.ObservedGeneration != old.ObservedGeneration, s.ready() && !old.ready():
		return true
	case s.Reporter != old.Reporter:
		return age > takeOverAfter
	}
	return s.ready() != old.ready() || (s.Error == "") != (old.Error == "") || age > renewAfter ||
		age > recountAfter && (s.Series != old.Series || s.Error != old.Error)
}

// reporter writes the statuses.
type reporter struct {
	*Watcher
	set     *teams.Set
	board   view.Board
	name    string
	failing bool
}

func newReporter(w *Watcher, set *teams.Set, board view.Board) *reporter {
	name, _ := os.Hostname() // without one, the replicas take turns
	return &reporter{Watcher: w, set: set, board: board, name: name}
}

func (r *reporter) run(ctx context.Context) {
	ticker := time.NewTicker(reportInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			r.reportAll(ctx)
		}
	}
}

func (r *reporter) reportAll(ctx context.Context) {
	loaded, running := map[teams.Key]teams.Status{}, map[string]*view.Forecast{}
	for _, s := range r.set.Statuses() {
		loaded[s.Key] = s
	}
	for _, f := range r.board.Forecasts() {
		running[f.Config.Name] = f
	}
	var failed error
	for _, informer := range r.informers {
		for _, object := range objects(informer) {
			load, f := loaded[keyOf(object)], (*view.Forecast)(nil)
			if len(load.Forecasts) > 0 {
				f = running[load.Forecasts[0]]
			}
			if judged := bytes.Equal(load.Text, specOf(object)); judged && (f != nil && f.Owner == "" || f == nil && load.Error != "") {
				failed = cmp.Or(r.report(ctx, object, load.Error, f), failed)
			}
		}
	}
	if failed != nil && !r.failing && ctx.Err() == nil {
		r.logger.Warn("Cannot write the status of a Forecast resource; it runs all the same", "err", failed)
	}
	r.failing = failed != nil
}

// report takes a nil forecast if no version of the resource runs.
func (r *reporter) report(ctx context.Context, object *unstructured.Unstructured, loadError string, f *view.Forecast) error {
	var old status
	if fields, ok := object.Object["status"].(map[string]any); ok {
		_ = runtime.DefaultUnstructuredConverter.FromUnstructured(fields, &old) // then it is replaced
	}
	next := status{
		ObservedGeneration: object.GetGeneration(), Forecast: teams.ResourceName(object.GetNamespace(), object.GetName()),
		Conditions: slices.Clone(old.Conditions), Reporter: r.name, ReportedAt: metav1.Now(),
	}
	ready := judge(loadError, f)
	if ready.Status == metav1.ConditionFalse && ready.Reason != "Loading" {
		next.Error = ready.Message
	}
	if f != nil {
		next.Series = int64(len(f.Series))
	}
	ready.ObservedGeneration = object.GetGeneration()
	if meta.SetStatusCondition(&next.Conditions, ready); !next.replaces(&old) {
		return nil
	}
	patch, err := json.Marshal(map[string]any{"status": next})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	_, err = r.client.Namespace(object.GetNamespace()).Patch(ctx, object.GetName(), types.MergePatchType, patch, metav1.PatchOptions{}, "status")
	return err
}

func judge(loadError string, f *view.Forecast) metav1.Condition {
	reason, message := "", ""
	switch {
	case loadError != "":
		reason, message = "Invalid", loadError
	case f.ReadError != "":
		reason, message = "ReadFailed", f.ReadError
	case f.Loading:
		reason, message = "Loading", "its history is being read"
	case f.UnservedCount > 0:
		reason, message = "SeriesDropped", fmt.Sprintf("%d series are left out: past max_series or the memory limit, or their model failed", f.UnservedCount)
	case len(f.Series) == 0:
		reason, message = "NoSeries", "the expression gives no series"
	default:
		return metav1.Condition{Type: readyCondition, Status: metav1.ConditionTrue, Reason: "Running"}
	}
	message = strings.ToValidUTF8(strings.ReplaceAll(message[:min(len(message), longestError)], "\n", "; "), "")
	return metav1.Condition{Type: readyCondition, Status: metav1.ConditionFalse, Reason: reason, Message: message}
}
