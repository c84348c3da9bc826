package canonical

import "testing"

func TestSpellings(t *testing.T) {
	// Each group means the same, and no two groups do.
	groups := [][]string{
		{`sum by (a, b) (rate(x{j="1",k=~"2"}[5m]))`, "(sum(rate(({k=~'2', __name__='x', j=`1`}[300s]))) BY (b,a,b)) # a comment"},
		{`sum without (a, b) (rate(x{j="1",k=~"2"}[5m]))`},
		{`sum(x)`, `sum by () ((x))`, `sum({"x"})`},
		{`a - b - c`, `((a) - b) - c`},
		{`a - (b - c)`},
		{`1 - a / b`, `1.0 - (a / b)`},
		{`(1 - a) / b`},
		{`a / on (i, j) group_left (k, l) b`, `a/on(j,i)group_left(l,k)(b)`},
		{`a / ignoring (i, j) group_left (k, l) b`},
		{`max_over_time((a + b)[1h:1m])`, `max_over_time(((a) + b)[60m:60s])`},
		{`topk(3, -a)`, `topk((3), -(a))`},
		{`(-2) ^ 2`},
		{`-2 ^ 2`, `-(2 ^ 2)`},
		{`{"a.b", c="d"}`, `{c="d", __name__="a.b"}`},
		{`x{a="1"}`, `x{a="1",a="1",}`},
		{`x{a!="1"}`},
		{`x{a="1"} offset 1d`},
		{`not PromQL(`},
	}
	seen := map[string]string{}
	for _, group := range groups {
		want := Expr(group[0])
		if other, clash := seen[want]; clash {
			t.Errorf("%s is taken for %s", group[0], other)
		}
		seen[want] = group[0]
		for _, text := range group {
			if got := Expr(text); got != want {
				t.Errorf("%s is spelt %s, but %s is spelt %s", text, got, group[0], want)
			}
		}
	}
}
