package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

func TestATriggerBringsItsOwnQuery(t *testing.T) {
	t.Parallel()
	prometheus := promtest.Embed(t, embedded.Options{}, embedded.History{
		From: time.Now().Add(-3 * time.Hour), To: time.Now().Add(time.Hour), Interval: time.Minute,
		Series: []embedded.Series{{Name: `load{service="cart"}`, Value: func(time.Time) float64 { return 300 }}},
	})
	storage, healthyScaler := t.TempDir(), testenv.FreeAddress(t)
	serve := func(url, scaler string, flags ...string) *promtest.Promcast {
		return promtest.Serve(t, testenv.FreeAddress(t), append(flags, "--prometheus.url="+url, "--history=2h", "--grpc.listen-address="+scaler, "--grpc.enable-queries")...)
	}
	gets300 := func(scaler, query string) error {
		ref := &pb.ScaledObjectRef{Namespace: "shop", ScalerMetadata: map[string]string{"query": query, "threshold": "100"}}
		return kedatest.EvaluateMany(t.Context(), kedatest.Connect(t, scaler), ref, func(got kedatest.Answer, err error) bool {
			return err == nil && got.Value >= 300 && got.Value < 400 && got.Target == 100 && got.Active
		})
	}
	expectReady := func(p *promtest.Promcast, want int) {
		t.Helper()
		promtest.Eventually(t, func() error {
			scrape, err := promtest.Get(p.URL + "/metrics")
			if strings.Count(scrape, "\nforecast_value{forecast=\"query-") != 2*want || strings.Count(scrape, "\npromcast_series{forecast=\"query-") != want {
				return fmt.Errorf("not %d queries are forecast (%w):\n%s", want, err, scrape)
			}
			return nil
		})
	}

	// Shard 1 runs it, wherever a hash would put it.
	first := serve(prometheus.URL, healthyScaler, "--storage.path="+storage, "--grpc.max-queries=1", "--shard=1/50")
	for _, query := range []string{`sum(load{service="cart"})`, "(sum (load{service='cart'}))"} {
		if err := gets300(healthyScaler, query); err != nil {
			t.Errorf("%s: %v", query, err)
		}
	}
	for query, want := range map[string]string{"max(load)": "--grpc.max-queries", "sum(": "the query is not valid"} {
		if err := gets300(healthyScaler, query); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", query, err)
		}
	}
	expectReady(first, 1)

	blindScaler := testenv.FreeAddress(t)
	serve("http://"+testenv.FreeAddress(t), blindScaler, "--grpc.peers="+healthyScaler, "--expr=up")
	if err := gets300(blindScaler, `sum(load{service="cart"})`); err != nil {
		t.Errorf("through a blind replica: %v", err)
	}

	// It comes back with its model before anyone asks, and with Prometheus down.
	if err := first.Stop(); err != nil {
		t.Fatal(err)
	}
	second := serve("http://"+testenv.FreeAddress(t), healthyScaler, "--storage.path="+storage)
	expectReady(second, 1)
	second.Kill()
	expectReady(serve(prometheus.URL, healthyScaler, "--storage.path="+storage, "--grpc.forget-queries-after=200ms"), 0)
	promtest.Eventually(t, func() error {
		if left, _ := filepath.Glob(filepath.Join(storage, "query-*")); len(left) > 0 {
			return fmt.Errorf("%s is left", left)
		}
		return nil
	})
}
