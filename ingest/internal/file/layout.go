package file

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// sampleRows is how many rows are looked at to find the layout.
const sampleRows = 200

// layout says where things are in a table.
type layout struct {
	separator byte
	// header is a row, or -1; first is the row where the data starts.
	header, first int
	// time is the column of times, and clock the one with the time of day if that stands apart, or -1.
	time, clock int
	// score is higher the surer the column of times is.
	score int
}

var separatorLine = regexp.MustCompile(`(?i)^\s*"?sep=(\\t|[\t -~])"?[,;\t]*\n`)

// separatorsOf returns the separators to try, and the text without its sep= line.
func separatorsOf(text string) ([]byte, string) {
	found := separatorLine.FindStringSubmatch(text)
	if found == nil {
		return []byte("\t;|, "), text
	}
	return []byte(strings.ReplaceAll(found[1], `\t`, "\t")), strings.Repeat("\n", strings.Count(found[0], "\n")) + text[len(found[0]):]
}

// findLayout tries each separator, and returns the text without its sep= line.
func findLayout(text string) (layout, string, error) {
	separators, text := separatorsOf(text)
	var best layout
	var failure error
	for _, separator := range separators {
		// A space also stands inside dates and after numbers, so it is the last resort.
		if separator == ' ' && best.score > 0 {
			break
		}
		sample, err := split(text, separator, sampleRows)
		failure = cmp.Or(failure, err)
		if found := layoutOf(sample); found.score > best.score {
			best = found
		}
	}
	if best.score == 0 {
		return best, text, cmp.Or(failure, explainNoLayout(text, separators[:min(len(separators), 4)]))
	}
	return best, text, nil
}

const timeExamples = "such as 2024-01-31T15:04:05Z, 2024-01-31 15:04 or Unix seconds"

func explainNoLayout(text string, separators []byte) error {
	var widest *sheet
	for _, separator := range separators {
		if sample, _ := split(text, separator, sampleRows); widest == nil || len(sample.cells) > len(widest.cells) {
			widest = sample
		}
	}
	if widest.rows() == 0 {
		return errors.New("the file is empty")
	}
	at := min(1, widest.rows()-1)
	row := widest.row(at)
	switch {
	case widest.rows() == 1 && !startsWithDigit(row[0]):
		return lineError(widest.lines[0], "there is a header, but no data below it")
	case len(widest.cells) == widest.rows():
		return lineError(widest.lines[at], "%.60q is one cell, but a row needs a time and a value, separated by a comma, a semicolon or a tab", row[0])
	}
	return lineError(widest.lines[at], "no time in %.80q: a row needs a value and a time, %s", strings.Join(row, string(widest.separator)), timeExamples)
}

var timeHeading = regexp.MustCompile(`(?i)^[#@_ ]*((date[ _-]?)?time([ _-]?stamp)?|date|day|ts|ds|t|epoch|unix([ _]?time)?|datum|zeit(stempel)?|fecha)([ _](s|ms|utc)| ?[(\[].*)?$`)

// layoutOf takes for the times the column that looks most like them.
func layoutOf(sample *sheet) layout {
	width := 0
	for i := range sample.rows() {
		width = max(width, len(sample.row(i)))
	}
	var best layout
	for column := range width {
		if found := layoutAround(sample, column); found.score > best.score {
			best = found
		}
	}
	return best
}

func layoutAround(sample *sheet, column int) layout {
	l := layout{separator: sample.separator, time: column, clock: -1, header: -1, first: -1}
	var counts [dateText + 1]int
	kinds := make([]timeKind, sample.rows())
	for i := range kinds {
		cell := sample.cell(i, column)
		if len(sample.row(i)) > 1 || l.header >= 0 {
			kinds[i] = kindOf(cell)
			counts[kinds[i]]++
		}
		// Details above a header may hold a date or two.
		if len(sample.row(i)) > 1 && counts[unixNumber]+counts[dateText] <= 2 && timeHeading.MatchString(cell) &&
			(l.header < 0 || len(sample.row(i)) > len(sample.row(l.header)) || counts[unixNumber]+counts[dateText] == 0) {
			l.header = i
		}
	}
	kind := smallNumber
	for _, other := range []timeKind{unixNumber, dateText} {
		if counts[other] >= counts[kind] {
			kind = other
		}
	}
	named := l.header >= 0
	if l.first = slices.Index(kinds[l.header+1:], kind); l.first < 0 {
		return layout{}
	}
	l.first += l.header + 1
	// A row that only looks like data is data with a fault, which must be reported.
	for ; l.first > l.header+1; l.first-- {
		above := sample.row(l.first - 1)
		if len(above) < 2 || (!startsWithDigit(sample.cell(l.first-1, column)) && (!named || !slices.ContainsFunc(above, isPlainNumber))) {
			break
		}
	}
	if !named {
		l.header = unnamedHeader(sample, l)
	}
	if kind == smallNumber && !named && (column > 0 || l.header >= 0 || sample.separator == ' ') {
		return layout{}
	}
	if kind == dateText && !strings.Contains(sample.cell(l.first, column), ":") {
		l.clock = slices.IndexFunc(sample.row(l.first), clockAlone.MatchString)
	}
	// A descriptive name counts for more than one degree of the cells' sureness, and less than two.
	weight := 2 * int(kind)
	if named {
		weight += 3
	}
	l.score = counts[kind] * weight
	return l
}

var (
	clockAlone = regexp.MustCompile(`(?i)^\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|z|utc|[+-][\d:]+)?$`)
	unitCell   = regexp.MustCompile(`^([(\[].*[)\]])?$`)
)

// unnamedHeader finds a header that does not call the times by a known name.
func unnamedHeader(sample *sheet, l layout) int {
	for i := l.first - 1; i >= 0; i-- {
		row := sample.row(i)
		onlyUnits := !slices.ContainsFunc(row, func(cell string) bool { return !unitCell.MatchString(cell) })
		if len(row) >= len(sample.row(l.first)) && !onlyUnits {
			return i
		}
	}
	return -1
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func startsWithDigit(cell string) bool { return cell != "" && isDigit(cell[0]) }
