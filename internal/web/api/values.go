package api

import (
	"encoding/json"
	"math"
	"time"
)

// number is null in JSON unless it is finite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// convert never returns nil, so that an empty list is [] in JSON.
func convert[From, To any](all []From, each func(From) To) []To {
	converted := make([]To, len(all))
	for i, one := range all {
		converted[i] = each(one)
	}
	return converted
}

func numbers(values []float64) []number {
	return convert(values, func(v float64) number { return number(v) })
}

func seconds(durations []time.Duration) []float64 { return convert(durations, time.Duration.Seconds) }

// unix is null for the zero time.
func unix(t time.Time) *int64 {
	if t.IsZero() {
		return nil
	}
	return new(t.Unix())
}
