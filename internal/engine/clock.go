package engine

import (
	"context"
	"errors"
	"fmt"
	"time"
)

var errClockRanAhead = errors.New("the last steps came from a clock that ran ahead")

// checkClock deals with a clock that has gone far back, so that the models have
// taken steps which have not come yet. A model cannot unlearn a step, and the
// source tells which time to believe. If it has data for now and none for those
// steps, the error is errClockRanAhead, and the forecast must start again.
// Otherwise the models are kept, as stale, until the clock is right.
func (f *follower) checkClock(ctx context.Context, due time.Time) error {
	last := f.seriesSet.last
	ahead, err := f.reader.Read(ctx, f.reader.query(last, 1))
	if err != nil {
		return err
	}
	if len(ahead) == 0 {
		present, err := f.reader.Read(ctx, f.reader.query(due, 1))
		if err == nil && len(present) > 0 {
			f.logger.Warn("The clock has gone back and the source agrees with it; relearning from history", "by", last.Sub(due))
			return errClockRanAhead
		}
	}
	return fmt.Errorf("the clock is %s behind the last step; waiting for it", last.Sub(due))
}
