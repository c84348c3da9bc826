package archive

import (
	"testing"
	"time"
)

func TestAnArchiveThatIsUsedAgainIsNotDeleted(t *testing.T) {
	dir := t.TempDir()
	store := must(OpenStore(dir))
	back, gone := store.Of("back"), store.Of("gone")
	fill(t, back, 1, start, start+day, 60, noisy)
	fill(t, gone, 1, start, start+day, 60, noisy)
	left := time.Unix(start+day, 0)
	must(store.MarkUnused(nil, left))
	must(store.MarkUnused(map[*Archive]bool{back: true}, left.Add(time.Hour)))

	restarted := must(OpenStore(dir))
	removed := must(restarted.RemoveUnused(left.AddDate(1, 0, 0)))
	if len(removed) != 1 || removed[0].Expr != "gone" || !back.Exists() || gone.Exists() {
		t.Errorf("removed %v, want only the archive that stayed unused", removed)
	}
}

// A clock that runs ahead reads steps at which the source has nothing.
func TestAbsentStepsDoNotAgeTheHistory(t *testing.T) {
	a := newArchive(t)
	fill(t, a, 1, start, start+day, 60, noisy)
	fill(t, a, 1, start+100*day, start+101*day, 60, func(int, int64) float64 { return absentValue })
	compact(t, a, 2*day, 10*day)
	if h := read(t, a, 0); len(h.Steps) != 2*1440 || h.Steps[0].Time != start {
		t.Errorf("%d steps and %d hours are left, want every step of both days", len(h.Steps), len(h.Hours))
	}
}

func TestLateStepsWidenAThinnedHour(t *testing.T) {
	a := newArchive(t)
	fill(t, a, 1, start+120, start+3*day, 60, func(int, int64) float64 { return 50 })
	compact(t, a, day, 100*day)
	fill(t, a, 1, start, start+120, 60, func(_ int, at int64) float64 { return map[int64]float64{start: 8, start + 60: 96}[at] })
	fill(t, a, 1, start+3*day, start+6*day, 60, func(int, int64) float64 { return 50 })
	compact(t, a, day, 100*day)
	if got, want := read(t, a, 0).Hours[0], (Hour{Start: start, Low: 8, Mean: 50, High: 96}); got != want {
		t.Errorf("the first hour is %+v, want %+v", got, want)
	}
}

// An hour that was thinned in two parts would keep only the first part's mean.
func TestOnlyWholeHoursAreThinned(t *testing.T) {
	a := newArchive(t)
	minuteOfHour := func(_ int, at int64) float64 { return float64(at % hourSeconds / 60) }
	const middle = start + 3*day + hourSeconds/2
	fill(t, a, 1, start, middle, 60, minuteOfHour)
	compact(t, a, day, 100*day)
	fill(t, a, 1, middle, start+6*day, 60, minuteOfHour)
	compact(t, a, day, 100*day)
	hours := read(t, a, 0).Hours
	if len(hours) < 4*24 {
		t.Fatalf("%d hours are thinned", len(hours))
	}
	for _, hour := range hours {
		if hour.Mean != 29.5 {
			t.Errorf("an hour is %+v, want a mean of 29.5", hour)
		}
	}
}

func TestHoursWithinTheHistoryOutlastAShorterRetention(t *testing.T) {
	a := newArchive(t)
	fill(t, a, 1, start, start+4*day, 60, noisy)
	compact(t, a, day, 100*day)
	fill(t, a, 1, start+4*day, start+7*day, 60, noisy)
	compact(t, a, 10*day, 2*day)
	if hours := read(t, a, 0).Hours; len(hours) == 0 || hours[0].Start != start {
		t.Errorf("%d hours are left, want them from the first on", len(hours))
	}
}

func TestARestartOverwritesNoSegment(t *testing.T) {
	dir := t.TempDir()
	fill(t, must(OpenStore(dir)).Of("x"), 1, start, start+day, 60, noisy)
	restarted := must(OpenStore(dir)).Of("x")
	fill(t, restarted, 1, start+day, start+2*day, 60, noisy)
	if steps := read(t, restarted, 0).Steps; len(steps) != 2*1440 {
		t.Errorf("%d steps are left, want those of both days", len(steps))
	}
}
