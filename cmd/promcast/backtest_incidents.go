package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/replay/backtest"
)

// readIncidents reads --incidents for one forecast, whose zone is that of the times that name none.
func (b *backtestFlags) readIncidents(zone *time.Location) ([]backtest.Incident, error) {
	if b.incidents == "" {
		return nil, nil
	}
	if b.incidentsText == nil {
		if err := b.loadIncidents(); err != nil {
			return nil, fmt.Errorf("--incidents: %w", err)
		}
	}
	var incidents []backtest.Incident
	ranges, err := ingest.ReadRanges(bytes.NewReader(b.incidentsText), ingest.FileOptions{Location: zone, DateOrder: b.input.dateOrder})
	if err == nil {
		incidents, err = backtest.NewIncidents(ranges)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", b.incidents, err)
	}
	return incidents, nil
}

// loadIncidents reads the file once, since it may be a pipe.
func (b *backtestFlags) loadIncidents() error {
	for _, output := range []string{b.files.forecastsPath, b.files.stepsPath, string(b.report)} {
		if sameFile(output, b.incidents) {
			return errors.New("the file is an input, and will not be overwritten")
		}
	}
	file, err := os.Open(b.incidents)
	if err != nil {
		return err
	}
	defer file.Close()
	const pastTheLimit = 8 << 20 // which ReadRanges then names
	b.incidentsText, err = io.ReadAll(io.LimitReader(file, pastTheLimit))
	return err
}
