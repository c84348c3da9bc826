// Package labelcodec saves and loads the labels of a series. It stands apart
// from codec, which forecasters use, because they know nothing of Prometheus.
package labelcodec

import (
	"errors"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/storage/codec"
)

const maxLabels = 1 << 12

// State saves or loads labels, as a list of name and value.
func State(c *codec.Codec, series *labels.Labels) {
	var pairs []labels.Label
	series.Range(func(l labels.Label) { pairs = append(pairs, l) })
	codec.Length(c, &pairs, maxLabels)
	for i := range pairs {
		c.String(&pairs[i].Name)
		c.String(&pairs[i].Value)
		if max(len(pairs[i].Name), len(pairs[i].Value)) >= 1<<24 { // labels.New would panic
			c.Fail(errors.New("a label is longer than 16 MiB"))
		}
	}
	if c.Loading() && c.Err() == nil {
		*series = labels.New(pairs...)
	}
}
