package selector

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"

	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/util/strutil"
)

// The limits of all regular expressions in one text together. docs/api.md states them.
const (
	// maxSize bounds the compiled program, and so its memory.
	maxSize = 8192
	// maxRepeats bounds the paths that a match follows at once, and so the time for each series.
	maxRepeats = 500
	// maxWideClasses bounds the time to compile: each takes up to 5 ms, to go through Unicode's cases.
	maxWideClasses = 32
)

// Wide classes are counted in the text, since parsing them is part of their cost.
var (
	wideClass = regexp.MustCompile(`\[:?\^|\\[DSWPp]`)
	wideRange = regexp.MustCompile(`-(\\x\{|[^[:ascii:]])`)
)

// CheckRegexps refuses PromQL whose regular expressions are past the limits.
// It leaves what is not valid to the parser.
func CheckRegexps(promQL string) error {
	var total cost
	wide := 0
	for _, pattern := range patterns(promQL) {
		wide += len(wideClass.FindAllStringIndex(pattern, -1))
		if strings.Contains(pattern, "[") {
			wide += len(wideRange.FindAllStringIndex(pattern, -1))
		}
		if wide > maxWideClasses {
			return fmt.Errorf(`has too many negated or Unicode classes, such as [^/] or \pL: the limit is %d`, maxWideClasses)
		}
		if parsed, err := syntax.Parse(pattern, syntax.Perl|syntax.DotNL); err == nil {
			total.add(costOf(parsed))
		}
	}
	switch {
	case total.repeats > maxRepeats:
		return fmt.Errorf("has %d repeats (*, + and ?, with each {n,m} written out), and the limit is %d", total.repeats, maxRepeats)
	case total.size > maxSize:
		return fmt.Errorf("has regular expressions of %d characters with each {n,m} written out, and the limit is %d", total.size, maxSize)
	}
	return nil
}

// patterns returns the strings that follow =~ and !~.
func patterns(promQL string) []string {
	var found []string
	var item parser.Item
	follows := false
	for lexer := parser.Lex(promQL); ; {
		switch lexer.NextItem(&item); item.Typ {
		case parser.EOF, parser.ERROR:
			return found
		case parser.COMMENT:
			continue
		case parser.STRING:
			if pattern, err := strutil.Unquote(item.Val); follows && err == nil {
				found = append(found, pattern)
			}
		}
		follows = item.Typ == parser.EQL_REGEX || item.Typ == parser.NEQ_REGEX
	}
}

// cost is that of a regular expression with its counted repeats written out.
type cost struct{ size, repeats int }

func (c *cost) add(other cost) {
	c.size += other.size
	c.repeats += other.repeats
}

func costOf(re *syntax.Regexp) cost {
	var c cost
	for _, part := range re.Sub {
		c.add(costOf(part))
	}
	switch re.Op {
	case syntax.OpLiteral:
		c.size = len(re.Rune)
	case syntax.OpConcat, syntax.OpAlternate:
	case syntax.OpStar, syntax.OpPlus, syntax.OpQuest, syntax.OpEmptyMatch: // (a|) is a?
		c.add(cost{1, 1})
	case syntax.OpRepeat:
		copies, optional := re.Max, re.Max-re.Min
		if re.Max < 0 {
			copies, optional = max(re.Min, 1), 1
		}
		c = cost{c.size*copies + optional, c.repeats*copies + optional}
	default:
		c.size++
	}
	return c
}
