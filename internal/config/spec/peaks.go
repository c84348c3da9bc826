package spec

import (
	"fmt"
	"time"
)

// PeakWindow checks the time within which a peak is forecast.
func PeakWindow(window time.Duration) error {
	return require(day <= window && window <= 366*day, "must be from 1d to 366d")
}

// Days spells a window in days if it is whole days, as 7d rather than 1w, and else in hours, minutes or seconds.
func Days(window time.Duration) string {
	for i, unit := range []time.Duration{day, time.Hour, time.Minute} {
		if window%unit == 0 {
			return fmt.Sprintf("%d%c", int64(window/unit), "dhm"[i])
		}
	}
	return fmt.Sprintf("%gs", window.Seconds())
}
