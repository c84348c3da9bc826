package file

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// plainNumber reads a number as programs write it, NaN and infinities included.
func plainNumber(cell string) (float64, bool) {
	// Up to 15 digits and a power of ten are exact as floats, so their quotient is rounded correctly.
	if len(cell) <= 15 && startsWithDigit(cell) {
		digits, divisor, i := int64(0), int64(0), 0
		for ; i < len(cell); i++ {
			if c := cell[i]; isDigit(c) {
				digits, divisor = digits*10+int64(c-'0'), divisor*10
			} else if c == '.' && divisor == 0 {
				divisor = 1
			} else {
				break
			}
		}
		if i == len(cell) {
			return float64(digits) / float64(max(divisor, 1)), true
		}
	}
	if cell == "" || strings.ContainsAny(cell, "xX_, ") {
		return 0, false
	}
	number, err := strconv.ParseFloat(cell, 64)
	return number, err == nil
}

var absentWords = []string{"", "-", "--", "–", "—", "null", "nil", "none", "undefined", "na", "n/a", "no data", `\n`,
	"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}

func meansAbsent(cell string) bool {
	return cell == "" || (len(cell) < 10 && slices.Contains(absentWords, strings.ToLower(cell)))
}

func isPlainNumber(cell string) bool {
	_, ok := plainNumber(cell)
	return ok
}

func isNumber(cell string) bool {
	if isPlainNumber(cell) {
		return true
	}
	parts, ok := splitNumber(cell)
	_, withPoint := parts.value('.')
	_, withComma := parts.value(',')
	return ok && (withPoint || withComma)
}

// numberParts is a number as people write it, before its decimal mark is known.
type numberParts struct {
	negative bool
	// digits includes points, commas and the spaces between thousands.
	digits, exponent string
	unit             string
	currency         bool
}

var (
	typography = strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'", "μ", "µ")
	// The groups: sign, currency, sign, digits, exponent, and a minus or a unit.
	writtenNumber = regexp.MustCompile(`^([+-]?) ?(\p{Sc}?) ?([+-]?)(∞|[.,]?\d+(?:[.,]\d+|[ ']\d{3})*\.?)([eE][+-]?\d+)? *(-|[\pL\p{Sc}%‰°/][^\d]{0,20})?$`)
)

func splitNumber(cell string) (numberParts, bool) {
	if cell != "" && strings.Trim(cell, "0123456789.,") == "" {
		return numberParts{digits: cell}, true
	}
	if len(cell) > 100 {
		return numberParts{}, false
	}
	cell = typography.Replace(width.Fold.String(cell))
	inner, bracketed := strings.CutPrefix(cell, "(")
	if bracketed {
		if cell, bracketed = strings.CutSuffix(inner, ")"); !bracketed {
			return numberParts{}, false
		}
	}
	m := writtenNumber.FindStringSubmatch(cell)
	if m == nil {
		return numberParts{}, false
	}
	return numberParts{
		negative: bracketed || m[1] == "-" || m[3] == "-" || m[6] == "-",
		currency: m[2] != "",
		digits:   m[4],
		exponent: m[5],
		unit:     strings.TrimPrefix(m[6], "-"),
	}, true
}

// grouped matches thousands, and the Indian groups of two before the last three.
var grouped = regexp.MustCompile(`^[1-9]\d{0,2}(([., ']\d{3})+|(,\d\d)+,\d{3})$`)

// value reads the number, without its unit, given the decimal mark.
func (p numberParts) value(mark byte) (float64, bool) {
	whole, fraction, _ := strings.Cut(p.digits, string(mark))
	if strings.ContainsAny(whole, "., '") {
		if !grouped.MatchString(whole) {
			return 0, false
		}
		whole = strings.Join(strings.FieldsFunc(whole, func(r rune) bool { return r < '0' }), "")
	}
	text := whole + "." + fraction + p.exponent
	if p.digits == "∞" {
		text = "inf"
	}
	number, err := strconv.ParseFloat(text, 64)
	if p.negative {
		number = -number
	}
	return number, err == nil
}

// readNumbers reads a column. Its units are dealt with at the end, when all are known.
func (t *table) readNumbers(column int, mark byte) ([]float64, error) {
	values := make([]float64, len(t.data))
	var units []cellUnit
	for i := range values {
		cell := t.at(i, column)
		if number, ok := plainNumber(cell); ok && (mark == '.' || !strings.Contains(cell, ".")) {
			values[i] = number
			continue
		}
		if meansAbsent(cell) {
			values[i] = absent
			continue
		}
		parts, ok := splitNumber(cell)
		if !ok {
			return nil, t.cellError(i, column, "is not a number")
		}
		if values[i], ok = parts.value(mark); !ok {
			return nil, t.cellError(i, column, "is not a number with the decimal mark "+strconv.Quote(string(mark))+" of the others")
		}
		multiplier, unit := cutMultiplier(parts.unit, parts.currency)
		if values[i] = scale(values[i], multiplier); unit != "" {
			units = append(units, cellUnit{row: i, name: unit})
		}
	}
	return values, t.applyUnits(column, values, units)
}

func (t *table) cellError(i, column int, problem string) error {
	heading := "column " + strconv.Itoa(column+1)
	if t.headings[column] != "" {
		heading = "column " + strconv.Quote(t.headings[column])
	}
	return lineError(t.line(i), "%.60q in %.100s %s", t.at(i, column), heading, problem)
}
