package discover

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/prometheus/common/model"
	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/config/check"
)

const header = `Written by promcast discover: %d forecasts of %d series. Allow about %s of memory.

    promcast serve --config.file=promcast.yml --storage.path=data%s

Then open http://localhost:9977, which lists what needs attention. To be paged, have
Prometheus scrape that address with honor_labels, and load the rules in promcast's alerts/.`

func scalar(value string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: value} }

func mapping(content ...*yaml.Node) *yaml.Node {
	return &yaml.Node{Kind: yaml.MappingNode, Content: content}
}

func write(w io.Writer, options Options, findings []finding) error {
	forecasts := &yaml.Node{Kind: yaml.SequenceNode}
	series, bytes := 0, int(check.BaseBytes)
	for _, f := range findings {
		if f.series == 0 {
			continue
		}
		each, err := check.SeriesBytes(f.forecast)
		if err != nil {
			return err
		}
		series, bytes = series+f.series, bytes+f.series*each
		f.entry.HeadComment = fmt.Sprintf("\n%d series, about %s. %s", f.series, check.Size(f.series*each), f.about)
		// Twice as many leaves room for growth and for series that come and go.
		if room := min(2*f.series, config.MaxSeries); room > f.forecast.MaxSeries && keyIndex(f.entry, "max_series") < 0 {
			f.entry.Content = append(f.entry.Content, scalar("max_series"), scalar(strconv.Itoa(room)))
		}
		forecasts.Content = append(forecasts.Content, f.entry)
	}
	document := &yaml.Node{
		Kind:        yaml.DocumentNode,
		HeadComment: fmt.Sprintf(header, len(forecasts.Content), series, check.Size(bytes), options.Flags),
		Content:     []*yaml.Node{mapping(scalar("source"), sourceNode(options.Source), scalar("forecasts"), forecasts)},
	}
	if missing := notFound(findings, "  "); missing != "" {
		document.FootComment = "Looked for, and not found:\n" + missing
	}
	var text strings.Builder
	out := yaml.NewEncoder(&text)
	out.SetIndent(2)
	if err := out.Encode(document); err != nil {
		return err
	}
	if err := out.Close(); err != nil {
		return err
	}
	// The encoder indents the blank line before each forecast, which YAML linters reject.
	_, err := io.WriteString(w, strings.ReplaceAll(text.String(), "\n  \n", "\n\n"))
	return err
}

// sourceNode leaves out the HTTP client's settings, which may hold secrets.
func sourceNode(source config.Source) *yaml.Node {
	return mapping(
		scalar("url"), scalar(source.URL), scalar("protocol"), scalar(source.Protocol),
		scalar("timeout"), scalar(model.Duration(source.Timeout).String()), scalar("delay"), scalar(model.Duration(source.Delay).String()),
	)
}
