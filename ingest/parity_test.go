package ingest_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/golang/snappy"
	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/prompb"
	"github.com/prometheus/prometheus/promql/parser"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// awkward is four made-up hours with resets, gaps, stale markers, odd values,
// odd names, both kinds of histogram, and labels named like external ones.
func awkward() embedded.History {
	between := func(t time.Time, from, to float64) bool { return sinceEpoch(t) >= from && sinceEpoch(t) < to }
	return history(4*time.Hour,
		counter(`requests_total{job="api",pod="a"}`, 100),
		counter(`requests_total{job="api",pod="b.1"}`, 70),
		counter(`requests_total{job="web",pod="c",cluster="east"}`, 31),
		counter(`requests_total{job="web",pod="d",cluster="west",replica="0"}`, 13),
		embedded.Series{Name: `requests_total{job="web"}`, Value: func(t time.Time) float64 { return math.Mod(sinceEpoch(t), 47) }},
		constant(`owner{pod="a",team="red"}`, 1),
		constant(`owner{pod="c",team="blue"}`, 1),
		counter(`{"http.server.größe","k8s.pod"="ü\n\"|"}`, 3),
		counter(`seconds_bucket{job="api",le="0.1"}`, 10),
		counter(`seconds_bucket{job="api",le="1"}`, 18),
		counter(`seconds_bucket{job="api",le="+Inf"}`, 20),
		embedded.Series{
			Name:    `flaky{job="api"}`,
			Missing: func(t time.Time) bool { return between(t, 20.1, 30) || between(t, 60, 75) },
			Value: func(t time.Time) float64 {
				odd := map[float64]float64{20: ingest.AbsentValue(), 40: math.NaN(), 41: math.Inf(1), 42: math.Inf(-1)}
				if v, ok := odd[sinceEpoch(t)]; ok {
					return v
				}
				return math.Sin(sinceEpoch(t))
			},
		},
		embedded.Series{Name: `latency{job="api"}`, Histogram: func(t time.Time) *histogram.Histogram {
			if between(t, 100, 110) {
				return &histogram.Histogram{Sum: ingest.AbsentValue()}
			}
			n := int64(4*math.Mod(sinceEpoch(t), 150)) + 1
			return &histogram.Histogram{
				Count: uint64(4*n + n*n/50), Sum: float64(n) * 7.5,
				PositiveSpans:   []histogram.Span{{Length: 3}},
				PositiveBuckets: []int64{n, n, n*n/50 - n},
			}
		}},
	)
}

var expressions = []string{
	`requests_total`,
	`rate(requests_total[5m])`,
	`sum by (job) (rate(requests_total[5m]))`,
	`sum without (pod) (increase(requests_total[1h] offset 10m))`,
	`requests_total{cluster="east"}`,
	`requests_total{cluster!="east"}`,
	`requests_total{cluster="",pod!~"a|c"}`,
	`requests_total{pod="b.1"} offset -5m`,
	`count by (cluster, replica) (requests_total)`,
	`requests_total - requests_total @ 1704070800`,
	`rate(requests_total[5m]) / ignoring (pod) group_left sum without (pod) (rate(requests_total[5m]))`,
	`requests_total * on (pod) group_left (team) owner`,
	`requests_total unless on (job) flaky`,
	`sum by (job) (flaky) or on () sum by (job) (requests_total)`,
	`requests_total / scalar(sum(requests_total))`,
	`topk(2, rate(requests_total[5m]))`,
	`bottomk by (job) (1, rate(requests_total[5m]))`,
	`count_values by (job) ("job", owner)`,
	`label_replace(requests_total, "pod", "x$1", "pod", "(.+)")`,
	`label_join(requests_total, "job", "-", "job", "pod")`,
	`max_over_time(rate(requests_total[5m])[30m:])`,
	`quantile_over_time(0.9, requests_total[10m])`,
	`flaky`,
	`-timestamp(flaky)`,
	`absent(flaky{job="api"})`,
	`count_over_time(flaky[3m])`,
	`{"http.server.größe","k8s.pod"=~"ü.*"}`,
	`histogram_quantile(0.7, rate(seconds_bucket[5m]))`,
	`histogram_quantile(0.9, sum by (job) (rate(latency[5m])))`,
	`histogram_count(rate(latency[5m]))`,
	`histogram_avg(latency)`,
	`scalar(flaky) * 2`,
	`vector(time())`,
	`increase(requests_total[5 * step()])`,
}

var external = map[string]string{"cluster": "east", "replica": "0"}

func TestLocalResultsEqualPrometheus(t *testing.T) {
	t.Parallel()
	server := promtest.Start(t, promtest.Options{
		Program: promtest.Current,
		Config:  "global: {external_labels: {cluster: east, replica: '0'}}",
		Flags:   []string{"--storage.remote.read-max-bytes-in-frame=300"},
		History: awkward(),
	})
	own, local := open(t, ingest.NewQueryRange, ingest.Options{URL: server.URL}), remoteRead(t, server.URL)
	for _, expr := range expressions {
		t.Run(expr, func(t *testing.T) {
			want := read(t, own, minutes(expr, 250))
			if len(want) == 0 {
				t.Fatal("the expression is empty")
			}
			expect(t, read(t, local, minutes(expr, 250)), show(want))
		})
	}
	for name, source := range map[string]ingest.Source{"query_range": own, "remote_read": local} {
		t.Run(name+" refuses a histogram as a result", func(t *testing.T) {
			_, err := source.Read(t.Context(), minutes("rate(latency[5m])", 30))
			expectError(t, err, "native histogram", "histogram_quantile")
		})
	}
	t.Run("query_range is split under the point limit", func(t *testing.T) {
		query := ingest.Query{Expr: `owner{pod="a"} * time()`, Grid: ingest.Grid{Start: epoch, Step: 500 * time.Millisecond, Steps: 22_001}}
		for i, v := range read(t, own, query)[0].Values {
			if want := float64(epoch.Unix()) + float64(i)/2; v != want {
				t.Fatalf("step %d is %f, want %f", i, v, want)
			}
		}
	})
}

func TestEveryWayOfServingGivesTheSameResults(t *testing.T) {
	t.Parallel()
	plain := remoteRead(t, promtest.Embed(t, embedded.Options{}, awkward()).URL)
	labelled := promtest.Embed(t, embedded.Options{ExternalLabels: external}, awkward())
	for name, url := range map[string]string{
		"split frames":    promtest.Embed(t, embedded.Options{FrameBytes: 1}, awkward()).URL,
		"XOR2":            promtest.Embed(t, embedded.Options{XOR2: true}, awkward()).URL,
		"external labels": labelled.URL,
		"samples":         samplesOnly(t, labelled),
	} {
		t.Run(name, func(t *testing.T) {
			for _, expr := range expressions {
				// A new source has yet to find the external labels.
				expect(t, read(t, remoteRead(t, url), minutes(expr, 250)), show(read(t, plain, minutes(expr, 250))))
			}
		})
	}
}

// Parentheses send an expression through the engine.
func TestShortcutsEqualTheEngine(t *testing.T) {
	t.Parallel()
	data := awkward()
	random := rand.New(rand.NewPCG(1, 2))
	for pod := range 6 {
		count := 0.0
		data.Series = append(data.Series, embedded.Series{
			Name:    fmt.Sprintf(`rough{job="%d",pod="%d",__type__="counter"}`, pod%2, pod),
			Missing: func(time.Time) bool { return random.IntN(4) == 0 },
			Value: func(time.Time) float64 {
				count = when(random.IntN(30) == 0, 0, count) + random.ExpFloat64()*math.Pow(30, float64(pod))
				return when(random.IntN(20) == 0, ingest.AbsentValue(), count)
			},
		})
	}
	source := remoteRead(t, promtest.Embed(t, embedded.Options{}, data).URL)
	for _, name := range []string{"rough", "flaky", "requests_total"} {
		for _, inner := range []string{"%s", "%s offset 7s", "rate(%s[5m])", "rate(%s[40s] offset -1m)", "increase(%s[3 * step()])"} {
			for _, outer := range []string{"%s", "sum(%s)", "sum by (job, none) (%s)", "sum without (pod) (%s)"} {
				expr := fmt.Sprintf(outer, fmt.Sprintf(inner, name))
				expect(t, read(t, source, minutes(expr, 250)), show(read(t, source, minutes("("+expr+")", 250))))
			}
		}
	}
}

func TestStaleMarkersEndASeriesAndOddValuesPass(t *testing.T) {
	source := remoteRead(t, promtest.Embed(t, embedded.Options{}, awkward()).URL)
	values := read(t, source, minutes("flaky", 80))[0].Values
	for step, wantAbsent := range map[int]bool{19: false, 20: true, 29: true, 30: false, 40: false, 64: false, 65: true, 75: false} {
		if ingest.Absent(values[step]) != wantAbsent {
			t.Errorf("step %d is %v, want absent: %v", step, values[step], wantAbsent)
		}
	}
	if got := fmt.Sprint(values[40:43]); got != "[NaN +Inf -Inf]" {
		t.Errorf("got %s", got)
	}
}

func TestReplicasBehindOneAddressGiveTheSameSeries(t *testing.T) {
	replicas := make(chan http.Handler, 2)
	for _, name := range []string{"0", "1"} {
		replicas <- promtest.Embed(t, embedded.Options{ExternalLabels: map[string]string{"replica": name}}, history(time.Hour, constant(`up{job="a"}`, 1)))
	}
	source := remoteRead(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		next := <-replicas
		replicas <- next
		next.ServeHTTP(w, r)
	}))
	for range 4 {
		expect(t, read(t, source, minutes("up", 2)), `up{job="a"} 1 1`)
	}
}

func TestOnlyKeepsTheValuesOfItsSeries(t *testing.T) {
	t.Parallel()
	source := remoteRead(t, promtest.Embed(t, embedded.Options{}, awkward()).URL)
	for _, expr := range expressions {
		query := minutes(expr, 90)
		all := read(t, source, query)
		for i := range all {
			for _, wanted := range [][]ingest.Series{all[i : i+1], all[i:]} {
				query.Only = nil
				for _, series := range wanted {
					query.Only = append(query.Only, series.Labels)
				}
				t.Run(expr, func(t *testing.T) { expect(t, read(t, source, query), show(wanted)) })
			}
		}
	}
}

func TestOnlyReadsNoOtherSeries(t *testing.T) {
	db := promtest.Embed(t, embedded.Options{}, awkward())
	source := open(t, ingest.NewRemoteRead, ingest.Options{URL: db.URL}.WithMaxSeries(2))
	query := minutes(`sum by (job) (rate(requests_total[5m]))`, 10)
	_, err := source.Read(t.Context(), query)
	expectError(t, err, "more than 2 raw series")
	query.Only = []labels.Labels{labels.FromStrings("job", "api")}
	if got := read(t, source, query); len(got) != 1 {
		t.Errorf("got %s", show(got))
	}
}

func TestDebianPrometheus(t *testing.T) {
	t.Parallel()
	data := history(4*time.Hour, counter(`requests_total{job="api"}`, 100), counter(`requests_total{job="web",cluster="east"}`, 31))
	server := promtest.Start(t, promtest.Options{
		Config:  "global: {external_labels: {cluster: east, replica: '0'}}",
		Flags:   []string{"--storage.remote.read-max-bytes-in-frame=300"},
		History: data,
	})
	want := show(read(t, remoteRead(t, promtest.Embed(t, embedded.Options{}, data).URL), minutes("requests_total", 240)))
	for _, protocol := range protocols {
		expect(t, read(t, open(t, protocol, ingest.Options{URL: server.URL}), minutes("requests_total", 240)), want)
	}
}

func toWrite(t *testing.T, h embedded.History) (all []prompb.TimeSeries) {
	for _, series := range h.Series {
		name, err := parser.NewParser(parser.Options{}).ParseMetric(series.Name)
		must(t, err)
		written := prompb.TimeSeries{Labels: prompb.FromLabels(name, nil)}
		for at := h.From; !at.After(h.To); at = at.Add(h.Interval) {
			if !series.Missing(at) {
				written.Samples = append(written.Samples, prompb.Sample{Timestamp: at.UnixMilli(), Value: series.Value(at)})
			}
		}
		all = append(all, written)
	}
	return all
}

func TestVictoriaMetrics(t *testing.T) {
	t.Parallel()
	address := testenv.FreeAddress(t)
	url := "http://" + address
	promtest.Run(t, testenv.Program(t, "victoria-metrics"),
		"-httpListenAddr="+address, "-storageDataPath="+t.TempDir(), "-retentionPeriod=50y").WaitFor(url + "/health")

	// Enough steps, and far enough off the minute, for VictoriaMetrics to want to move them.
	query := ingest.Query{Expr: "load", Grid: ingest.Grid{Start: epoch.Add(7 * time.Second), Step: time.Minute, Steps: 100}}
	samples, want := "", `load{job="api"}`
	for i := range query.Grid.Steps {
		samples += fmt.Sprintf("load{job=\"api\"} %d %d\n", i, query.Grid.Time(i).UnixMilli())
		want += fmt.Sprint(" ", i)
	}
	response, err := http.Post(url+"/api/v1/import/prometheus", "text/plain", strings.NewReader(samples))
	must(t, err)
	must(t, response.Body.Close())

	source := open(t, ingest.NewQueryRange, ingest.Options{URL: url})
	promtest.Eventually(t, func() error {
		if _, err := promtest.Get(url + "/internal/force_flush"); err != nil {
			return err
		}
		if got := show(read(t, source, query)); got != want {
			return fmt.Errorf("got %q", got)
		}
		return nil
	})
	t.Run("the newest steps are neither hidden nor copied", func(t *testing.T) {
		const step = 5 * time.Second
		live := ingest.Query{Expr: "live", Grid: ingest.Grid{Start: time.Now().Truncate(step).Add(-10 * step), Step: step, Steps: 10}}
		var samples string
		for i := range live.Grid.Steps {
			samples += fmt.Sprintf("live %d %d\n", i, live.Grid.Time(i).UnixMilli())
		}
		response, err := http.Post(url+"/api/v1/import/prometheus", "text/plain", strings.NewReader(samples))
		must(t, err)
		must(t, response.Body.Close())
		var got []ingest.Series
		promtest.Eventually(t, func() error {
			if _, err := promtest.Get(url + "/internal/force_flush"); err != nil {
				return err
			}
			if got = read(t, open(t, ingest.NewQueryRange, ingest.Options{URL: url}), live); len(got) == 0 {
				return errors.New("no samples yet")
			}
			return nil
		})
		expect(t, got, "live 0 1 2 3 4 5 6 7 8 9")
	})
	t.Run("a scale-down is whole and targets that are down are not", func(t *testing.T) {
		var request prompb.WriteRequest
		for job, outcome := range map[string]outcome{"api": failed, "other": removed} {
			for _, h := range (service{pods: 4, outcome: firstPods(outcome, 3, 20, 1e9)}).histories(job, time.Hour) {
				request.Timeseries = append(request.Timeseries, toWrite(t, h)...)
			}
		}
		body, err := request.Marshal()
		must(t, err)
		response, err := http.Post(url+"/api/v1/write", "application/x-protobuf", bytes.NewReader(snappy.Encode(nil, body)))
		must(t, err)
		must(t, response.Body.Close())
		promtest.Eventually(t, func() error {
			_, err := promtest.Get(url + "/internal/force_flush")
			if err == nil && len(read(t, source, minutes("hits_total or up", 1))) < 8 {
				err = errors.New("no samples yet")
			}
			return err
		})
		// Its rate lasts for as long as the window has samples.
		if _, letters := verdicts(t, source, sumOfRates, 40, 40); runs(letters) != "L25-39" {
			t.Errorf("got %q", runs(letters))
		}
	})
	_, err = remoteRead(t, url).Read(t.Context(), query)
	expectError(t, err, "protocol: query_range", "--prometheus.protocol=query_range")
}
