package file

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// timeKind is what a cell may be as a time, from the least sure to the surest.
type timeKind int

const (
	notTime timeKind = iota
	smallNumber
	unixNumber
	dateText
)

// Unix times are told from counts of seconds by being after March 1973.
const earliestUnix = 1e8

func kindOf(cell string) timeKind {
	if number, ok := timeNumber(cell); ok && number >= earliestUnix {
		return unixNumber
	} else if ok {
		return smallNumber
	}
	for _, order := range []string{dayFirst, monthFirst} {
		if _, _, ok := (&dateParser{order: order}).parse(cell); ok {
			return dateText
		}
	}
	return notTime
}

// timeNumber reads a time that is a number, which a spreadsheet may have formatted like any other.
func timeNumber(cell string) (float64, bool) {
	if number, ok := plainNumber(cell); ok {
		return number, number >= 0 && number < 1e20
	}
	parts, ok := splitNumber(cell)
	if !ok || parts.unit != "" || parts.negative {
		return 0, false
	}
	mark := markShownBy(parts.digits)
	if mark == 0 {
		mark = parts.digits[max(strings.LastIndexAny(parts.digits, ".,"), 0)]
	}
	number, ok := parts.value(mark)
	return number, ok && number < 1e20
}

// stamps are the times of a table's rows, as in a block.
type stamps struct {
	times []int64
	local []bool
}

func (t *table) timeCell(i int) string {
	if t.layout.clock >= 0 {
		return t.at(i, t.layout.time) + " " + t.at(i, t.layout.clock)
	}
	return t.at(i, t.layout.time)
}

func (t *table) notATime(i int) error {
	return lineError(t.line(i), "%.60q is not a time like the others, %s", t.timeCell(i), timeExamples)
}

var compactDate = regexp.MustCompile(`^(19[7-9]|20\d)\d(0[1-9]|1[0-2])[0-3]\d(([01]\d|2[0-3])[0-5]\d([0-5]\d)?)?$`)

func (t *table) readTimes() (stamps, error) {
	first, middle, last := t.timeCell(0), t.timeCell(len(t.data)/2), t.timeCell(len(t.data)-1)
	kind := kindOf(middle)
	if kind == notTime {
		kind = kindOf(first)
	}
	if kind == dateText || (compactDate.MatchString(first) && compactDate.MatchString(middle) && compactDate.MatchString(last)) {
		return t.readDates()
	}
	if t.hasSerialDays() {
		return t.readSerialDays()
	}
	times := make([]int64, len(t.data))
	for i := range times {
		number, ok := timeNumber(t.timeCell(i))
		if !ok || (number >= earliestUnix) != (kind == unixNumber) {
			return stamps{}, t.notATime(i)
		}
		times[i] = unixMilliseconds(number)
	}
	return stamps{times: times}, nil
}

// unixMilliseconds tells seconds, milliseconds, microseconds and nanoseconds by their size.
func unixMilliseconds(number float64) int64 {
	switch {
	case number < 1e11:
		number *= 1e3
	case number >= 1e17:
		number /= 1e6
	case number >= 1e14:
		number /= 1e3
	}
	return int64(number + 0.5)
}

// A spreadsheet's numbers for 1970 and 2100.
const serialEpoch, serialEnd = 25569, 73051

// hasSerialDays tells a spreadsheet's count of days from a count of seconds that starts at some 40,000.
func (t *table) hasSerialDays() bool {
	first, _ := timeNumber(t.timeCell(0))
	last, _ := timeNumber(t.timeCell(len(t.data) - 1))
	return min(first, last) > serialEpoch && max(first, last) < serialEnd && math.Abs(last-first) <= 7*float64(len(t.data))
}

func (t *table) readSerialDays() (stamps, error) {
	s := stamps{times: make([]int64, len(t.data)), local: slices.Repeat([]bool{true}, len(t.data))}
	for i := range s.times {
		days, ok := timeNumber(t.timeCell(i))
		if !ok || days < serialEpoch || days > serialEnd {
			return stamps{}, t.notATime(i)
		}
		s.times[i] = serialMilliseconds(days)
	}
	return s, nil
}

// serialMilliseconds rounds to a second: five decimals of a day, as often saved, are good to that.
func serialMilliseconds(days float64) int64 {
	return int64(math.Round((days-serialEpoch)*day/second)) * second
}

// readDates reads 01/02/2024 both ways, and takes the one that the rest of the file bears out.
func (t *table) readDates() (stamps, error) {
	if t.options.DateOrder != "" {
		s, _, err := t.readDatesIn(t.options.DateOrder)
		return s, err
	}
	byDay, matters, dayErr := t.readDatesIn(dayFirst)
	if !matters {
		return byDay, dayErr
	}
	byMonth, _, monthErr := t.readDatesIn(monthFirst)
	switch {
	case dayErr != nil && len(byDay.times) >= len(byMonth.times):
		return byDay, dayErr
	case dayErr != nil:
		return byMonth, monthErr
	// Nobody writes the month first with points.
	case monthErr != nil || dottedDate.MatchString(t.timeCell(0)) || slices.Equal(byDay.times, byMonth.times):
		return byDay, nil
	}
	// Read the wrong way, times that run through midnight leap by a month.
	switch dayGap, monthGap := longestGap(byDay.times), longestGap(byMonth.times); {
	case t.sparse:
	case dayGap < day && monthGap > 20*day:
		return byDay, nil
	case monthGap < day && dayGap > 20*day:
		return byMonth, nil
	}
	i := 0
	for byDay.times[i] == byMonth.times[i] {
		i++
	}
	return stamps{}, lineError(t.line(i), "%q may have the day or the month first, and no other row shows which: pass --input.date-order=%s or %s",
		t.timeCell(i), dayFirst, monthFirst)
}

var dottedDate = regexp.MustCompile(`^\d\d?\. ?\d\d?\.`)

// readDatesIn also says whether the order mattered. With an error, it returns the times before it.
func (t *table) readDatesIn(order string) (stamps, bool, error) {
	dates := dateParser{order: order, zone: t.options.Location}
	s := stamps{times: make([]int64, 0, len(t.data)), local: make([]bool, 0, len(t.data))}
	for i := range t.data {
		milliseconds, local, ok := dates.parse(t.timeCell(i))
		if !ok {
			if dates.unknownZone != "" {
				return s, false, lineError(t.line(i), "the zone %q is not one of %s: set --timezone to the file's zone", dates.unknownZone, t.options.Location)
			}
			return s, dates.usedOrder, t.notATime(i)
		}
		s.times, s.local = append(s.times, milliseconds), append(s.local, local)
	}
	return s, dates.usedOrder, nil
}

func longestGap(times []int64) (longest int64) {
	sorted := slices.Sorted(slices.Values(times))
	for i := 1; i < len(sorted); i++ {
		longest = max(longest, sorted[i]-sorted[i-1])
	}
	return longest
}

// cutInt cuts up to most digits off a text.
func cutInt(text string, most int) (number int, rest string, ok bool) {
	end := 0
	for end < min(len(text), most) && isDigit(text[end]) {
		end++
	}
	number, err := strconv.Atoi(text[:end])
	return number, text[end:], err == nil
}
