package ledger

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

func TestEachForecastComesDueOnceAndOnTime(t *testing.T) {
	for _, ahead := range []int{1, 2, 5, 15, 60, 61, 1440} {
		l, due := New(ahead, 1), 0
		for index := range int64(5000) {
			if origin, _ := l.Due(index); !math.IsNaN(origin) {
				if due++; int64(origin)+int64(ahead) != index {
					t.Fatalf("%d ahead: the forecast of step %v came due at %d", ahead, origin, index)
				}
			}
			if l.Issuing() && index < 3000 {
				l.Issue(float64(index))
			}
		}
		if want := (3000 + l.Stride() - 1) / l.Stride(); due != want || len(l.values) > mostOpen {
			t.Errorf("%d ahead: %d of %d came due, in %d entries", ahead, due, want, len(l.values))
		}
	}
}

func TestTheScheduleDoesNotDependOnWhereItStarts(t *testing.T) {
	for _, ahead := range []int{1, 15, 1440} {
		counted := New(ahead, 1)
		for index := range int64(3000) {
			fresh := New(ahead, 1)
			counted.Due(index)
			fresh.Due(index)
			if counted.now != fresh.now || counted.origin != fresh.origin {
				t.Fatalf("%d ahead, at step %d: counted on to %v and %v, but started at %v and %v", ahead, index, counted.now, counted.origin, fresh.now, fresh.origin)
			}
		}
	}
}

// Saved states are laid out by these.
func TestAnchors(t *testing.T) {
	for step, want := range map[time.Duration]Horizons{
		time.Minute:     {1, 2, 5, 15, 60, 180, 720, 1440},
		5 * time.Minute: {1, 2, 3, 6, 12, 36, 72, 144, 288},
		time.Hour:       {1, 2, 3, 6, 12, 24},
	} {
		cal := calendar.New(step, time.UTC, nil)
		if got := NewHorizons(&cal, cal.Steps(calendar.Day)); !slices.Equal(got, want) {
			t.Errorf("at %v: got %v, want %v", step, got, want)
		}
	}
	if below, towards := (Horizons{1, 15, 60}).Around(30); below != 1 || math.Abs(towards-0.5) > 0.01 {
		t.Errorf("30 lies %v past horizon %d, want half past horizon 1", towards, below)
	}
}
