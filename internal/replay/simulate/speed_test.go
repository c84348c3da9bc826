package simulate

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

func BenchmarkThreeWeeks(b *testing.B) {
	f, err := config.ForFile()
	if err != nil {
		b.Fatal(err)
	}
	s, err := New(f, Options{Utilization: 0.8, StartUp: 5 * time.Minute, DownWindow: defaultDownWindow, MinReplicas: 1})
	if err != nil {
		b.Fatal(err)
	}
	grid := ingest.Grid{Start: testGrid.Start, Step: time.Minute, Steps: 21 * stepsPerDay}
	series := []ingest.Series{{Values: madeUpLoad(rand.New(rand.NewPCG(1, 1)), grid.Steps)}}
	for b.Loop() {
		if _, err := s.Run(b.Context(), grid, series); err != nil {
			b.Fatal(err)
		}
	}
}
