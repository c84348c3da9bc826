package ingest_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/promcast/promcast/ingest"
)

func berlin(t testing.TB) *time.Location {
	zone, err := time.LoadLocation("Europe/Berlin")
	must(t, err)
	return zone
}

func expectFile(t *testing.T, text string, options ingest.FileOptions, start string, step time.Duration, want string) {
	t.Helper()
	grid, series, err := ingest.ReadFile(strings.NewReader(text), options)
	must(t, err)
	if got := grid.Start.Format(time.RFC3339Nano); got != start || grid.Step != step {
		t.Errorf("the grid starts at %s with a step of %s, want %s and %s", got, grid.Step, start, step)
	}
	expect(t, series, want)
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

func utf16(text string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
	return encoded
}

const (
	start = "2024-01-31T15:04:00Z"
	rows  = "1706713440,1200.5\n1706713500,-3\n1706713620,0.25\n"
	clean = "timestamp,value\n" + rows
)

// spellings all mean the same as clean.
var spellings = map[string]string{
	"clean":            clean,
	"no header":        rows,
	"gzip":             gzipped(clean),
	"BOM and CRLF":     "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
	"CR":               strings.ReplaceAll(clean, "\n", "\r"),
	"UTF-16":           utf16(clean, unicode.LittleEndian, unicode.UseBOM),
	"UTF-16 unmarked":  utf16(clean, unicode.BigEndian, unicode.IgnoreBOM),
	"Windows-1252":     "Gr\xf6\xdfe\n" + clean,
	"tabs":             strings.ReplaceAll(clean, ",", "\t"),
	"bars":             strings.ReplaceAll(clean, ",", " | "),
	"spaces":           strings.ReplaceAll(clean, ",", "   "),
	"title":            "Load, by minute\n\n" + clean,
	"title, no header": "Load in 2024\n" + rows,
	"details":          "Exported,2024-02-01 10:00\nTime,2024-02-01\nRows,3\n\n" + clean,
	"units row":        "timestamp,value\n(s),(req/s)\n" + rows,
	"blank rows":       "\n" + strings.ReplaceAll(clean, "\n", ",\n \n,,\n"),
	"total":            clean + "Total,1197.75\n",
	"fence":            "```csv\n" + clean + "```\n",
	"joined twice":     clean + "# again\n" + clean,
	"newest first":     "timestamp,value\n1706713620,0.25\n1706713500,-3\n1706713440,1200.5",
	"time last":        "Value,Time\n1200.5,1706713440000\n-3,1706713500000\n0.25,1706713620000",
	"other columns":    ",timestamp,value,label\n0,1706713440,1200.5,0\n1,1706713500,-3,1\n2,1706713620,0.25,0",
	"a day column":     "when,day,value\n2024-01-31 15:04,31,1200.5\n2024-01-31 15:05,31,-3\n2024-01-31 15:07,31,0.25",
	"empty cell":       clean + "1706713560,\n",
	"null cell":        clean + "1706713560,undefined\n",
	"decimal commas":   "Zeit;value\n31.01.2024 15:04;1.200,5\n31.01.2024 15:05;−3\n31.01.2024 15:07;0,25\n",
	"date and clock":   "date,time,value\n2024-01-31,15:04,1200.5\n2024-01-31,15:05,(3)\n2024-01-31,15:07,2.5e-1\n",
	"Grafana": "\ufeffsep=,\r\n\"Time\",\"Value\"\r\n2024-01-31 15:04:00,\"1,200.5 req/s\"\r\n" +
		"2024-01-31 15:05:00,-3 req/s\r\n2024-01-31 15:07:00,0.250 req/s",
	"JSON": `{"status":"success","data":{"resultType":"matrix","result":[{"metric":{},` +
		`"values":[[1706713440,"1200.5"],[1706713500,"-3"],[1706713620,"0.25"]]}]}}`,
	"promtool": `[{"metric":{},"values":[[1706713440,1200.5],[1706713500,-3],[1706713560,null],[1706713620,0.25]]}]`,
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for name, text := range spellings {
		t.Run(name, func(t *testing.T) {
			expectFile(t, text, ingest.FileOptions{}, start, time.Minute, "value 1200.5 -3 _ 0.25")
		})
	}
}

func TestTimeSpellings(t *testing.T) {
	for _, cell := range []string{
		"1706713440", "1706713440.0", "1706713440000", "1706713440000000", "1706713440000000000", "1.70671344e9", "1,706,713,440", "1.706.713.440",
		"2024-01-31T15:04:00Z", "2024-01-31t15:04:00.000z", "2024-01-31T16:04:00+01:00", "2024-01-31 09:34:00-0530", "2024-01-31 15:04:00 +0000 UTC",
		"2024-01-31 15:04", "2024/01/31 15:04:00", "2024-01-31 15:04:00,000", "2024-01-31 15:04 UTC", "20240131T150400Z", "202401311504", "20240131150400",
		"31/01/2024 15:04", "31.1.24 15:04", "1/31/2024 3:04 PM", "1/31/24, 3:04:00 p.m.", "1/31/2024, 3:04:00\u202fPM", "31-Jan-2024 15:04", "January 31st, 2024 at 3:04pm",
		"Jan 31, 2024 @ 15:04:00.000", "Wed, 31 Jan 2024 15:04:00 GMT", "Wed Jan 31 15:04:00 UTC 2024", "Wed Jan 31 2024 16:04:00 GMT+0100 (CET)",
		"31/Jan/2024:15:04:00 +0000", "2024年1月31日 15:04", "45322.62778", "45322,62778",
	} {
		t.Run(cell, func(t *testing.T) {
			expectFile(t, "time;value\n"+cell+";1", ingest.FileOptions{Step: time.Minute}, start, time.Minute, "value 1")
		})
	}
}

// column writes cells a minute apart.
func column(separator string, cells ...string) string {
	text := "time" + separator + "value\n"
	for i, cell := range cells {
		text += fmt.Sprintf("%d%s\"%s\"\n", 1706713440+60*i, separator, cell)
	}
	return text
}

func TestNumberSpellings(t *testing.T) {
	for text, want := range map[string]string{
		column(",", "NaN", "inf", "-Inf", "+Infinity", "-∞", "", "#DIV/0!", "0"): "NaN +Inf -Inf +Inf -Inf _ _ 0",
		column(",", "1,234", "999"):                     "1234 999",
		column(",", "1.234", "999"):                     "1.234 999",
		column(",", "1,234", "0,5"):                     "1.234 0.5",
		column(";", "1,234", "2,345"):                   "1.234 2.345",
		column(";", "1.234", "1.234.567"):               "1234 1.234567e+06",
		column(";", "1.234", "0.5"):                     "1.234 0.5",
		column("\t", "1.234", "2.345"):                  "1.234 2.345",
		column(";", "1\u00a0234,5", "1'234", "5-"):      "1234.5 1234 -5",
		column(",", "12,34,567", "１２"):                  "1.234567e+06 12",
		column(",", "950", "1.1 K", "2.5 Mil"):          "950 1100 2.5e+06",
		column(",", "950 req/s", "1.2K req/s", "0"):     "950 1200 0",
		column(",", "$950", "-$1.5K", "$2B"):            "950 -1500 2e+09",
		column(",", "950 ops/s", "1.3 Kops/s"):          "950 1300",
		column(",", "12.5%", "3 %"):                     "12.5 3",
		column(",", "12 ms", "950 ms"):                  "12 950",
		column(",", "950 ms", "1.2 s", "2 mins"):        "0.95 1.2 120",
		column(",", "512 B", "1.5 KiB", "2 MB", "1 kB"): "512 1536 2e+06 1000",
		column(",", "900 kb/s", "1.1 Mb/s"):             "900000 1.1e+06",
	} {
		t.Run(want, func(t *testing.T) { expectFile(t, text, ingest.FileOptions{}, start, time.Minute, "value "+want) })
	}
}

func TestSeriesNames(t *testing.T) {
	for text, want := range map[string]string{
		"Time,web,api 5xx,note\n1706713440,1,2,hello\n1706713500,3,,\n":                                  "api 5xx 2 _\nweb 1 3",
		"Time,a,a,a\n1706713440,1,2,3\n1706713500,1,2,3\n":                                               "a 1 1\na (2) 2 2\na (3) 3 3",
		"when,200,500\n1706713440,1,2\n1706713500,1,2\n":                                                 "200 1 1\n500 2 2",
		"1706713440,1,200\n1706713500,1,\n1706713560,2,30\n":                                             "column2 1 1 2\ncolumn3 200 _ 30",
		"1706713440,1,deploy\n1706713500,2\n":                                                            "value 1 2",
		"time,a,b\n1706713440,1,200\n1706713500,2\n":                                                     "a 1 2\nb 200 _",
		"Time,a,Time,b\n1706713440,1,1706713440,3\n1706713500,2,1706713500,4\n":                          "a 1 2\nb 3 4",
		"Time,code,Value #A\n1706713440,200,1\n1706713500,200,2\n1706713440,500,3\n1706713500,500,4\n":   `Value #A{code="200"} 1 2` + "\n" + `Value #A{code="500"} 3 4`,
		"Time,Metric,Value\n1706713440,a,1\n1706713500,a,2\n1706713560,b,3\n1706713620,b,4\n":            `{Metric="a"} 1 2 _ _` + "\n" + `{Metric="b"} _ _ 3 4`,
		"time,job,value,Notes\n1706713440,a,1,\n1706713440,b,3,\n1706713500,a,2,deploy\n1706713500,b,4,": `{job="a"} 1 2` + "\n" + `{job="b"} 3 4`,
		"1706713440,1,2\n1706713500,1,2\n":                                                               "column2 1 1\ncolumn3 2 2",
		`Time,"{a=""1"", b=""2""}",up{b="1",a="2"}` + "\n1706713440,1,2\n1706713500":                     `up{a="2", b="1"} 2 _` + "\n" + `{a="1", b="2"} 1 _`,
		"series,time,value\na,1706713440,1\na,1706713500,2\nb,1706713440,3\nb,1706713500,4\n":            `{series="a"} 1 2` + "\n" + `{series="b"} 3 4`,
		`[{"metric":{"__name__":"up","job":"a"},"values":[[1706713440,"1"],[1706713500,"2"]]},` +
			`{"metric":{"job":"b"},"values":[[1706713500,"3"]]}]`: `up{job="a"} 1 2` + "\n" + `{job="b"} _ 3`,
	} {
		t.Run(want, func(t *testing.T) { expectFile(t, text, ingest.FileOptions{}, start, time.Minute, want) })
	}
}

func TestOptionsSettleAmbiguity(t *testing.T) {
	const days = "date;value\n01/02/2024;1.234\n02/02/2024;5\n"
	expectFile(t, days, ingest.FileOptions{DateOrder: "dmy", Decimal: ","}, "2024-02-01T00:00:00Z", 24*time.Hour, "value 1234 5")
	expectFile(t, days, ingest.FileOptions{DateOrder: "mdy", Decimal: "."}, "2024-01-02T00:00:00Z", 31*24*time.Hour, "value 1.234 5")
	expectFile(t, "01/02/2024 23:00,1\n02/02/2024 00:00,2\n", ingest.FileOptions{}, "2024-02-01T23:00:00Z", time.Hour, "value 1 2")
	expectFile(t, "02/01/2024 23:00,1\n02/02/2024 00:00,2\n", ingest.FileOptions{}, "2024-02-01T23:00:00Z", time.Hour, "value 1 2")
}

func TestLocalTimesAcrossAChangeOfClocks(t *testing.T) {
	options := ingest.FileOptions{Location: berlin(t)}
	autumn := []string{"2024-10-27 01:30,1", "2024-10-27 02:00,2", "2024-10-27 02:30,3", "2024-10-27 02:00,4", "2024-10-27 02:30,5", "2024-10-27 03:00,6"}
	for range 2 {
		expectFile(t, strings.Join(autumn, "\n"), options, "2024-10-26T23:30:00Z", 30*time.Minute, "value 1 2 3 4 5 6")
		slices.Reverse(autumn)
	}
	expectFile(t, "2024-10-27 02:00,1\n2024-10-27 02:00,2\n2024-10-27 03:00,3", options, "2024-10-27T00:00:00Z", time.Hour, "value 1 2 3")
	expectFile(t, "2024-10-27 02:00 CET,2\n2024-10-27 02:00 CEST,1", options, "2024-10-27T00:00:00Z", time.Hour, "value 1 2")
	expectFile(t, "2024-03-31 01:00,1\n2024-03-31 03:00,2", options, "2024-03-31T00:00:00Z", time.Hour, "value 1 2")
	expectFile(t, "2024-03-30,1\n2024-03-31,2\n2024-04-01,3\n2024-04-02,4", options, "2024-03-29T23:00:00Z", 24*time.Hour, "value 1 2 3 4")
	_, _, err := ingest.ReadFile(strings.NewReader("2024-03-31 01:00,1\n2024-03-31 02:00,2"), options)
	expectError(t, err, "line 2", "skip 2024-03-31 02:00", "--timezone")
}

// numbered has the values 0, 1, 2… at the given seconds after start.
func numbered(seconds ...float64) string {
	text := ""
	for i, s := range seconds {
		text += fmt.Sprintf("%.3f,%d\n", 1706713440+s, i)
	}
	return text
}

func TestUnevenTimes(t *testing.T) {
	for name, test := range map[string]struct {
		text        string
		given, step time.Duration
		want        string
	}{
		"mostly missing":   {numbered(0, 60, 240, 420, 540), 0, time.Minute, "0 1 _ _ 2 _ _ 3 _ 4"},
		"scrape jitter":    {numbered(0, 60.003, 119.998, 180.001, 300), 0, time.Minute, "0 1 2 3 _ 4"},
		"late is not seen": {numbered(0, 59, 123, 178, 240, 301, 358), 0, time.Minute, "0 1 1 3 4 4 6"},
		"an outage":        {numbered(0, 58, 119, 178, 419, 478), 0, time.Minute, "0 1 2 3 3 _ _ 4 5"},
		"a longer step":    {numbered(0, 60, 120, 180, 240, 300), 2 * time.Minute, 2 * time.Minute, "0 2 4 5"},
		"a shorter step":   {numbered(0, 60, 120), 30 * time.Second, 30 * time.Second, "0 _ 1 _ 2"},
	} {
		t.Run(name, func(t *testing.T) {
			expectFile(t, test.text, ingest.FileOptions{Step: test.given}, start, test.step, "value "+test.want)
		})
	}
}

func TestLaterRowsNeverChangeAnEarlierStep(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seconds := []float64{0}
		for _, gap := range rapid.SliceOfN(rapid.IntRange(1, 150), 1, 30).Draw(t, "gaps") {
			seconds = append(seconds, seconds[len(seconds)-1]+float64(gap))
		}
		values := func(rows int) []float64 {
			_, series, err := ingest.ReadFile(strings.NewReader(numbered(seconds[:rows]...)), ingest.FileOptions{Step: time.Minute})
			if err != nil {
				t.Fatal(err)
			}
			return series[0].Values
		}
		cut := rapid.IntRange(1, len(seconds)-1).Draw(t, "cut")
		whole := values(len(seconds))
		for i, v := range values(cut) {
			if float64(60*i) < seconds[cut] && math.Float64bits(v) != math.Float64bits(whole[i]) {
				t.Fatalf("step %d changed from %v to %v", i, v, whole[i])
			}
			if v >= 0 && seconds[int(v)] > float64(60*i) {
				t.Fatalf("step %d holds the sample of second %v", i, seconds[int(v)])
			}
		}
	})
}

var faults = map[string][]string{
	"":                              {"empty"},
	"timestamp,value\n":             {"line 1", "no data"},
	"PK\x03\x04":                    {"save it as CSV"},
	"\x7fELF\x00\x00":               {"not text"},
	gzipped(clean)[:30]:             {"cut short"},
	"value\n1\n2\n":                 {"line 2", "needs a time and a value"},
	"a,b\n1,2\n3,4\n":               {"line 2", "no time"},
	"1706713440,1\n":                {"--step"},
	clean + "1706713680,\"1\n":      {"line 5", "quote"},
	clean + "1706713680,1,5\n":      {"line 5", "3 cells", "quotes"},
	clean + "1706713680,about 5\n":  {"line 5", `"about 5"`, "not a number"},
	clean + "1706713680,5x\n":       {"line 5", "has a unit"},
	clean + "1706713680,0x10\n":     {"line 5", "not a number"},
	clean + "1706713680,1e999\n":    {"line 5", "not a number"},
	clean + "17067":                 {"line 5", "not a time"},
	clean + "soon,1\n" + rows:       {"line 5", `"soon" is not a time`},
	clean + "1706713440,7\n":        {"line 5", "line 2", "same time"},
	clean + "2706713440,7\n":        {"line 5", "widest gap"},
	"time,value\n17o6,1\n" + rows:   {"line 2", "not a time"},
	"time,value\noops,1\n" + rows:   {"line 2", "not a time"},
	"17o6,1\n" + rows:               {"line 1", "not a time"},
	"01/02/2024,1\n02/02/2024,2\n":  {"line 1", "--input.date-order"},
	"13/01/2024,1\n01/14/2024,2\n":  {"line 2", "not a time"},
	"2024-02-28,1\n2024-02-30,2\n":  {"line 2", "not a time"},
	"2024-01-31 10:00 IST,1\n":      {"line 1", `"IST"`, "--timezone"},
	column(";", "999", "1.234"):     {"line 3", "--input.decimal"},
	column("\t", "1,234", "2,345"):  {"line 2", "--input.decimal"},
	column(";", "1,5", "2.5"):       {"line 3", "decimal mark"},
	column(",", "1 ms", "2 MiB"):    {"line 3", "cannot be compared"},
	"// export\n[{}]":               {"invalid JSON"},
	column(",", "", ""):             {"line 2", "no values"},
	`{"data":{"result":[]}}`:        {"no samples"},
	`{"data":{"result":[{"metric":`: {"cut short"},
	`{"panels":[]}`:                 {"not the JSON of a range query"},
	`[{"histograms":[[1,{}]]}]`:     {"native histogram"},
}

func TestFaultsAreNamed(t *testing.T) {
	for text, want := range faults {
		t.Run(strings.Join(want, " "), func(t *testing.T) {
			_, _, err := ingest.ReadFile(strings.NewReader(text), ingest.FileOptions{})
			expectError(t, err, want...)
		})
	}
}

func TestDoubtfulColumnsAreRefused(t *testing.T) {
	for text, want := range map[string][]string{
		"1706713440,950\n1706713500,1,200\n":                                                           {"line 2", "1,200 may be one number or two"},
		"1706713440,950,\n1706713500,1,200,\n":                                                         {"line 2", "1,200"},
		"1706713440,1,200.5\n1706713500,12,350.25\n":                                                   {"line 1", "1,200.5"},
		"1706713440,12,5\n1706713500,13\n":                                                             {"line 1", "12,5"},
		"1706713440,12,50\n1706713500,13,05\n":                                                         {"line 2", "13,05"},
		"when,load\n1706713440,1,200\n1706713500,1,300\n":                                              {"line 2", "1,200"},
		"Time,a,Time,b\n1706713440,1,1706713500,3\n1706713500,2,1706713560,4\n":                        {"line 2", "other time"},
		"time,code,requests\n1706713440,200,1\n1706713500,200,2\n1706713440,500,3\n1706713500,500,4\n": {"line 4", `the values "value"`},
	} {
		_, _, err := ingest.ReadFile(strings.NewReader(text), ingest.FileOptions{})
		expectError(t, err, want...)
	}
}

func TestCalendarMonthsAreNotAStep(t *testing.T) {
	_, _, err := ingest.ReadFile(strings.NewReader("2024-01-01,1\n2024-02-01,2\n2024-03-01,3\n2024-04-01,4\n"), ingest.FileOptions{})
	expectError(t, err, "calendar months")
}

func TestFileLimits(t *testing.T) {
	_, _, err := ingest.ReadFile(strings.NewReader(gzipped(strings.Repeat(rows, 1000))), ingest.FileOptions{}.WithMaxBytes(10_000))
	expectError(t, err, "more than 10000 bytes")
	_, _, err = ingest.ReadFile(strings.NewReader("1706713440"+strings.Repeat(",1", 50_000)), ingest.FileOptions{})
	expectError(t, err, "more than 20000 series")
	_, _, err = ingest.ReadFile(strings.NewReader(clean), ingest.FileOptions{Step: time.Millisecond})
	expectError(t, err, "180001 steps", "--step")
}

func FuzzReadFile(f *testing.F) {
	for _, text := range spellings {
		f.Add(text, false)
	}
	for text := range faults {
		f.Add(text, true)
	}
	zone := berlin(f)
	f.Fuzz(func(t *testing.T, text string, local bool) {
		options := ingest.FileOptions{}.WithMaxBytes(1 << 16)
		if local {
			options.Location = zone
		}
		grid, series, err := ingest.ReadFile(strings.NewReader(text), options)
		if err != nil {
			return
		}
		if grid.Step <= 0 || grid.Steps == 0 || len(series) == 0 {
			t.Fatalf("%d series on %+v", len(series), grid)
		}
		for _, s := range series {
			if len(s.Values) != grid.Steps || s.Labels.IsEmpty() {
				t.Fatalf("%s has %d values for %d steps", s.Name(), len(s.Values), grid.Steps)
			}
		}
	})
}
