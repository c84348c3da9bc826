package snippet

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
)

// Quote returns a PromQL string. PromQL's lexer refuses a literal U+FFFD.
func Quote(text string) string {
	return strings.ReplaceAll(strconv.Quote(text), "\ufffd", `\ufffd`)
}

// LabelName quotes a name where PromQL needs that.
func LabelName(name string) string {
	if model.LegacyValidation.IsValidLabelName(name) {
		return name
	}
	return Quote(name)
}

// MinBy aggregates an expression about one series to the labels of that series.
func MinBy(series labels.Labels, expr string) string {
	var names []string
	var keywords []labels.Label
	series.Range(func(l labels.Label) {
		// Prometheus 2 takes these for a number or a keyword in a list of labels.
		if slices.Contains([]string{"inf", "nan", "without"}, strings.ToLower(l.Name)) {
			keywords = append(keywords, l)
		} else {
			names = append(names, LabelName(l.Name))
		}
	})
	expr = fmt.Sprintf("min by (%s) (%s)", strings.Join(names, ", "), expr)
	for _, l := range keywords {
		expr = fmt.Sprintf(`label_replace(%s, %q, %s, "", "")`, expr, l.Name, Quote(strings.ReplaceAll(l.Value, "$", "$$")))
	}
	return expr
}

// Selector returns label matchers that pick a series and none of its siblings.
// Those that have all of its labels are ruled out by the ones that it lacks.
func Selector(series labels.Labels, siblings ...labels.Labels) string {
	var matchers, lacking []string
	series.Range(func(l labels.Label) { matchers = append(matchers, LabelName(l.Name)+"="+Quote(l.Value)) })
	for _, sibling := range siblings {
		if !includes(sibling, series) {
			continue
		}
		sibling.Range(func(l labels.Label) {
			if !series.Has(l.Name) {
				lacking = append(lacking, LabelName(l.Name)+`=""`)
			}
		})
	}
	slices.Sort(lacking)
	return "{" + strings.Join(append(matchers, slices.Compact(lacking)...), ", ") + "}"
}

// includes reports whether whole has every label of part, with the same value.
func includes(whole, part labels.Labels) bool {
	all := true
	part.Range(func(l labels.Label) { all = all && whole.Get(l.Name) == l.Value })
	return all
}
