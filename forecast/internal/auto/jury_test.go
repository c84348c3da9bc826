package auto

import (
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Sleeping experts repeat the leader, so it must be one that never sleeps.
func TestOnlyAPlainExpertIsRestoredAsLeader(t *testing.T) {
	cal := calendar.New(time.Minute, time.UTC, nil)
	for leader := -1; leader <= expertCount; leader++ {
		saved, loaded, saver := newJury(&cal, 1), newJury(&cal, 1), codec.Saver(nil)
		saved.leader = leader
		saved.state(saver)
		loader := codec.Loader(saver.Buffer())
		loaded.state(loader)
		if plain := slices.Contains(plainExperts[:], leader); plain != (loader.Err() == nil) || plain && loaded.leader != leader {
			t.Errorf("leader %d came back as %d, with the error %v", leader, loaded.leader, loader.Err())
		}
	}
}
