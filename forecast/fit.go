package forecast

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/promcast/promcast/forecast/internal/model"
)

// Fit is training that a Series has asked for. It owns a copy of its data, so
// the Series can go on stepping while it runs.
type Fit struct {
	work          model.Fit
	err           error
	started, done atomic.Bool
}

// Run trains, on any goroutine. The first Step after it returns adopts the
// outcome; after an error the last good model stays. Run it once, even if only
// with a cancelled context: until then the Series asks for no other Fit.
func (f *Fit) Run(ctx context.Context) (err error) {
	if f.started.Swap(true) {
		return errors.New("this fit has been run before")
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("training panicked: %v", cause)
		}
		f.err = err
		f.done.Store(true)
	}()
	if err := ctx.Err(); err != nil {
		return err
	}
	return f.work.Run(ctx)
}

// DueFit returns the training that is due after a Step, or nil.
func (s *Series) DueFit() *Fit {
	if s.fit != nil || s.index < 0 {
		return nil
	}
	var work model.Fit
	if s.prefilter != nil {
		work = s.prefilter.Fit()
	}
	if work == nil {
		work = s.model.Fit()
	}
	if work != nil {
		s.fit = &Fit{work: work}
	}
	return s.fit
}

// Replay is Step for history: it runs each Fit itself, with a lag of one step,
// so that the outcome does not depend on how long training takes.
func (s *Series) Replay(t time.Time, value float64) (Result, error) {
	s.runDueFit()
	return s.Step(t, value)
}

func (s *Series) runDueFit() {
	if fit := s.DueFit(); fit != nil {
		_ = fit.Run(context.Background()) // the model is told, and keeps its last good parameters
	}
}

func (s *Series) adoptFit() {
	if s.fit != nil && s.fit.done.Load() {
		s.fit.work.Finish(s.fit.err)
		s.fit = nil
	}
}
