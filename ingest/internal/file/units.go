package file

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// cellUnit is the unit after the number in a row.
type cellUnit struct {
	row  int
	name string
}

// multipliers are Grafana's short forms of large counts.
var multipliers = map[string]float64{
	"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "G": 1e9, "B": 1e9, "Bil": 1e9, "T": 1e12, "Tri": 1e12, "Quadr": 1e15,
}

// cutMultiplier takes the K off "K" or "K req/s". A B alone is bytes, but for money.
func cutMultiplier(unit string, currency bool) (float64, string) {
	word, rest, _ := strings.Cut(unit, " ")
	if multiplier, ok := multipliers[word]; ok && (unit != "B" || currency) {
		return multiplier, rest
	}
	return 1, unit
}

var (
	inSeconds = map[string]float64{
		"ns": 1e-9, "µs": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600, "hour": 3600,
		"d": 86400, "day": 86400, "week": 7 * 86400, "year": 365 * 86400,
	}
	prefixes = map[string]float64{
		"n": 1e-9, "µ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15,
		"Ki": 1 << 10, "Mi": 1 << 20, "Gi": 1 << 30, "Ti": 1 << 40, "Pi": 1 << 50,
	}
	prefixedUnits = strings.Fields("B b B/s b/s Bps bps bit bit/s p/s ops ops/s iops rps req/s W Wh J Hz V A")
)

// baseUnit returns what a unit is a multiple of.
func baseUnit(unit string) (factor float64, base string) {
	for _, name := range []string{unit, strings.TrimSuffix(unit, "s")} {
		if factor, ok := inSeconds[name]; ok {
			return factor, "s"
		}
	}
	for _, base := range prefixedUnits {
		if prefix, found := strings.CutSuffix(unit, base); found && prefixes[prefix] != 0 {
			return prefixes[prefix], base
		}
	}
	return 1, unit
}

// applyUnits leaves a column in one unit as it is written, and brings one that
// changes, as Grafana's do from ms to s, to the base unit.
func (t *table) applyUnits(column int, values []float64, units []cellUnit) error {
	if len(units) == 0 {
		return nil
	}
	first := units[0]
	if bare := firstWithoutUnit(values, units); bare >= 0 {
		return t.cellError(first.row, column, fmt.Sprintf("has a unit, but the number on line %d has none", t.line(bare)))
	}
	if !slices.ContainsFunc(units, func(u cellUnit) bool { return u.name != first.name }) {
		return nil
	}
	_, want := baseUnit(first.name)
	for _, unit := range units {
		factor, base := baseUnit(unit.name)
		if base != want {
			return t.cellError(unit.row, column, fmt.Sprintf("cannot be compared with the %q on line %d", first.name, t.line(first.row)))
		}
		values[unit.row] = scale(values[unit.row], factor)
	}
	return nil
}

// firstWithoutUnit returns a row whose value would depend on its unit and has none, or -1.
func firstWithoutUnit(values []float64, units []cellUnit) int {
	for row, v := range values {
		if len(units) > 0 && units[0].row == row {
			units = units[1:]
		} else if v != 0 && !math.IsNaN(v) && !math.IsInf(v, 0) {
			return row
		}
	}
	return -1
}

// scale multiplies as on paper, so that 1.1 K is 1100 and not 1100.0000000000002.
func scale(v, factor float64) float64 {
	if factor == 1 {
		return v
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v*factor, 'g', 15, 64), 64)
	return rounded
}
