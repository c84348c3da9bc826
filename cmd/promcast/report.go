package main

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"github.com/alecthomas/kingpin/v2"

	"github.com/promcast/promcast/internal/replay/backtest"
	"github.com/promcast/promcast/internal/replay/simulate"
	"github.com/promcast/promcast/internal/web/report"
)

// reportFile is the path given to --report; empty for none.
type reportFile string

func (f *reportFile) addFlag(cmd *kingpin.CmdClause) {
	cmd.Flag("report", "Also write the outcome to this file, as one self-contained HTML page.").PlaceHolder("FILE.html").StringVar((*string)(f))
}

// tracedSeries is how many series need a trace, if the JSON was asked for that many.
func (f reportFile) tracedSeries(asked int) int {
	if f == "" {
		return asked
	}
	return max(asked, report.TracedSeries)
}

// writeBacktest then drops the traces that were made for the report alone.
func (f reportFile) writeBacktest(outcome *backtest.Outcome, asked int) error {
	err := f.write(func(w io.Writer) error { return report.Backtest(w, outcome) })
	for _, forecast := range outcome.Forecasts {
		for _, model := range forecast.Models {
			for i := max(asked, 0); i < len(model.Series); i++ {
				model.Series[i].Trace = nil
			}
		}
	}
	return err
}

// writeSimulation then drops the traces, unless they were asked for.
func (f reportFile) writeSimulation(outcome *simulate.Report, asked bool) error {
	err := f.write(func(w io.Writer) error { return report.Simulation(w, outcome) })
	if !asked {
		for i, series := range outcome.Series {
			outcome.Series[i] = series.WithoutTraces()
		}
	}
	return err
}

// write leaves an earlier report alone until the new one is whole.
func (f reportFile) write(render func(io.Writer) error) error {
	if f == "" {
		return nil
	}
	var page bytes.Buffer
	err := render(&page)
	if err == nil {
		err = os.WriteFile(string(f), page.Bytes(), 0o666)
	}
	if err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	return nil
}
