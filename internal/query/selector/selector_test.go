package selector

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/prometheus/prometheus/model/labels"
)

func on(pattern string) string { return "{service=~" + strconv.Quote(pattern) + "}" }

func list(n int, format, separator string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(items, separator)
}

func TestWhatUsersBringPasses(t *testing.T) {
	series, other := labels.FromStrings("service", "cart-7", "zone", "a"), labels.FromStrings("service", "/")
	for _, text := range []string{
		`{service="cart-7"}`, `{service!~"pay.*", zone!=""}`,
		on(list(450, "cart-%d", "|")), on(list(300, "cart-%d.*", "|")), on(list(30, "[^/]+-%d", "|")), on(list(99, "a-ü%d", "|") + "|cart-7"),
		on(`(?i)CART-\d{1,5}`), on(`[a-z0-9]([-a-z0-9]{0,251}[a-z0-9])?`), on(`\pL+-\S+`),
		`{zone="a", service!="` + strings.Repeat("[^a]*", 600) + `"}`,
	} {
		if s, err := Parse(text); err != nil || !s.Matches(series) || s.Matches(other) {
			t.Errorf("%.60s: %v", text, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		on(strings.Repeat("a", 5000)):                         "has 5013 bytes",
		"{" + list(65, `a%d=""`, ",") + "}":                   "has 65 matchers",
		on(`(.*){1000}`):                                      "has 1000 repeats",
		on(`((.?){30}){30}`):                                  "has 900 repeats",
		on(`.{0,501}`):                                        "has 501 repeats",
		on(`(.|){600,}`):                                      "has 601 repeats",
		on(`(abcdefghij){1000}`):                              "of 11000 characters",
		on(strings.Repeat(`[^/]x`, 33)):                       "Unicode classes",
		on(`(?i)[` + strings.Repeat(`B-\x{1E942}`, 33) + `]`): "Unicode classes",
		"{" + list(6, `a%d!~'.{0,100}'`, ",") + "}":           "has 600 repeats",
		"{a=~ # comment\n `(.*){1000}`}":                      "has 1000 repeats",
		`{a=~"(\x2e\x2a){1000}"} and on`:                      "has 1000 repeats",
		on(`(`):                                               "must be label matchers",
		`{a=~"`:                                               "must be label matchers",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s gives %v, not %q", text, err, want)
		}
	}
}
