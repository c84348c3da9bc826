package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"os"
	"time"

	"github.com/alecthomas/kingpin/v2"
	commonconfig "github.com/prometheus/common/config"

	"github.com/promcast/promcast/internal/planning"
	"github.com/promcast/promcast/internal/web/report"
)

// capacityTimeout bounds one request, which promcast itself ends sooner.
const capacityTimeout = time.Minute

func capacityCommand(app *kingpin.Application) (*kingpin.CmdClause, action) {
	cmd := app.Command("capacity", "Ask a running promcast what runs out within a time, and for each peak and its replicas.")
	address := cmd.Flag("url", "Address of promcast's page.").Default("http://localhost:9977").String()
	clientFile := cmd.Flag("http.config.file", "TLS and authentication for it, as Prometheus's http_config.").PlaceHolder("FILE").String()
	parameters := map[string]*string{
		"within":          cmd.Flag("within", "How far to look, from 1d to 366d.").Default("30d").String(),
		"quantile":        cmd.Flag("quantile", "The quantile of the peak to give beside its median.").Default("0.95").String(),
		"forecast":        cmd.Flag("forecast", "Only this forecast.").PlaceHolder("NAME").String(),
		"forecast_labels": cmd.Flag("forecast-labels", `Only the forecasts with these labels, such as {team="shop"}.`).PlaceHolder("SELECTOR").String(),
		"selector":        cmd.Flag("selector", `Only these series, such as {service="cart"}.`).String(),
	}
	output := cmd.Flag("output", "What to print: text, csv or json.").Default("text").Enum("text", "csv", "json")
	var page reportFile
	page.addFlag(cmd)
	return cmd, func(ctx context.Context, _ *slog.Logger) error {
		client, err := planningClient(*address, *clientFile)
		if err != nil {
			return err
		}
		query := url.Values{}
		for name, value := range parameters {
			query.Set(name, *value)
		}
		outcome, err := client.Fetch(ctx, query, page != "")
		if err != nil {
			return err
		}
		if err := page.write(func(w io.Writer) error { return report.Capacity(w, outcome) }); err != nil {
			return err
		}
		return printCapacity(outcome, *output)
	}
}

func planningClient(address, clientFile string) (c planning.Client, err error) {
	if c.URL, err = url.Parse(address); err != nil || c.URL.Host == "" || c.URL.Scheme != "http" && c.URL.Scheme != "https" {
		return c, errors.New("--url must be an address such as http://localhost:9977")
	}
	settings := &commonconfig.DefaultHTTPClientConfig
	if clientFile != "" {
		settings, _, err = commonconfig.LoadHTTPConfigFile(clientFile)
	}
	if err == nil {
		c.HTTP, err = commonconfig.NewClientFromConfig(*settings, "promcast")
	}
	if err != nil {
		return c, fmt.Errorf("--http.config.file: %w", err)
	}
	c.HTTP.Timeout = capacityTimeout
	return c, nil
}

func printCapacity(outcome *planning.Report, output string) error {
	switch output {
	case "json":
		for _, row := range outcome.Series {
			row.Plot = nil // they were fetched for the page
		}
		return json.NewEncoder(os.Stdout).Encode(outcome)
	case "csv":
		for _, note := range outcome.Notes {
			fmt.Fprintf(os.Stderr, "Note: %s.\n", note)
		}
		return outcome.WriteCSV(os.Stdout)
	}
	return outcome.WriteText(os.Stdout)
}
