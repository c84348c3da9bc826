package auto

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/model"
)

func TestEveryFeatureIsWritten(t *testing.T) {
	m := New(model.Env{Calendar: new(calendar.New(time.Minute, time.UTC, nil))})
	for index := range int64(100) {
		m.Observe(index, float64(index%7))
	}
	var o Origin
	var target Target
	o[len(o)-1], target.Features[TargetFeatures-1] = float32(math.NaN()), float32(math.NaN())
	m.DescribeOrigin(&o)
	m.DescribeTarget(&target, 1, 1)
	if last := o[len(o)-1] + target.Features[TargetFeatures-1]; math.IsNaN(float64(last)) {
		t.Error("there are fewer features than OriginFeatures or TargetFeatures")
	}
}
