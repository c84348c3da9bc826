package file

import (
	"regexp"
	"strings"
)

var (
	numberHead = regexp.MustCompile(`^[+-]?\d+$`)
	numberTail = regexp.MustCompile(`^\d+(\.\d+)?$`)
	// The two sides of a comma that marks thousands.
	thousands = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}$`)
	hundreds  = regexp.MustCompile(`^\d{3}(\.\d+)?$`)
)

// checkBareCommas refuses a table without a header in which a comma may stand
// inside a number, as in 1,200. A header would have settled the number of cells.
func (t *table) checkBareCommas() error {
	if t.separator != ',' || t.layout.header >= 0 {
		return nil
	}
	for column := max(t.layout.time, t.layout.clock) + 1; column+1 < len(t.headings); column++ {
		if i := t.firstSplitNumber(column); i >= 0 {
			return lineError(t.line(i), `%.40s,%.40s may be one number or two: put a number with a comma in quotes, or add a header that names each column`,
				t.at(i, column), t.at(i, column+1))
		}
	}
	return nil
}

// firstSplitNumber returns a row in which a column and the next may be one number, or -1.
func (t *table) firstSplitNumber(column int) int {
	narrowest := int32(len(t.headings))
	for i, row := range t.data {
		if t.at(i, column) != "" {
			narrowest = min(narrowest, t.widths[row])
		}
	}
	first, allGrouped := -1, true
	for i, row := range t.data {
		head, tail := t.at(i, column), t.at(i, column+1)
		if tail == "" {
			continue
		}
		longer := t.widths[row] > narrowest
		padded := len(tail) > 1 && tail[0] == '0' && isDigit(tail[1])
		if (longer || padded) && numberHead.MatchString(head) && numberTail.MatchString(tail) {
			return i
		}
		if allGrouped = allGrouped && thousands.MatchString(head) && hundreds.MatchString(tail); first < 0 {
			first = i
		}
	}
	if allGrouped {
		return first
	}
	return -1
}

// checkOtherTimes refuses tables that were pasted side by side, each with times of its own.
func (t *table) checkOtherTimes() error {
	heading := t.headings[t.layout.time]
	for column, other := range t.headings {
		if heading == "" || column == t.layout.time || column == t.layout.clock || !strings.EqualFold(other, heading) {
			continue
		}
		for i := range t.data {
			if cell := t.at(i, column); cell != "" && cell != t.at(i, t.layout.time) {
				return t.cellError(i, column, "differs from the row's other time: join the series by time, or save each on its own")
			}
		}
	}
	return nil
}
