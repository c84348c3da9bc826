package calendar

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	monday   = 19723 // 1 January 2024
	thursday = Weekdays(1 << time.Thursday)
	friday   = Weekdays(1 << time.Friday)
	saturday = Weekdays(1 << time.Saturday)
	sunday   = Weekdays(1 << time.Sunday)
)

// load returns the factor of a day, which counts from the first.
type load func(day int, weekday time.Weekday) float64

func scaledOn(days Weekdays, factor float64) load {
	return func(_ int, weekday time.Weekday) float64 {
		if days.Has(weekday) {
			return factor
		}
		return 1
	}
}

// learn shows hourly samples of a daily wave whose days differ by 3%.
func learn(c *Calendar, seed uint64, days int, factor load, afterDay func(day int)) {
	random, first := rand.New(rand.NewPCG(seed, 1)), monday+int64(seed%7)
	for day := range days {
		level := factor(day, WeekdayOf(first+int64(day))) * (1 + 0.03*random.NormFloat64())
		for hour := range int64(24) {
			c.Observe((first+int64(day))*24+hour, level*(100-50*math.Cos(float64(hour)*math.Pi/12)))
		}
		afterDay(day)
	}
}

func TestTheWeekendIsLearnt(t *testing.T) {
	for name, test := range map[string]struct {
		load load
		want Weekdays
		from int // the day from which it must be right
	}{
		"the usual":           {scaledOn(usualWeekend, 0.6), usualWeekend, 0},
		"the usual, but busy": {scaledOn(usualWeekend, 1.5), usualWeekend, 0},
		"Friday and Saturday": {scaledOn(friday|saturday, 0.4), friday | saturday, 8},
		"a slight one":        {scaledOn(friday|saturday, 0.8), friday | saturday, 21},
		"a busy one":          {scaledOn(thursday|friday, 2), thursday | friday, 14},
		"Friday and Sunday":   {scaledOn(friday|sunday, 0.4), friday | sunday, 14},
		"Sunday alone":        {scaledOn(sunday, 0.3), sunday, 21},
		"Friday alone":        {scaledOn(friday, 0), friday, 21},
		"three days":          {scaledOn(friday|usualWeekend, 0.4), friday | usualWeekend, 14},
		"growth": {func(day int, weekday time.Weekday) float64 {
			return (1 + 0.04*float64(day)) * scaledOn(friday|saturday, 0.5)(day, weekday)
		}, friday | saturday, 21},
		"an outage": {func(day int, weekday time.Weekday) float64 {
			if day == 17 || day == 18 {
				return 0
			}
			return scaledOn(usualWeekend, 0.6)(day, weekday)
		}, usualWeekend, 0},
		"a move": {func(day int, weekday time.Weekday) float64 {
			if day < 21 {
				return scaledOn(friday|saturday, 0.5)(day, weekday)
			}
			return scaledOn(usualWeekend, 0.5)(day, weekday)
		}, usualWeekend, 45},
	} {
		for seed := range uint64(14) {
			c, failed := New(time.Hour, time.UTC, nil), false
			learn(&c, seed, 70, test.load, func(day int) {
				if day >= test.from && c.Weekend() != test.want && !failed {
					t.Errorf("%s, seed %d: on day %d the weekend is %07b, not %07b", name, seed, day, c.Weekend(), test.want)
					failed = true
				}
			})
		}
	}
}

func TestDaysThatAreAlikeHaveNoWeekend(t *testing.T) {
	for name, factor := range map[string]load{
		"flat":         scaledOn(0, 1),
		"a ramp":       func(day int, _ time.Weekday) float64 { return 1 + 0.1*float64(day) },
		"a weekly job": scaledOn(thursday, 2),
	} {
		var days, wrong float64
		for seed := range uint64(28) {
			c := New(time.Hour, time.UTC, nil)
			learn(&c, seed, 100, factor, func(day int) {
				if day >= 28 {
					days++
					wrong += float64(min(c.Weekend(), 1))
				}
			})
		}
		if wrong > 0.1*days {
			t.Errorf("%s has a weekend on %.0f%% of days", name, 100*wrong/days)
		}
	}
}

func TestALearntWeekendIsSavedAndGivesHolidaysTheirWeekday(t *testing.T) {
	holidays := []time.Time{time.Date(2024, 4, 30, 0, 0, 0, 0, time.UTC)}
	learnt, loaded := New(time.Hour, time.UTC, holidays), New(time.Hour, time.UTC, holidays)
	learn(&learnt, 0, 20, scaledOn(friday|saturday, 0.3), func(int) {})
	saver := codec.Saver(nil)
	learnt.State(saver)
	loader := codec.Loader(saver.Buffer())
	if loaded.State(loader); loader.Err() != nil || loaded.recent != learnt.recent || len(saver.Buffer()) > 200 {
		t.Fatalf("%d bytes load as %+v: %v", len(saver.Buffer()), loaded.recent, loader.Err())
	}
	if got := loaded.At(holidays[0].Unix() / Hour); got.Weekday != time.Saturday || !got.Weekend() {
		t.Errorf("the holiday is %+v", got)
	}
	if !loaded.At((monday+4)*24).Weekend() || loaded.At((monday+6)*24).Weekend() {
		t.Errorf("the weekend is %07b", loaded.Weekend())
	}
}

func TestMonthDay(t *testing.T) {
	date := func(text string) time.Time {
		parsed, err := time.Parse(time.DateOnly, text)
		if err != nil {
			t.Fatal(err)
		}
		return parsed
	}
	c := New(time.Hour, time.UTC, []time.Time{date("2024-01-01")})
	for _, test := range []struct {
		date    string
		weekend Weekdays
		want    MonthDay
	}{
		{"2024-01-01", usualWeekend, MonthDay{648, 1, 30, false, false}},
		{"2024-01-02", usualWeekend, MonthDay{648, 2, 29, true, false}},
		{"2024-02-29", usualWeekend, MonthDay{649, 29, 0, false, true}},
		{"2024-03-29", usualWeekend, MonthDay{650, 29, 2, false, true}},
		{"2024-03-29", friday | saturday, MonthDay{650, 29, 2, false, false}},
		{"2024-03-31", friday | saturday, MonthDay{650, 31, 0, false, true}},
		{"2024-06-03", 0, MonthDay{653, 3, 27, true, false}},
	} {
		c.weekend = test.weekend
		if got := c.MonthDay(date(test.date).Unix() / Day); got != test.want {
			t.Errorf("%s with the weekend %07b is %+v, not %+v", test.date, test.weekend, got, test.want)
		}
	}
}

func TestClockChange(t *testing.T) {
	zone, err := time.LoadLocation("Australia/Lord_Howe")
	if err != nil {
		t.Fatal(err)
	}
	c := New(time.Hour, zone, nil)
	if got := c.ClockChange(monday*24, (monday+180)*24); got != -Hour/2 {
		t.Errorf("the clocks went forward by %d s", got)
	}
}
