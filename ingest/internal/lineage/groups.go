package lineage

import (
	"regexp"
	"slices"
	"strings"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"
)

// labelSet is some label names, or all but those.
type labelSet struct {
	allBut bool
	names  []string // sorted
}

func (s *labelSet) has(name string) bool { return slices.Contains(s.names, name) != s.allBut }

func (s *labelSet) set(name string, member bool) {
	s.names = slices.DeleteFunc(s.names, func(other string) bool { return other == name })
	if member != s.allBut {
		s.names = append(s.names, name)
		slices.Sort(s.names)
	}
}

// narrow keeps the named labels, or else all others.
func (s *labelSet) narrow(keepNamed bool, names ...string) {
	before := *s
	if keepNamed {
		*s = labelSet{}
	}
	for _, name := range names {
		s.set(name, keepNamed && before.has(name))
	}
}

// rewrite is a call of label_replace or label_join.
type rewrite struct {
	call  *parser.Call
	apply func(*labels.Builder)
}

func (in *Input) addRewrite(call *parser.Call) {
	var args []string
	for _, arg := range call.Args[1:] {
		text, ok := arg.(*parser.StringLiteral)
		if !ok {
			in.kept.narrow(true)
			return
		}
		args = append(args, text.Val)
	}
	target, sources := args[0], args[2:]
	apply := func(b *labels.Builder) {
		var parts []string
		for _, source := range sources {
			parts = append(parts, b.Get(source))
		}
		b.Set(target, strings.Join(parts, args[1]))
	}
	if call.Func.Name == "label_replace" {
		sources = args[2:3]
		pattern, err := regexp.Compile("^(?s:" + args[3] + ")$")
		if err != nil {
			return // the evaluation fails too
		}
		apply = func(b *labels.Builder) {
			if text := b.Get(sources[0]); pattern.MatchString(text) {
				b.Set(target, pattern.ReplaceAllString(text, args[1]))
			}
		}
	}
	known := !slices.ContainsFunc(sources, func(source string) bool { return source != "" && !in.kept.has(source) })
	if in.kept.set(target, known); known {
		in.rewrites = append(in.rewrites, rewrite{call, apply})
	}
}

// GroupOfRaw returns the group of a raw series. A result series stands on the raw series of its own group.
func (in *Input) GroupOfRaw(series labels.Labels) string {
	if len(in.rewrites) > 0 {
		builder := labels.NewBuilder(series)
		for _, r := range in.rewrites {
			r.apply(builder)
		}
		series = builder.Labels()
	}
	return in.GroupOfResult(series)
}

// GroupOfResult returns the group of a result series.
func (in *Input) GroupOfResult(series labels.Labels) string {
	var buffer [256]byte
	if in.kept.allBut {
		return string(series.BytesWithoutLabels(buffer[:0], in.kept.names...))
	}
	return string(series.BytesWithLabels(buffer[:0], in.kept.names...))
}

// ByGroup returns an expression that aggregates another, of raw series, into one series for each group.
func (in *Input) ByGroup(aggregation parser.ItemType, raw parser.Expr) parser.Expr {
	for _, r := range in.rewrites {
		raw = &parser.Call{Func: r.call.Func, Args: append(parser.Expressions{raw}, r.call.Args[1:]...)}
	}
	return &parser.AggregateExpr{Op: aggregation, Expr: raw, Grouping: in.kept.names, Without: in.kept.allBut}
}
