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
