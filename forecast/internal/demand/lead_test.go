package demand

import (
	"testing"

	"github.com/promcast/promcast/forecast/internal/bands"
)

// No order can serve load that comes before its replicas are ready.
func TestOnlyLoadAfterTheLeadTimeIsJudged(t *testing.T) {
	for age, judged := range map[int64]bool{4: false, 5: true} {
		c := newCheck(5, 0)
		c.run(0, week, func(index int64) (float64, *bands.Band) {
			if index%c.period == c.window-1+age {
				return 300, normal(100, 1)
			}
			return 100, normal(100, 1)
		})
		if got := c.overloads[live]; (got > 0) != judged {
			t.Errorf("a spike %d steps after the orders gives %g overloads", age, got)
		}
	}
}
