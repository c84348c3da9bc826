package archive

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"
)

var update = flag.Bool("update", false, "write the golden archive; one that was released must never change")

const (
	day = 24 * hourSeconds
	// start is 2000-01-01.
	start = 946684800
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func id(i int) labels.Labels { return labels.FromStrings("id", fmt.Sprint(i)) }

func newArchive(t testing.TB) *Archive { return must(OpenStore(t.TempDir())).Of("x") }

// fill appends the steps from first up to until, for some series.
func fill(t testing.TB, a *Archive, series int, first, until, step int64, at func(series int, t int64) float64) {
	t.Helper()
	entries := make([]Entry, series)
	for i := range entries {
		entries[i].Labels = id(i)
		for t := first; t < until; t += step {
			entries[i].Steps.Add(t, at(i, t))
		}
	}
	check(t, a.Append(entries))
}

// noisy is made-up traffic whose every bit varies, which is the worst case for size.
func noisy(series int, t int64) float64 {
	noise := rand.New(rand.NewPCG(uint64(series), uint64(t))).NormFloat64()
	return 100 + 40*math.Sin(2*math.Pi*float64(t%day)/day) + 10*noise
}

func read(t testing.TB, a *Archive, series int) History {
	t.Helper()
	r := must(a.Open())
	defer r.Close()
	h := must(r.History(id(series)))
	check(t, r.Damage())
	return h
}

func compact(t testing.TB, a *Archive, full, thinned int64) {
	t.Helper()
	damage, err := a.Compact(context.Background(), Retention{time.Duration(full) * time.Second, time.Duration(thinned) * time.Second})
	check(t, damage)
	check(t, err)
}

func text(samples []Sample) string {
	var all []string
	for _, s := range samples {
		if s.absent() {
			all = append(all, fmt.Sprint(s.Time, ":absent"))
		} else {
			all = append(all, fmt.Sprint(s.Time, ":", s.Value))
		}
	}
	return strings.Join(all, " ")
}

// Whatever the order of appends and compactions, the archive has each step once, bit for bit.
func TestKeepsEveryStep(t *testing.T) {
	random, a := rand.New(rand.NewPCG(1, 2)), newArchive(t)
	odd := []float64{0, math.Copysign(0, -1), math.NaN(), absentValue, math.Inf(-1), math.MaxFloat64, 5e-324}
	at := func(series int, t int64) float64 {
		if i := int(t/60+int64(series)) % 50; i < len(odd) {
			return odd[i]
		}
		return noisy(series, t)
	}
	written := [5]map[int64]bool{{}, {}, {}, {}, {}}
	for range 60 {
		series, first := 1+random.IntN(len(written)), start+60*random.Int64N(5000)
		until := first + 60*random.Int64N(700)
		fill(t, a, series, first, until, 60, at)
		for i := range series {
			for t := first; t < until; t += 60 {
				written[i][t] = true
			}
		}
		compact(t, a, 30*day, 30*day)
	}
	if names := must(segmentNames(a.dir)); len(names) > mostRecent+1 {
		t.Errorf("it has the files %v", names)
	}
	for series, times := range written {
		steps := read(t, a, series).Steps
		wrong := slices.IndexFunc(steps, func(s Sample) bool {
			return !times[s.Time] || math.Float64bits(s.Value) != math.Float64bits(at(series, s.Time))
		})
		if len(steps) != len(times) || wrong >= 0 {
			t.Errorf("series %d has %d of %d steps, and step %d is wrong", series, len(steps), len(times), wrong)
		}
	}
}

func TestAValueWinsOverAGapAndOverAnEstimate(t *testing.T) {
	a := newArchive(t)
	add := func(steps, recalled []Sample) {
		check(t, a.Append([]Entry{{Labels: id(0), Steps: bufferOf(steps), Estimates: bufferOf(recalled)}}))
	}
	add(nil, []Sample{{60, 7}, {120, 7}, {180, 7}, {360, 7}, {3600, 7}})
	add([]Sample{{120, absentValue}, {180, math.NaN()}, {240, 1}, {300, absentValue}}, nil)
	add([]Sample{{120, 2}, {180, 2}, {240, 2}}, nil)
	h := read(t, a, 0)
	if got, want := text(h.Resample(Sampling{Step: 60})), "60:7 120:2 180:2 240:1 300:absent 3600:7"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestThinsAndDropsWhatIsOld(t *testing.T) {
	a := newArchive(t)
	at := func(_ int, t int64) float64 {
		switch hour, minute := t/hourSeconds%24, t/60%60; {
		case hour == 1, hour == 2 && minute < 15:
			return absentValue
		case hour == 3:
			return math.NaN()
		case hour == 4:
			return 0.99995 + 1e-8*float64(minute)
		default:
			return float64(100 + minute)
		}
	}
	for d := range int64(11) {
		fill(t, a, 1, start+d*day+60, start+(d+1)*day+60, 60, at)
		compact(t, a, 2*day, 6*day)
	}
	h := read(t, a, 0)
	if h.Steps[0].Time != start+9*day || len(h.Steps) != 2*1440+1 || h.Hours[0].Start != start+5*day || len(h.Hours) != 4*23 {
		t.Fatalf("it has %d steps from %d and %d hours from %d", len(h.Steps), h.Steps[0].Time-start, len(h.Hours), h.Hours[0].Start-start)
	}
	const want = "[{947116800 100 129.5 159 0} {947120400 NaN NaN NaN 1} {947124000 115 137 159 0.25}]"
	if got := fmt.Sprint(h.Hours[:3]); got != want {
		t.Errorf("the hours are %s, want %s", got, want)
	}
	if near := h.Hours[3]; math.Abs(near.Low-0.99995) > 1e-9 || math.Abs(near.Mean-0.999950295) > 1e-9 {
		t.Errorf("a value near 1 has lost its digits: %v", near)
	}
}

func TestResample(t *testing.T) {
	for name, c := range map[string]struct {
		Sampling
		want string
	}{
		"means":    {Sampling{Step: 600}, "1800:5 5400:absent 9000:4 12600:2 14400:7 15000:8 16200:9"},
		"zeros":    {Sampling{Step: 600, AbsentIsZero: true}, "1800:5 5400:absent 9000:2 12600:2 14400:7 15000:8 16200:9"},
		"extremes": {Sampling{Step: 600, Extremes: true}, "0:1 3000:6 3600:absent 6600:absent 7200:3 10200:5 10800:3 13800:1 14400:7 15000:8 16200:9"},
		"finer":    {Sampling{Step: 200}, "1800:5 5400:absent 9000:4 12600:2 14400:7 15000:8 16200:9"},
		"uneven":   {Sampling{Step: 1000}, "2000:5 6000:absent 9000:4 13000:2 15000:8"},
	} {
		h := History{
			Hours: []Hour{{0, 1, 5, 6, 0}, {3600, absentValue, absentValue, absentValue, 1}, {7200, 3, 4, 5, 0.5}, {10800, 1, 2, 3, 0}, {14400, 0, 0, 0, 0}},
			Steps: []Sample{{14400, 7}, {15000, 8}, {16200, 9}},
		}
		if got := text(h.Resample(c.Sampling)); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestDamageCostsLittleAndIsNeverMisread(t *testing.T) {
	const series = 3
	a := newArchive(t)
	fill(t, a, series, start, start+300, 60, noisy)
	path := filepath.Join(a.dir, must(segmentNames(a.dir))[0])
	whole := must(os.ReadFile(path))
	var want [series]string
	for i := range want {
		want[i] = text(read(t, a, i).Steps)
	}
	survivors := func(data []byte) (n int, damage error) {
		check(t, os.WriteFile(path, data, 0o600))
		r := must(a.Open())
		defer r.Close()
		for i := range series {
			if got := text(must(r.History(id(i))).Steps); got == want[i] {
				n++
			} else if got != "" {
				t.Fatalf("series %d is misread as %s", i, got)
			}
		}
		return n, r.Damage()
	}
	for at := range whole {
		flipped := slices.Clone(whole)
		flipped[at] ^= 0x10
		isVersion := at >= len(magic) && at < headerBytes
		if n, damage := survivors(flipped); damage == nil || n < series-1 && !isVersion {
			t.Fatalf("a flipped bit in byte %d leaves %d series, and the damage is %v", at, n, damage)
		}
		if _, damage := survivors(whole[:at]); damage == nil {
			t.Fatalf("a cut at byte %d goes unnoticed", at)
		}
	}

	whole[headerBytes+10] ^= 1
	check(t, os.WriteFile(path, whole, 0o600))
	damage, err := a.Compact(t.Context(), Retention{Full: time.Hour})
	if kept, _ := os.ReadFile(path + damagedSuffix); err != nil || damage == nil || string(kept) != string(whole) {
		t.Errorf("compaction gives %v and %v, or has not kept the damaged file", damage, err)
	}
	if listed := must(must(a.Open()).List()); len(listed) != series-1 {
		t.Errorf("after compaction it has %v", listed)
	}
}

func TestANewerSegmentIsLeftAlone(t *testing.T) {
	a := newArchive(t)
	fill(t, a, 1, start, start+60, 60, noisy)
	path := filepath.Join(a.dir, must(segmentNames(a.dir))[0])
	data := must(os.ReadFile(path))
	data[len(magic)]++
	check(t, os.WriteFile(path, data, 0o600))
	fill(t, a, 1, start+60, start+120, 60, noisy)
	damage, err := a.Compact(t.Context(), Retention{Full: time.Hour})
	if check(t, err); !strings.Contains(fmt.Sprint(damage), "newer promcast") || string(must(os.ReadFile(path))) != string(data) {
		t.Errorf("the damage is %v, or the file has changed", damage)
	}
}

func TestSegmentsAreMergedWhileABaseCannotBeWritten(t *testing.T) {
	a := newArchive(t)
	for i := range 3 * mostRecent {
		fill(t, a, 1, start+int64(i)*60, start+int64(i+1)*60, 60, noisy)
		check(t, os.MkdirAll(filepath.Join(a.dir, fmt.Sprintf("%010d.base.tmp", a.sequence+1), "in the way"), 0o750))
		_, _ = a.Compact(t.Context(), Retention{Full: time.Hour})
	}
	names := must(segmentNames(a.dir))
	if steps := read(t, a, 0).Steps; len(names) > mostRecent+1 || filepath.Ext(names[0]) != recentSuffix || len(steps) != 3*mostRecent {
		t.Errorf("it has %d steps in %v", len(steps), names)
	}
}

// stopAfter ends after it has been asked some times, as a crash would end a compaction.
type stopAfter struct {
	context.Context
	left *int
}

func (s stopAfter) Err() error {
	if *s.left--; *s.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCompactionInPartsCanStopAnywhere(t *testing.T) {
	const series = 10
	defer func(bytes int64) { partBytes = bytes }(partBytes)
	partBytes = 2 << 10
	a := newArchive(t)
	for round := range int64(series + 2) {
		fill(t, a, series, start+2*round*day, start+2*(round+1)*day, 12*hourSeconds, noisy)
		_, err := a.Compact(stopAfter{t.Context(), new(int(round))}, Retention{Full: 5 * 24 * time.Hour, Thinned: 400 * 24 * time.Hour})
		if (err == nil) != (round >= series) {
			t.Fatalf("in round %d the error is %v", round, err)
		}
		for i := range series {
			h := read(t, a, i)
			if got := h.Resample(Sampling{Step: hourSeconds}); len(got) != 4*int(round+1) || got[0].Value != noisy(i, start) {
				t.Fatalf("after round %d series %d has %s", round, i, text(got))
			}
		}
	}
	if names := must(segmentNames(a.dir)); len(names) < 4 || len(names) > 16 || filepath.Ext(names[len(names)-1]) != baseSuffix {
		t.Errorf("it has the files %v", names)
	}
}

func TestAnotherProcessReadsWhileItIsCompacted(t *testing.T) {
	dir := t.TempDir()
	a := must(OpenStore(dir)).Of("sum by (a, b) (x)")
	fill(t, a, 1, start, start+day, day, noisy)
	other := must(OpenStore(dir)).Of("sum(x) by (b, a)")
	ctx, stop := context.WithCancel(t.Context())
	var reading sync.WaitGroup
	reading.Go(func() {
		for had := 1; ctx.Err() == nil; {
			steps := len(read(t, other, 0).Steps)
			if steps < had {
				t.Errorf("it saw %d steps after %d", steps, had)
			}
			had = steps
		}
	})
	for d := int64(1); d < 40; d++ {
		fill(t, a, 1, start+d*day, start+(d+1)*day, day, noisy)
		compact(t, a, 400*day, 400*day)
	}
	stop()
	reading.Wait()
}

func TestPair(t *testing.T) {
	parse := func(text string) (all []labels.Labels) {
		for series := range strings.FieldsSeq(text) {
			all = append(all, labels.FromStrings(strings.Split(series, ",")...))
		}
		return all
	}
	for _, c := range []struct{ series, old, want string }{
		{"a,1 a,2", "a,2 a,3", `map[{a="2"}:{a="2"}]`},
		{"__name__,new,a,1", "__name__,old,a,1,b,2 __name__,old,a,2,b,2", `map[{__name__="new", a="1"}:{__name__="old", a="1", b="2"}]`},
		{"a,1,zone,x a,1,zone,y a,2,zone,x", "a,1 a,2", `map[{a="2", zone="x"}:{a="2"}]`},
		{"a,1", "a,1,zone,x a,1,zone,y", `map[]`},
		{"__name__,p __name__,q", "__name__,q __name__,r", `map[{__name__="q"}:{__name__="q"}]`},
	} {
		if got := fmt.Sprint(pair(parse(c.series), parse(c.old))); got != c.want {
			t.Errorf("%s after %s gives %s, want %s", c.series, c.old, got, c.want)
		}
	}
}

// An archive that an earlier promcast wrote must read the same. Its data is made up.
func TestGoldenArchive(t *testing.T) {
	const golden = "testdata/v1"
	if *update {
		check(t, os.RemoveAll(golden))
		a := must(OpenStore(golden)).Of("sum by (id) (x)")
		check(t, a.Append([]Entry{
			{Labels: id(0), Steps: bufferOf([]Sample{{start, 1}, {start + 60, absentValue}, {start + 120, 2}, {start + 180, 6}, {start + day, 0.1}})},
			{Labels: id(1), Estimates: bufferOf([]Sample{{start + day - 60, 5}})},
		}))
		compact(t, a, hourSeconds, 2*day)
		check(t, a.Append([]Entry{{Labels: id(0), Steps: bufferOf([]Sample{{start + day + 60, absentValue}, {start + day + 120, math.NaN()}})}}))
	}
	a := must(OpenStore(golden)).Of("sum(x) by (id)")
	first, second := read(t, a, 0), read(t, a, 1)
	const want = "[{946684800 1 3 6 0.25}] 946771200:0.1 946771260:absent 946771320:NaN / 946771140:5"
	if got := fmt.Sprint(first.Hours, " ", text(first.Steps), " / ", text(second.Estimates)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
