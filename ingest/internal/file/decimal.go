package file

import (
	"cmp"
	"strings"
)

// markShownBy returns the decimal mark that a number proves, or 0. 1,234 proves none.
func markShownBy(digits string) byte {
	last := strings.LastIndexAny(digits, ".,")
	if last < 0 {
		return 0
	}
	mark := digits[last]
	switch {
	case strings.IndexByte(digits, mark) != last:
		return otherMark(mark)
	case len(digits)-last == 4 && last >= 1 && last <= 3 && digits[0] != '0' && !strings.ContainsAny(digits[:last], "., '"):
		return 0
	}
	return mark
}

func otherMark(mark byte) byte {
	if mark == '.' {
		return ','
	}
	return '.'
}

// markSigns is what a column shows of its decimal mark.
type markSigns struct {
	proven byte
	// unsure is the point or comma of the first cell like 1,234, which is in row unsureRow.
	unsure    byte
	unsureRow int
	// whole is set by a number with no mark, beside which 1,234 is likely whole too.
	whole bool
}

func (t *table) markSigns(column int) markSigns {
	var signs markSigns
	const enough = 5
	var votes [256]int
	for i := 0; i < len(t.data) && votes[signs.proven] < enough; i++ {
		cell := t.at(i, column)
		if strings.IndexByte(cell, '.') < 0 && strings.IndexByte(cell, ',') < 0 {
			signs.whole = signs.whole || (startsWithDigit(cell) && cell != "0")
			continue
		}
		parts, _ := splitNumber(cell)
		mark, at := markShownBy(parts.digits), strings.IndexAny(parts.digits, ".,")
		if mark == 0 && at >= 0 && parts.exponent != "" {
			mark = parts.digits[at]
		}
		if mark != 0 {
			if votes[mark]++; votes[mark] > votes[signs.proven] {
				signs.proven = mark
			}
		} else if at >= 0 && signs.unsure == 0 {
			signs.unsure, signs.unsureRow = parts.digits[at], i
		}
	}
	return signs
}

// decimalMarks finds the mark of each column: from its cells, else from the
// other columns, else from what goes with the separator.
func (t *table) decimalMarks(columns []int) ([]byte, error) {
	marks := make([]byte, len(columns))
	signs := make([]markSigns, len(columns))
	var anyProven byte
	for i, column := range columns {
		if t.options.Decimal != "" {
			signs[i].proven = t.options.Decimal[0]
		} else {
			signs[i] = t.markSigns(column)
		}
		anyProven = cmp.Or(anyProven, signs[i].proven)
	}
	for i, s := range signs {
		if marks[i] = cmp.Or(s.proven, anyProven, customaryMark(t.separator, s)); marks[i] == 0 {
			return nil, t.cellError(s.unsureRow, columns[i],
				"may have decimals or thousands, and no other cell shows which: pass --input.decimal=. or --input.decimal=, to name the decimal mark")
		}
	}
	return marks, nil
}

func customaryMark(separator byte, signs markSigns) byte {
	switch {
	case signs.unsure == 0 || separator == ',':
		return '.'
	case signs.whole:
		return 0
	case separator == ';' && signs.unsure == ',', separator != ';' && signs.unsure == '.':
		return signs.unsure
	}
	return 0
}
