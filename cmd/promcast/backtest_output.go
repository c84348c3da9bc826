package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/prometheus/common/model"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/promcast/promcast/internal/replay/backtest"
)

// backtestFiles creates the CSV files only when there is something to put in
// them, so that a mistaken command leaves those of an earlier run alone.
type backtestFiles struct {
	forecastsPath, stepsPath string
	quantiles                []float64

	opened *backtest.Files
	files  []*os.File
}

func (b *backtestFiles) wanted() bool { return b.forecastsPath != "" || b.stepsPath != "" }

// checkMistypedFlags catches --steps for --step and --forecasts for --forecast, which
// would write an oddly named file and score something else than was meant.
func (b *backtestFiles) checkMistypedFlags(inputs []*input) error {
	if _, err := model.ParseDuration(b.stepsPath); err == nil {
		return fmt.Errorf("--steps names a file to write: give --step=%s, or --steps=./%[1]s for a file of that name", b.stepsPath)
	}
	for _, in := range inputs {
		if b.forecastsPath == in.forecast.Name {
			return fmt.Errorf("--forecasts names a file to write: give --forecast=%s, or --forecasts=./%[1]s for a file of that name", b.forecastsPath)
		}
	}
	return nil
}

func (b *backtestFiles) open() (_ *backtest.Files, err error) {
	if b.opened != nil {
		return b.opened, nil
	}
	var writers [2]io.Writer
	for i, path := range []string{b.forecastsPath, b.stepsPath} {
		if path == "" {
			continue
		}
		file, err := os.Create(path)
		if err != nil {
			return nil, err
		}
		writers[i], b.files = file, append(b.files, file)
	}
	b.opened, err = backtest.NewFiles(writers[0], writers[1], b.quantiles)
	return b.opened, err
}

func (b *backtestFiles) close() (err error) {
	for _, file := range b.files {
		err = errors.Join(err, file.Close())
	}
	return err
}

// progressBar draws on standard error if that is a terminal; otherwise advance is nil.
func progressBar(title string, total int) (advance func(int), done func()) {
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return nil, func() {}
	}
	bar := progressbar.NewOptions(total,
		progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(title),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	// A bar that cannot be drawn is no reason to stop.
	return func(n int) { _ = bar.Add(n) }, func() { _ = bar.Finish() }
}
