package testenv

import (
	"compress/gzip"
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"
)

// Values returns the values of a real trace, such as "google/2011_cpu", without its gaps.
func Values(t testing.TB, name string) []float64 {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	file, err := os.Open(Data(t, "traces/"+name+".csv.gz"))
	must(err)
	defer file.Close()
	text, err := gzip.NewReader(file)
	must(err)
	rows, err := csv.NewReader(text).ReadAll()
	must(err)
	var values []float64
	for _, row := range rows[1:] {
		if v, err := strconv.ParseFloat(row[1], 64); err == nil && !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	return values
}
