package ingest_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
)

func describeRanges(text string) string {
	ranges, err := ingest.ReadRanges(strings.NewReader(text), ingest.FileOptions{Location: time.FixedZone("east", 3600)})
	if err != nil {
		return err.Error()
	}
	var all []string
	for _, r := range ranges {
		all = append(all, fmt.Sprint(r.Start.Format("Jan 2 15:04"), " ", r.End.Sub(r.Start), " ", r.Fields["series"]))
	}
	return strings.Join(all, "; ")
}

func TestRangesAreReadAsPeopleWriteThem(t *testing.T) {
	for _, text := range []string{
		"start,end,series\n2024-03-13T14:00:00Z,2024-03-13T15:30:00Z,{a=\"b\",c=\"d\"}\n",
		"2024-03-13 15:00,1710343800,\"{a=\"\"b\"\",c=\"\"d\"\"}\"",
		"\ufeffOutages of March\r\n\r\nID;Series;Started at;Resolved (UTC+1)\r\n#12;{a=\"b\",c=\"d\"};13.03.2024 15:00;13.03.2024 16:30\r\n# checked\r\nTotal;1\r\n",
		"Start date\tStart time\tEnd date\tEnd time\tseries\n3/13/2024\t3:00 PM\t3/13/2024\t4:30 PM\t{a=\"b\",c=\"d\"}\n",
		"from,to,series\n45364.625,45364.6875,{a=\"b\",c=\"d\"}\n",
		"# known\n- {start: 2024-03-13T14:00:00Z, end: 2024-03-13T15:30:00Z, series: '{a=\"b\",c=\"d\"}'}\n",
		"incidents:\n  - 2024-03-13T15:00/2024-03-13T16:30/{a=\"b\",c=\"d\"}\n",
		`[{"startsAt": 1710338400000, "endsAt": 1710343800000, "series": "{a=\"b\",c=\"d\"}", "name": null, "note": "\ud83d\udd25"}]`,
	} {
		if got, want := describeRanges(text), `Mar 13 14:00 1h30m0s {a="b",c="d"}`; got != want {
			t.Errorf("%q\ngives %s\nnot   %s", text, got, want)
		}
	}
	if got, want := describeRanges("01/02/2024,01/02/2024\n13/02/2024,15/02/2024"), "Jan 31 23:00 24h0m0s ; Feb 12 23:00 48h0m0s "; got != want {
		t.Errorf("whole days give %q, not %q", got, want)
	}
}

func TestFaultsInRangesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"start,end\n#N/A,2024-03-14\n":                                    `line 2: the start, "#N/A", is not a time`,
		"start,end\n":                                                     "the file has no entries",
		"time,value\n2024-03-13 15:00,x\n":                                "no row has the headings start and end",
		"start,end\n2024-03-13 15:00,\n":                                  "line 2: this entry has no end",
		"start,end\n2024-03-13,soon\n":                                    `line 2: the end, "soon", is not a time`,
		"start,end\n2024-03-13,2024-03-12\n":                              `line 2: the end, "2024-03-12", is before the start`,
		"2024-13-13,2024-13-14\n2024-03-13,2024-03-14\n":                  `line 1: the start, "2024-13-13", is not a time`,
		"start,end\n01/02/2024 23:00,02/02/2024 01:00\n":                  `line 2: "01/02/2024 23:00" may have the day or the month first`,
		"created,start,end\n2024-03-12,2024-03-13,2024-03-14\n":           `line 2: "start" gives a second start`,
		"start,end,name\n2024-03-13,2024-03-14,slow, then down\n":         "line 2: the row has 4 cells",
		"- {start: 2024-03-13, end: 2024-03-14, selector: {a=\"b\"}}":     `line 1: "selector" must be a single value`,
		"- {start: 2024-03-13":                                            "not valid YAML",
		"start,end\n" + strings.Repeat("2024-03-13,2024-03-14\n", 10_001): "the file has more than 10000 entries",
	} {
		if got := describeRanges(text); !strings.HasPrefix(got, want) {
			t.Errorf("%.80q\ngives %.200s\nnot   %s", text, got, want)
		}
	}
}
