// Package matrix decodes the JSON of a Prometheus range query, one series at a time.
package matrix

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/prometheus/prometheus/model/labels"
)

// Point is a value at a time in milliseconds.
type Point struct {
	T int64
	V float64
}

// Series is one element of a result. Its Points are reused for the next.
type Series struct {
	Labels        labels.Labels
	Points        []Point
	HasHistograms bool
}

// ErrHistogram refuses a series that cannot be forecast as it is.
var ErrHistogram = errors.New("the result is a native histogram, not a number: use histogram_quantile, histogram_count, histogram_sum or histogram_avg")

var errShape = errors.New(`not the JSON of a range query, which looks like {"data":{"result":[{"metric":{…},"values":[[time,"value"],…]}]}}`)

// Decode calls each for every series of a whole response, of its data, or of
// its result alone, which is what promtool prints. After an error, what each
// has seen is not to be trusted. It also returns the response's warnings.
func Decode(r io.Reader, each func(Series) error) (warnings []string, err error) {
	d := decoder{json: json.NewDecoder(r), each: each}
	err = d.document()
	return d.warnings, err
}

func (d *decoder) document() error {
	err := d.value(0)
	if err == nil {
		err = d.end()
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the JSON is cut short")
	}
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("invalid JSON after byte %d: %w", d.json.InputOffset(), err)
	}
	if _, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return errShape
	}
	return err
}

type decoder struct {
	json      *json.Decoder
	each      func(Series) error
	points    points
	sawResult bool
	warnings  []string
}

func (d *decoder) end() error {
	if _, err := d.json.Token(); err == nil {
		return errors.New("there is more than one JSON document")
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	if !d.sawResult {
		return errShape
	}
	return nil
}

// value reads the response (depth 0), its data (1) or its result (2).
func (d *decoder) value(depth int) error {
	token, err := d.json.Token()
	if err != nil {
		return err
	}
	next := d.series
	switch {
	case token == nil:
		d.sawResult = d.sawResult || depth == 2
		return nil
	case token == json.Delim('['):
		d.sawResult = true
	case token == json.Delim('{') && depth < 2:
		next = func() error { return d.field(depth) }
	default:
		return errShape
	}
	for d.json.More() {
		if err := next(); err != nil {
			return err
		}
	}
	_, err = d.json.Token()
	return err
}

func (d *decoder) field(depth int) error {
	key, err := d.json.Token()
	if err != nil {
		return err
	}
	if key == "data" || key == "result" {
		return d.value(depth + 1)
	}
	if key == "warnings" {
		return d.json.Decode(&d.warnings)
	}
	var value any
	if err := d.json.Decode(&value); err != nil {
		return err
	}
	switch {
	case key == "error" && value != nil && value != "":
		return fmt.Errorf("the query failed: %v", value)
	case key == "resultType" && value != "matrix":
		return fmt.Errorf("the result is a %v, not the matrix that a range query gives", value)
	case key == "isPartial" && value == true:
		return errors.New("the result is partial: some of the server's stores did not answer")
	}
	return nil
}

func (d *decoder) series() error {
	element := struct {
		Metric     map[string]string
		Values     points
		Histograms []json.RawMessage
	}{Values: d.points[:0]}
	if err := d.json.Decode(&element); err != nil {
		return err
	}
	if len(element.Values)+len(element.Histograms) == 0 {
		if element.Metric == nil {
			return errShape
		}
		return nil
	}
	d.points = element.Values
	return d.each(Series{
		Labels:        labels.FromMap(element.Metric).WithoutEmpty(),
		Points:        element.Values,
		HasHistograms: len(element.Histograms) > 0,
	})
}

type points []Point

// UnmarshalJSON reads [[time,"value"],…], whose syntax has been checked,
// several times faster than reflection would.
func (p *points) UnmarshalJSON(text []byte) error {
	_, text, _ = bytes.Cut(text, []byte("["))
	for {
		_, rest, found := bytes.Cut(text, []byte("["))
		if !found {
			return nil
		}
		var pair []byte
		pair, text, _ = bytes.Cut(rest, []byte("]"))
		first, second, _ := bytes.Cut(pair, []byte(","))
		if string(bytes.TrimSpace(second)) == "null" {
			continue
		}
		seconds, timeErr := number(first)
		value, valueErr := number(second)
		if timeErr != nil || valueErr != nil || !(math.Abs(seconds) < 1e11) {
			return fmt.Errorf("%.60q is not a time in Unix seconds and a value", pair)
		}
		*p = append(*p, Point{T: int64(math.Round(seconds * 1000)), V: value})
	}
}

func number(text []byte) (float64, error) {
	return strconv.ParseFloat(string(bytes.Trim(bytes.TrimSpace(text), `"`)), 64)
}
