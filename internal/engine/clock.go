package engine

import (
	"context"
	"fmt"
	"time"
)

// rewind deals with a clock that has gone far back, so that the models have
// taken steps which have not come yet. A model cannot unlearn a step, and the
// source tells which time to believe. If it has data for now and none for those
// steps, they came from a clock that ran ahead, and the forecast starts again.
// Otherwise the models are kept, as stale, until the clock is right.
func (r *runner) rewind(ctx context.Context, due time.Time) error {
	ahead, err := r.live.Read(ctx, r.live.query(r.last, 1))
	if err != nil {
		return err
	}
	if len(ahead) == 0 {
		present, err := r.live.Read(ctx, r.live.query(due, 1))
		if err == nil && len(present) > 0 {
			r.logger.Warn("The clock has gone back and the source agrees with it; relearning from history", "by", r.last.Sub(due))
			r.reset()
			return nil
		}
	}
	return fmt.Errorf("the clock is %s behind the last step; waiting for it", r.last.Sub(due))
}

// reset forgets everything, as if the process had just started without a checkpoint.
func (r *runner) reset() {
	if r.backfill != nil {
		r.backfill.cancel()
	}
	r.release(len(r.members))
	r.members, r.backfill, r.refused, r.overMaxSeries, r.overMemory = nil, nil, nil, 0, 0
	r.last, r.outage, r.nextBackfill = time.Time{}, time.Time{}, time.Time{}
	r.survey, r.settled, r.clockBehind = newSurvey(r), false, false
}
