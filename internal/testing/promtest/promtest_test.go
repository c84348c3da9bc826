package promtest

import (
	"testing"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
)

func TestHistorySurvivesARestart(t *testing.T) {
	now := time.Now()
	server := Start(t, Options{History: embedded.History{
		From: now.AddDate(0, 0, -20), To: now, Interval: time.Hour,
		Series: []embedded.Series{{Name: `load{job="api"}`, Value: func(time.Time) float64 { return 7 }}},
	}})
	must(t, server.Stop())
	if _, err := server.Query("load"); err == nil {
		t.Fatal("a stopped server answered")
	}
	server.Restart()
	if got := server.Await(`sum_over_time(load{job="api"}[30d])`)[0].Value; got != 7*(20*24+1) {
		t.Errorf("the history sums to %v", got)
	}
}
