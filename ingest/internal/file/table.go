package file

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/promql/parser"
)

const valueHeading = "value"

// valuesHeading matches that heading as InfluxDB writes it too, and Grafana's tables, with a letter for each query.
var valuesHeading = regexp.MustCompile(`(?i)^_?value( #\S+)?$`)

// table is a sheet whose layout is known.
type table struct {
	*sheet
	layout   layout
	options  Options
	headings []string
	// data lists the rows that hold samples.
	data []int32
	// sparse is set if the times are no grid, so that their gaps say nothing.
	sparse bool
}

func readTable(text string, options Options) ([]*block, error) {
	found, text, err := findLayout(text)
	if err != nil {
		return nil, err
	}
	all, err := split(text, found.separator, maxRows+1)
	if err != nil {
		return nil, err
	}
	if all.rows() > maxRows {
		return nil, fmt.Errorf("the file has more than %d rows", maxRows)
	}
	t := &table{sheet: all, layout: found, options: options}
	if err := t.findData(); err != nil {
		return nil, err
	}
	if err := cmp.Or(t.checkBareCommas(), t.checkOtherTimes()); err != nil {
		return nil, err
	}
	stamps, err := t.readTimes()
	if err != nil {
		return nil, err
	}
	valueColumns, otherColumns := t.sortColumns()
	columns, err := t.readValues(valueColumns)
	if err != nil {
		return nil, err
	}
	whole := &block{times: stamps.times, local: stamps.local, columns: columns, lines: make([]int32, len(t.data))}
	for i := range t.data {
		whole.lines[i] = t.line(i)
	}
	blocks, err := t.splitByLabels(whole, otherColumns)
	for i := 0; err == nil && i < len(blocks); i++ {
		err = blocks[i].applyZone(options.Location)
	}
	return blocks, err
}

// at returns a cell of the i-th row of data, and line that row's line.
func (t *table) at(i, column int) string { return t.cell(int(t.data[i]), column) }
func (t *table) line(i int) int32        { return t.lines[t.data[i]] }

// findData leaves out comments, repeats of the header, and totals at the end.
func (t *table) findData() error {
	var header []string
	if t.layout.header >= 0 {
		header = t.row(t.layout.header)
	}
	end := t.rows()
	for end > t.layout.first+1 && !startsWithDigit(t.cell(end-1, t.layout.time)) && kindOf(t.cell(end-1, t.layout.time)) == notTime {
		end--
	}
	t.data = make([]int32, 0, end-t.layout.first)
	width := len(header)
	for i := t.layout.first; i < end; i++ {
		row := t.row(i)
		if !startsWithDigit(t.cell(i, t.layout.time)) &&
			(strings.HasPrefix(row[0], "#") || strings.HasPrefix(row[0], "sep=") || slices.Equal(row, header)) {
			continue
		}
		if header != nil && len(row) > max(len(header), 2) {
			return lineError(t.lines[i], "the row has %d cells, but the header on line %d has %d: put a cell with %q in it in quotes",
				len(row), t.lines[t.layout.header], len(header), string(t.separator))
		}
		width = max(width, len(row))
		t.data = append(t.data, int32(i))
	}
	if len(t.data) == 0 {
		return errors.New("the file has no samples")
	}
	if width > maxCells/len(t.data) {
		return fmt.Errorf("the file has more than %d cells", maxCells)
	}
	t.headings = make([]string, width)
	copy(t.headings, header)
	return nil
}

// sortColumns tells the columns of values from the others beside the times.
func (t *table) sortColumns() (values, others []int) {
	var all []int
	for column := range t.headings {
		if column != t.layout.time && column != t.layout.clock {
			all = append(all, column)
		}
	}
	// From the surest sign to none: the last reports what is wrong with the cells.
	for _, holdsValues := range []func(int) bool{
		func(c int) bool { return valuesHeading.MatchString(t.headings[c]) },
		func(c int) bool { return t.headings[c] != "" && t.mostlyNumbers(c) },
		t.mostlyNumbers,
		func(int) bool { return true },
	} {
		values, others = nil, nil
		for _, column := range all {
			if holdsValues(column) {
				values = append(values, column)
			} else {
				others = append(others, column)
			}
		}
		if len(values) > 0 {
			break
		}
	}
	return values, others
}

func (t *table) mostlyNumbers(column int) bool {
	numbers, words := 0, 0
	for i := 0; i < len(t.data) && numbers+words < sampleRows; i++ {
		if cell := t.at(i, column); isNumber(cell) && kindOf(cell) != dateText {
			numbers++
		} else if !meansAbsent(cell) {
			words++
		}
	}
	// Unix times under a second heading for them are not a series.
	return numbers > 0 && numbers >= words && (!timeHeading.MatchString(t.headings[column]) || kindOf(t.at(0, column)) != unixNumber)
}

func (t *table) readValues(from []int) ([]Column, error) {
	if len(from) > maxSeries {
		return nil, errTooManySeries
	}
	marks, err := t.decimalMarks(from)
	if err != nil {
		return nil, err
	}
	var columns []Column
	uses := map[string]int{}
	for i, column := range from {
		values, err := t.readNumbers(column, marks[i])
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(values, func(v float64) bool { return !value.IsStaleNaN(v) }) {
			continue
		}
		name := headingLabels(t.name(column, len(from)))
		for key := name.String(); uses[name.String()] > 0; {
			uses[key]++
			name = headingLabels(fmt.Sprintf("%s (%d)", t.name(column, len(from)), uses[key]))
		}
		uses[name.String()]++
		columns = append(columns, Column{Labels: name, Values: values})
	}
	if len(columns) == 0 {
		return nil, lineError(t.line(0), "there are times from here on, but no values")
	}
	return columns, nil
}

// name is what a column is called among so many of its kind.
func (t *table) name(column, among int) string {
	switch heading := t.headings[column]; {
	case strings.EqualFold(heading, valueHeading), heading == "" && among == 1:
		return valueHeading
	case heading == "":
		return "column" + strconv.Itoa(column+1)
	default:
		return strings.Clone(heading)
	}
}

// headingLabels reads the labels in a heading such as up{job="api"}. Any other heading is a metric name.
func headingLabels(heading string) labels.Labels {
	if strings.HasSuffix(heading, "}") && len(heading) < 1<<16 {
		if parsed, err := parser.NewParser(parser.Options{}).ParseMetric(heading); err == nil && !parsed.IsEmpty() {
			return parsed
		}
	}
	return labels.FromStrings(model.MetricNameLabel, shorten(heading))
}

// shorten keeps a text within what a label can hold.
func shorten(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), 1<<16)], "")
}
