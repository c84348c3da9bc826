package e2e

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// TestMetricsDoc holds the tables of docs/metrics.md to a scrape with every feature on.
func TestMetricsDoc(t *testing.T) {
	t.Parallel()
	prometheus := promtest.Embed(t, embedded.Options{}, embedded.History{
		From: time.Now().AddDate(0, 0, -9), To: time.Now().Add(time.Hour), Interval: time.Minute,
		Series: []embedded.Series{{Name: "load", Value: func(t time.Time) float64 { return 300 + 50*math.Sin(float64(t.Unix())/5000) }}, {
			Name: `load{is="abnormal"}`, Value: func(t time.Time) float64 {
				if time.Since(t) < 10*time.Minute {
					return 0
				}
				return 300 + jitter(t)
			},
		}},
	})
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "team.yml"), "forecasts: []")
	main := writeFile(t, filepath.Join(dir, "promcast.yml"),
		fmt.Sprintf("{source: {url: %q}, forecast_files: team.yml, forecasts: [{name: default, expr: load}]}", prometheus.URL))
	scaler := testenv.FreeAddress(t)
	promcast := promtest.Serve(t, testenv.FreeAddress(t), "--config.file="+main,
		"--peak=1d", "--peak=90d", "--per-replica=100", "--limit-above=1000", "--metric=default", "--metric=forecast_model_weight",
		"--event=2000-01-01/2100-01-01/1", "--storage.path="+t.TempDir(), "--grpc.listen-address="+scaler)
	promcast.WaitFor(promcast.URL + "/-/ready")
	ref := &pb.ScaledObjectRef{ScalerMetadata: map[string]string{"forecast": "default"}}
	if _, err := kedatest.Evaluate(t.Context(), kedatest.Connect(t, scaler), ref); err != nil {
		t.Fatal(err)
	}
	var scrape string
	promtest.Eventually(t, func() (err error) {
		if scrape, err = promtest.Get(promcast.URL + "/metrics"); err == nil && !strings.Contains(scrape, "forecast_peak{") {
			err = errors.New("there are no peaks")
		}
		return err
	})

	documented := map[string]string{}
	row := regexp.MustCompile("(?m)^\\| `((?:forecast|promcast)_\\w+)` \\| (\\w+) \\| ([^|]*)\\|")
	for _, cells := range row.FindAllStringSubmatch(readFile(t, inRepository("docs/metrics.md")), -1) {
		documented[cells[1]] = fmt.Sprint(cells[2], slices.Sorted(slices.Values(regexp.MustCompile(`\w+`).FindAllString(cells[3], -1))))
	}
	if diff := cmp.Diff(documented, typesAndLabels(t, scrape)); diff != "" {
		t.Errorf("docs/metrics.md (-) differs from /metrics (+):\n%s", diff)
	}
}

func typesAndLabels(t *testing.T, scrape string) map[string]string {
	t.Helper()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(scrape))
	if err != nil {
		t.Fatal(err)
	}
	described := map[string]string{}
	for name, family := range families {
		if strings.HasPrefix(name, "go_") || strings.HasPrefix(name, "process_") {
			continue
		}
		labels := map[string]bool{}
		for _, label := range family.Metric[0].Label {
			labels[label.GetName()] = true
		}
		if strings.HasPrefix(name, "forecast_") {
			delete(labels, "is")
			delete(labels, "forecast") // the page says once that they all have it
		}
		described[name] = fmt.Sprint(strings.ToLower(family.GetType().String()), slices.Sorted(maps.Keys(labels)))
	}
	return described
}
