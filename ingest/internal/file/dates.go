package file

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The orders of a date whose year comes last.
const (
	dayFirst   = "dmy"
	monthFirst = "mdy"
)

const longestDate = 100

// dateParser reads dates by their parts, since the spellings are too many for a list of layouts.
type dateParser struct {
	order string
	// zone explains abbreviations such as CEST. If nil, any will do.
	zone *time.Location

	usedOrder   bool
	unknownZone string
	// Most rows have the date of the row before.
	lastDate     string
	lastMidnight int64
}

var (
	compactTime  = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d)?(Z|[+-]\d{4})?)?$`)
	trailingYear = regexp.MustCompile(`^(.*) (\d{4})$`)
)

// parse returns Unix milliseconds; for a local time, as if its zone were UTC.
func (p *dateParser) parse(cell string) (milliseconds int64, local, ok bool) {
	if len(cell) < 6 || len(cell) > longestDate {
		return 0, false, false
	}
	date, clock := cutClock(cell)
	if clock == "" {
		if m := compactTime.FindStringSubmatch(cell); m != nil {
			date, clock = m[1]+"-"+m[2]+"-"+m[3], (m[4] + "00")[:2]+":"+(m[5] + "00")[:2]+":"+(m[6] + "00")[:2]+m[7]
		}
	} else if len(clock) > 5 && clock[len(clock)-5] == ' ' {
		// As the date command prints it: Wed Jan 31 15:04:05 UTC 2024.
		if m := trailingYear.FindStringSubmatch(clock); m != nil {
			date, clock = date+m[2], m[1]
		}
	}
	if date != p.lastDate || date == "" {
		midnight, ok := p.parseDate(date)
		if !ok {
			return 0, false, false
		}
		p.lastDate, p.lastMidnight = date, midnight
	}
	if clock == "" {
		return p.lastMidnight, true, true
	}
	sinceMidnight, zone, ok := parseClock(clock)
	if wall := p.lastMidnight + sinceMidnight; ok && zone != "" {
		offset, ok := p.parseZone(zone, wall)
		return wall - offset, false, ok
	}
	return p.lastMidnight + sinceMidnight, true, ok
}

// cutClock splits before the hour: the first one or two digits before a colon.
func cutClock(cell string) (date, clock string) {
	digits := 0
	for i := range len(cell) {
		switch {
		case isDigit(cell[i]):
			digits++
		case cell[i] == ':' && (digits == 1 || digits == 2):
			return cell[:i-digits], cell[i-digits:]
		default:
			digits = 0
		}
	}
	return cell, ""
}

var (
	dateToken = regexp.MustCompile(`\d+|\pL+`)
	months    = strings.Fields("january february march april may june july august september october november december")
	weekdays  = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
	fillers   = strings.Fields("t at of st nd rd th 年 月 日")
)

func indexOfName(names []string, word string) int {
	return slices.IndexFunc(names, func(name string) bool { return len(word) >= 3 && strings.HasPrefix(name, word) })
}

func (p *dateParser) parseDate(text string) (midnight int64, ok bool) {
	var numbers []string
	namedMonth := 0
	for _, token := range dateToken.FindAllString(strings.ToLower(text), -1) {
		switch month := indexOfName(months, token) + 1; {
		case isDigit(token[0]):
			numbers = append(numbers, token)
		case month > 0 && namedMonth == 0:
			namedMonth = month
		case indexOfName(weekdays, token) < 0 && !slices.Contains(fillers, token):
			return 0, false
		}
	}
	if namedMonth > 0 && len(numbers) == 2 {
		numbers = slices.Insert(numbers, 1, strconv.Itoa(namedMonth))
	} else if namedMonth > 0 || len(numbers) != 3 {
		return 0, false
	}
	switch {
	case len(numbers[0]) == 4:
		return midnightOf(numbers[0], numbers[1], numbers[2])
	case namedMonth == 0:
		if p.usedOrder = true; p.order == monthFirst {
			return midnightOf(numbers[2], numbers[0], numbers[1])
		}
	}
	return midnightOf(numbers[2], numbers[1], numbers[0])
}

func midnightOf(yearText, monthText, dayText string) (int64, bool) {
	if (len(yearText) != 2 && len(yearText) != 4) || len(monthText) > 2 || len(dayText) > 2 {
		return 0, false
	}
	year, _, _ := cutInt(yearText, 4)
	month, _, _ := cutInt(monthText, 2)
	dayOfMonth, _, _ := cutInt(dayText, 2)
	if len(yearText) == 2 {
		year = 1970 + (year+30)%100
	}
	date := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	return date.UnixMilli(), year >= 1900 && int(date.Month()) == month && date.Day() == dayOfMonth
}

var meridiem = regexp.MustCompile(`(?i)^([ap])\.?m\b\.?\s*`)

// parseClock reads 15:04, 15:04:05.000 or 3:04 PM, and returns what follows.
func parseClock(text string) (milliseconds int64, rest string, ok bool) {
	hours, text, _ := cutInt(text, 2)
	minutes, text, ok := cutInt(strings.TrimPrefix(text, ":"), 2)
	seconds, fraction := 0, 0
	if after, found := strings.CutPrefix(text, ":"); found && ok {
		seconds, text, ok = cutInt(after, 2)
	}
	if len(text) > 1 && (text[0] == '.' || text[0] == ',') && isDigit(text[1]) {
		text = text[1:]
		for scale := 100; startsWithDigit(text); scale /= 10 {
			fraction, text = fraction+scale*int(text[0]-'0'), text[1:]
		}
	}
	if text = strings.TrimSpace(text); len(text) > 1 && text[0] >= 'A' {
		if m := meridiem.FindStringSubmatch(text); m != nil {
			ok = ok && hours <= 12
			if hours, text = hours%12, text[len(m[0]):]; strings.EqualFold(m[1], "p") {
				hours += 12
			}
		}
	}
	milliseconds = int64(hours*hour + minutes*minute + seconds*second + fraction)
	return milliseconds, text, ok && milliseconds <= day && minutes < 60 && seconds <= 60
}

// parseZone returns the offset that follows a wall time: Z, +01:00, GMT+0100 (CET) or CEST.
func (p *dateParser) parseZone(text string, wall int64) (offset int64, ok bool) {
	text = strings.TrimPrefix(strings.TrimPrefix(text, "UTC"), "GMT")
	if text == "" || text == "Z" || text == "z" {
		return 0, true
	}
	if text[0] != '+' && text[0] != '-' {
		return p.namedZone(text, wall)
	}
	hours, rest, ok := cutInt(text[1:], 2)
	minutes := 0
	if rest = strings.TrimPrefix(rest, ":"); startsWithDigit(rest) {
		minutes, rest, _ = cutInt(rest, 2)
	}
	if offset = int64(hours*hour + minutes*minute); text[0] == '-' {
		offset = -offset
	}
	return offset, ok && hours <= 14 && minutes < 60 && (rest == "" || rest[0] == ' ' || rest[0] == '[')
}

var abbreviation = regexp.MustCompile(`^[A-Z]{3,5}$`)

// namedZone trusts an abbreviation only in the configured zone: CST and IST each name several.
func (p *dateParser) namedZone(name string, wall int64) (offset int64, ok bool) {
	if ok := abbreviation.MatchString(name); !ok || p.zone == nil {
		return 0, ok
	}
	for _, near := range []int64{wall - day, wall + day} {
		if known, seconds := time.UnixMilli(near).In(p.zone).Zone(); known == name {
			return int64(seconds) * second, true
		}
	}
	p.unknownZone = name
	return 0, false
}
