package check

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

func TestExamplesPassWithoutWarnings(t *testing.T) {
	paths, err := filepath.Glob("../../../examples/config/*.yml")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no examples: %v", err)
	}
	for _, path := range paths {
		c, err := config.Load(path)
		if err != nil {
			t.Error(err)
			continue
		}
		var out strings.Builder
		if err := Files(&out, c, nil); err != nil || !strings.Contains(out.String(), " 0 warnings") {
			t.Errorf("%s: %v\n%s", path, err, &out)
		}
	}
}

func TestDiskExampleWatchesOnlyWhatCanFill(t *testing.T) {
	now := time.Date(2024, 3, 4, 9, 0, 0, 0, time.UTC)
	var series []embedded.Series
	mount := func(labels string, size, free, readOnly float64, missing func(time.Time) bool) {
		for name, v := range map[string]float64{"size_bytes": size, "files": size, "avail_bytes": free, "files_free": free, "readonly": readOnly} {
			series = append(series, embedded.Series{Name: "node_filesystem_" + name + labels, Value: func(time.Time) float64 { return v }, Missing: missing})
		}
	}
	restart := now.Add(-30 * time.Hour)
	mount(`{mountpoint="/",pod="old",device="nvme0"}`, 100, 50, 0, restart.Before)
	mount(`{mountpoint="/",pod="new",device="nvme1"}`, 100, 50, 0, restart.After)
	mount(`{mountpoint="/cdrom"}`, 100, 0, 1, nil)
	mount(`{mountpoint="/run/credentials"}`, 0, 0, 0, nil)
	db := promtest.Embed(t, embedded.Options{}, embedded.History{From: now.Add(-72 * time.Hour), To: now, Interval: 5 * time.Minute, Series: series})

	c, err := config.Load("../../../examples/config/disk.yml", config.Override{Flag: "prometheus.url", Values: []string{db.URL}})
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := Live(t.Context(), &out, c, nil, now); err != nil || strings.Count(out.String(), "series   1\n") != 2 {
		t.Errorf("want one series in each forecast, got %v\n%s", err, &out)
	}
}
