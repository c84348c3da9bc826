package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// ReadFile reads a file of at most maxFileBytes.
func ReadFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxFileBytes+1))
}

// CheckDocument says why text is not one YAML document within the limits of a configuration.
func CheckDocument(text []byte) error {
	_, err := parseDocument(text, &origin{})
	return err
}

// parseDocument returns the root of the one YAML document in text.
func parseDocument(text []byte, from *origin) (value, error) {
	start := value{node: &yaml.Node{Line: 1}, from: from}
	if len(text) > maxFileBytes {
		return start, start.errorf("the file is larger than the limit of %d MiB", maxFileBytes>>20)
	}
	if at := noBreakSpace.FindIndex(text); at != nil {
		start.node.Line += bytes.Count(text[:at[0]], []byte("\n"))
		return start, start.errorf("not valid YAML: a no-break space, as text from a web page may have, stands where a plain space must")
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var document, second yaml.Node
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return start, start.errorf("the file is empty")
	} else if err != nil {
		return start, syntaxError(err, text, from)
	}
	if err := decoder.Decode(&second); err == nil && second.Content[0].ShortTag() != "!!null" {
		return start, start.at(&second).errorf("a second YAML document starts here; there must be only one")
	} else if err != nil && !errors.Is(err, io.EOF) {
		return start, syntaxError(err, text, from)
	}
	root := start.at(document.Content[0])
	budget := maxNodes
	return root, checkSize(root, 0, &budget)
}

var (
	syntaxLine    = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	tabIndent     = regexp.MustCompile(`^ *\t\s*[^\s#]`)
	unknownAnchor = regexp.MustCompile(`unknown anchor '(.*)' referenced`)
	// noBreakSpace in the indent or after a key is text to YAML, which then fails on some other line.
	noBreakSpace = regexp.MustCompile(`(?m)^[ -]*(?:[\w.-]+:)?\x{a0}`)
)

// syntaxError gives the parser's complaint a line, and takes the user's text out of it.
func syntaxError(err error, text []byte, from *origin) error {
	message, line := err.Error(), 1
	if match := syntaxLine.FindStringSubmatch(message); match != nil {
		message = message[len(match[0]):]
		if n, err := strconv.Atoi(match[1]); err == nil {
			line = n
		}
	}
	if match := unknownAnchor.FindStringSubmatch(message); match != nil {
		// The anchor's name may be a password that starts with a star.
		before, _, _ := bytes.Cut(text, []byte("*"+match[1]))
		line = 1 + bytes.Count(before, []byte("\n"))
		message = "an alias names no anchor; quote text that starts with *"
	}
	// The parser may name the line before.
	for n, content := range bytes.Split(text, []byte("\n")) {
		if (n+1 == line || n == line) && tabIndent.Match(content) {
			line, message = n+1, "indent with spaces, not tabs"
			break
		}
	}
	return value{node: &yaml.Node{Line: line}, from: from}.errorf("not valid YAML: %s", message)
}

// checkSize bounds the document as it would be with its aliases written out.
func checkSize(v value, depth int, budget *int) error {
	if depth > maxDepth {
		return v.errorf("nested deeper than the limit of %d levels", maxDepth)
	}
	if *budget--; *budget < 0 {
		return v.errorf("with aliases written out, the file has more than the limit of %d values", maxNodes)
	}
	if !strings.HasPrefix(v.node.ShortTag(), "!!") {
		return v.errorf("YAML tags are not supported; quote text that starts with !")
	}
	for _, child := range v.node.Content {
		if err := checkSize(v.at(child), depth+1, budget); err != nil {
			return err
		}
	}
	return nil
}

// field is one key of a mapping, with its value.
type field struct {
	name       string
	key, value value
}

// keyWithoutSpace is a key that YAML took for text, as no space follows it.
var keyWithoutSpace = regexp.MustCompile(`^\w+:[^ /]`)

// fields lists a mapping in order, with its merge keys (<<) resolved. Null is an empty mapping.
func (v value) fields() ([]field, error) {
	if v.isNull() {
		return nil, nil
	}
	if v.node.Kind == yaml.ScalarNode && keyWithoutSpace.MatchString(v.node.Value) {
		return nil, v.errorf("must be a mapping of keys to values, with a plain space after each key's colon")
	}
	if v.node.Kind != yaml.MappingNode {
		return nil, v.errorf("must be a mapping of keys to values")
	}
	var own, merged []field
	lines := map[string]int{}
	for i := 0; i+1 < len(v.node.Content); i += 2 {
		key, content := v.at(v.node.Content[i]), v.at(v.node.Content[i+1])
		if key.node.ShortTag() == "!!merge" {
			for _, part := range content.items() {
				more, err := part.fields()
				if err != nil {
					return nil, err
				}
				merged = append(merged, more...)
			}
			continue
		}
		name := key.node.Value
		if line, repeated := lines[name]; repeated {
			return nil, key.errorf("this key is already set on line %d", line)
		}
		lines[name] = key.node.Line
		content.key = strings.TrimPrefix(v.key+"."+name, ".")
		own = append(own, field{name, key, content})
	}
	for _, f := range merged {
		if _, overridden := lines[f.name]; !overridden {
			lines[f.name] = f.key.node.Line
			own = append(own, f)
		}
	}
	return own, nil
}

var plainKey = regexp.MustCompile(`^[A-Za-z][A-Za-z_.-]*$`)

// unknown is the error for a key that is not among valid.
func (f field) unknown(valid []string) error {
	// A slip such as {password:hunter2} makes a key of a secret.
	if len(f.name) > 40 || !plainKey.MatchString(f.name) || f.value.isNull() && strings.HasPrefix(f.key.key, "source") {
		return f.key.errorf("unknown key; is a colon or a space missing? Valid here: %s", strings.Join(valid, ", "))
	}
	return f.key.errorf("unknown key %q; the nearest valid key is %q", f.name, nearest(f.name, valid))
}

// problems gathers errors, so that one run reports them all.
type problems struct {
	errs []error
	seen map[string]bool
}

// add records err, unless it is nil or known: a bad default fails once for each forecast.
func (p *problems) add(err error) {
	if err == nil || p.seen[err.Error()] {
		return
	}
	if p.seen == nil {
		p.seen = map[string]bool{}
	}
	p.seen[err.Error()] = true
	p.errs = append(p.errs, err)
}

func (p *problems) err() error {
	if len(p.errs) > maxProblems {
		return errors.Join(append(p.errs[:maxProblems:maxProblems], fmt.Errorf("and %d more", len(p.errs)-maxProblems))...)
	}
	return errors.Join(p.errs...)
}
