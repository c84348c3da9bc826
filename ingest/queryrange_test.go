package ingest_test

import (
	"errors"
	"net/http"
	"testing"

	"github.com/promcast/promcast/ingest"
)

func TestQueryRangeAsksForWholeUnshiftedAnswers(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		for name, want := range map[string]string{
			"query": `x{a="&="}`, "start": "1704067200", "end": "1704067320", "step": "60",
			"partial_response": "false", "deny_partial_response": "1", "nocache": "1", "latency_offset": "0.001", "extra_label": "team=red",
		} {
			if got := r.FormValue(name); got != want {
				t.Errorf("%s is %q, want %q", name, got, want)
			}
		}
		if r.URL.Path != "/select/0/api/v1/query_range" {
			t.Errorf("the path is %s", r.URL.Path)
		}
		_, _ = w.Write([]byte(`{"status":"success","data":{"resultType":"matrix","result":[
			{"metric":{"job":"b"},"values":[[1704067200,"NaN"],[1704067320,"+Inf"]]},
			{"values":[ [ 1704067260.000 , "1e3" ] ],"metric":{"job":"a"}}]},"warnings":["PromQL warning: mixed types","PromQL info: metric might not be a counter"]}`))
	})
	source := open(t, ingest.NewQueryRange, ingest.Options{URL: url + "/select/0/?extra_label=team%3Dred"})
	expect(t, read(t, source, minutes(`x{a="&="}`, 3)), `{job="a"} _ 1000 _`+"\n"+`{job="b"} NaN _ +Inf`)
}

func TestQueryRangeRefusesBadAnswers(t *testing.T) {
	const one = `{"metric":{"a":"1"},"values":[[1704067200,"1"]]}`
	for body, want := range map[string]string{
		``:                          "cut short",
		`{"data":{"result":[` + one: "cut short",
		`{"status":"success"}`:      "not the JSON of a range query",
		`<html>`:                    "invalid JSON",
		`{"error":"store is down"}`: "store is down",
		`[{"values":[[1,"x"]]}]`:    "not a time in Unix seconds and a value",
		`[{"values":[[60.5,"1"]]}]`: "not one of the steps",
		`{"resultType":"vector"}`:   "is a vector",
		`{"data":{"result":[` + one + `]},"warnings":["PromQL info: a","remote_read: connection refused"]}`: "warns: remote_read: connection refused",
		`{"isPartial":true}`:         "partial",
		`[` + one + `,{"metric":1}]`: "not the JSON of a range query",
	} {
		t.Run(want, func(t *testing.T) {
			source := open(t, ingest.NewQueryRange, ingest.Options{URL: answering(t, "application/json", []byte(body))})
			series, err := source.Read(t.Context(), minutes("x", 3))
			expectError(t, err, want)
			expect(t, series, "")
		})
	}
}

func TestQueryRangeLimits(t *testing.T) {
	two := answering(t, "application/json", []byte(`[{"metric":{"a":"1"},"values":[[1704067200,"1"]]},{"metric":{"a":"2"},"values":[[1704067200,"1"]]}]`))
	refusing := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, `{"status":"error","error":"query processing would load too many samples into memory"}`, http.StatusUnprocessableEntity)
	})
	for _, options := range []ingest.Options{ingest.Options{URL: two}.WithMaxSeries(1), {URL: two, MaxSamples: 5}, ingest.Options{URL: two}.WithMaxResponseBytes(60), {URL: refusing}} {
		if _, err := open(t, ingest.NewQueryRange, options).Read(t.Context(), minutes("x", 3)); !errors.Is(err, ingest.ErrTooLarge) {
			t.Errorf("%+v: %v is not ErrTooLarge", options, err)
		}
	}
}
