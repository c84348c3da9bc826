package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/model"
	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts this test binary on PATH as promcast.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"promcast": main})
}

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"series": writeSeries},
	})
}

// shapes are made-up series, by the hours since Monday 2024-01-01 00:00 UTC.
var shapes = map[string]func(hours, noise float64) float64{
	"flat":  func(_, _ float64) float64 { return 7 },
	"daily": daily,
	// The disk reaches 0.95 after 9 days.
	"disk": func(hours, noise float64) float64 { return min(1, 0.5+0.05*hours/24+0.0002*noise) },
	// The spike lasts from 15:00 to 16:00 on the fifth day.
	"spike": func(hours, noise float64) float64 {
		if 111 <= hours && hours < 112 {
			return 5 * daily(hours, noise)
		}
		return daily(hours, noise)
	},
}

func daily(hours, noise float64) float64 {
	return (100 - 50*math.Cos(2*math.Pi*hours/24)) * (1 + 0.02*noise)
}

// writeSeries is the script command "series FILE STEP LENGTH SHAPE...", which writes a CSV with a column for each shape.
func writeSeries(ts *testscript.TestScript, _ bool, args []string) {
	if len(args) < 4 {
		ts.Fatalf("usage: series FILE STEP LENGTH SHAPE...")
	}
	step, err := model.ParseDuration(args[1])
	ts.Check(err)
	length, err := model.ParseDuration(args[2])
	ts.Check(err)
	random, start := rand.New(rand.NewPCG(1, 2)), time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	csv := []byte("timestamp," + strings.Join(args[3:], ",") + "\n")
	for at := time.Duration(0); at < time.Duration(length); at += time.Duration(step) {
		csv = fmt.Append(csv, start.Add(at).Unix())
		for _, shape := range args[3:] {
			csv = fmt.Appendf(csv, ",%.6f", shapes[shape](at.Hours(), random.NormFloat64()))
		}
		csv = append(csv, '\n')
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), csv, 0o600))
}
