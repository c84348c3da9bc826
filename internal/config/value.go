package config

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
	"github.com/prometheus/common/model"
	"go.yaml.in/yaml/v3"
)

// origin is the file or the flag that a value came from.
type origin struct {
	file, dir, flag string
	// team is set for text that the platform did not write.
	team *Team
	// lineless is set for text whose lines no person has seen.
	lineless bool
}

// value is a setting as the user wrote it, which knows where it stands.
type value struct {
	node *yaml.Node
	key  string // dotted, as in scaling.lead_time
	from *origin
	// inherited marks a value from the defaults block.
	inherited bool
}

// at returns another node of the same setting, following an alias.
func (v value) at(node *yaml.Node) value {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	v.node = node
	return v
}

func (v value) errorf(format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	switch {
	case v.from.flag != "":
		return fmt.Errorf("--%s: %w", v.from.flag, err)
	case v.node.Line == 0:
		return err
	case v.key != "":
		err = fmt.Errorf("%s: %w", v.key, err)
	}
	if v.from.lineless {
		return err
	}
	if v.from.file == "" {
		return fmt.Errorf("line %d: %w", v.node.Line, err)
	}
	return fmt.Errorf("%s: line %d: %w", v.from.file, v.node.Line, err)
}

func (v value) isNull() bool {
	return v.node.Kind == yaml.ScalarNode && v.node.ShortTag() == "!!null"
}

// items lists a sequence. Anything else is a list of one.
func (v value) items() []value {
	if v.node.Kind != yaml.SequenceNode {
		return []value{v}
	}
	items := make([]value, len(v.node.Content))
	for i, node := range v.node.Content {
		items[i] = v.at(node)
	}
	return items
}

// list parses each of up to most items.
func list[T any](v value, most int, parse func(value) (T, error)) ([]T, error) {
	items := v.items()
	if len(items) > most {
		return nil, v.errorf("%d items are more than the limit of %d", len(items), most)
	}
	var parsed []T
	for _, item := range items {
		one, err := parse(item)
		if err != nil {
			return nil, err
		}
		parsed = append(parsed, one)
	}
	return parsed, nil
}

func (v value) text() (string, error) {
	if v.node.Kind != yaml.ScalarNode {
		return "", v.errorf("must be a single value; quote text that starts with { or [")
	}
	if strings.TrimSpace(v.node.Value) == "" {
		return "", v.errorf("must not be empty")
	}
	return v.node.Value, nil
}

// path resolves a file name against the folder of the file that gives it.
func (v value) path() (string, error) {
	if v.from.team != nil {
		return "", v.errorf("only the main file can name other files; it can give this under defaults")
	}
	text, err := v.text()
	if err != nil || filepath.IsAbs(text) {
		return text, err
	}
	return filepath.Join(v.from.dir, text), nil
}

func (v value) choice(choices ...string) (string, error) {
	text, err := v.text()
	if err == nil && !slices.Contains(choices, text) {
		err = v.errorf("%.60q is not known; the nearest is %q. Choose from: %s", text, nearest(text, choices), strings.Join(choices, ", "))
	}
	return text, err
}

// validNumber parses a number that check accepts. check is given NaN for what is no finite number.
func (v value) validNumber(check func(float64) error) (float64, error) {
	text, err := v.text()
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsInf(n, 0) {
		n = math.NaN()
	}
	if err := check(n); err != nil {
		return 0, v.errorf("%w, not %.60q", err, text)
	}
	return n, nil
}

// number parses a finite number that ok accepts; want says which those are.
func (v value) number(want string, ok func(float64) bool) (float64, error) {
	return v.validNumber(func(n float64) error {
		if math.IsNaN(n) || !ok(n) {
			return fmt.Errorf("must be %s", want)
		}
		return nil
	})
}

func (v value) positive() (float64, error) {
	return v.number("a number above 0", func(n float64) bool { return n > 0 })
}

func (v value) integer(least, most int) (int, error) {
	n, err := v.number(fmt.Sprintf("a whole number from %d to %d", least, most), func(n float64) bool {
		return n == math.Trunc(n) && float64(least) <= n && n <= float64(most)
	})
	return int(n), err
}

func (v value) duration(least, most time.Duration) (time.Duration, error) {
	return v.validDuration(func(d time.Duration) error {
		if d < least || d > most {
			return fmt.Errorf("must be from %s to %s", model.Duration(least), model.Duration(most))
		}
		return nil
	})
}

func (v value) validDuration(check func(time.Duration) error) (time.Duration, error) {
	text, err := v.text()
	if err != nil {
		return 0, err
	}
	parsed, err := model.ParseDuration(text)
	if err != nil {
		return 0, v.errorf("must be a duration such as 30s, 1h30m or 15d, not %.60q", text)
	}
	if err := check(time.Duration(parsed)); err != nil {
		return 0, v.errorf("%w, not %s", err, text)
	}
	return time.Duration(parsed), nil
}

func (v value) time(zone *time.Location) (time.Time, error) {
	text, err := v.text()
	if err != nil {
		return time.Time{}, err
	}
	t, err := ParseTime(text, zone)
	if err != nil {
		return t, v.errorf("%w", err)
	}
	return t, nil
}

// ParseTime reads Unix seconds, RFC 3339, or a date with or without a time of day in zone.
func ParseTime(text string, zone *time.Location) (time.Time, error) {
	const year5000 = 95617584000 // larger numbers are milliseconds
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && 0 <= seconds && seconds < year5000 {
		return time.UnixMilli(int64(math.Round(seconds * 1000))).UTC(), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), zone); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.60q is not a time: write Unix seconds, 2026-03-01T14:00:00Z or 2026-03-01", text)
}

// nearest returns the choice that text most likely meant.
func nearest(text string, choices []string) string {
	text = strings.ToLower(text[:min(len(text), 64)])
	distance := func(choice string) int {
		d := 4 * levenshtein.ComputeDistance(text, choice)
		if len(text) > 2 && (strings.Contains(choice, text) || strings.Contains(text, choice)) {
			return min(d, 5+d/16) // a part of a name is nearer than two typing errors
		}
		return d
	}
	return slices.MinFunc(choices, func(a, b string) int { return distance(a) - distance(b) })
}

// withText returns a part of v's text as a value in the same place.
func (v value) withText(text string) value {
	return v.at(&yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Line: v.node.Line})
}
