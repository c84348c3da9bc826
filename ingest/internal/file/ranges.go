package file

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"
)

const maxRanges, maxRangeBytes = 10_000, 4 << 20

// Range is ingest.Range.
type Range struct {
	Start, End time.Time
	Fields     map[string]string
	Line       int
}

// entry is a Range whose times are still text.
type entry struct {
	edges  [2]string // the start and the end
	fields map[string]string
	line   int32
}

const edgeSuffix = `([ _-]?(at|on|date|time|datetime|timestamp|ts|utc))*( ?[(\[].*)?$`

var (
	edgeNames    = [2]string{"start", "end"}
	edgeHeadings = [2]*regexp.Regexp{
		regexp.MustCompile(`(?i)^[# ]*(incident[ _-]?)?(start|starts|started|begin|began|from|since|first|opened|created)` + edgeSuffix),
		regexp.MustCompile(`(?i)^(incident[ _-]?)?(end|ends|ended|stop|to|until|last|closed|resolved)` + edgeSuffix),
	}
)

// set takes one cell. A date and a time of day may stand in two.
func (e *entry) set(heading, cell string) error {
	if cell == "" {
		return nil
	}
	for i, edge := range edgeHeadings {
		switch {
		case !edge.MatchString(heading):
			continue
		case e.edges[i] == "":
			e.edges[i] = cell
		case clockAlone.MatchString(cell):
			e.edges[i] += " " + cell
		default:
			return lineError(e.line, "%.40q gives a second %s: rename or remove one of them", heading, edgeNames[i])
		}
		return nil
	}
	if e.fields == nil {
		e.fields = map[string]string{}
	}
	e.fields[strings.ToLower(heading)] = cell
	return nil
}

// ReadRanges reads a whole list.
func ReadRanges(r io.Reader, options Options) ([]Range, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	text, err := readText(r, maxRangeBytes)
	if err != nil {
		return nil, err
	}
	read := tableEntries
	if text = unfence(text); yamlStart.MatchString(text) {
		read = yamlEntries
	}
	entries, err := read(text)
	switch {
	case err != nil:
		return nil, err
	case len(entries) == 0:
		return nil, errors.New("the file has no entries")
	case len(entries) > maxRanges:
		return nil, fmt.Errorf("the file has more than %d entries", maxRanges)
	}
	return toRanges(entries, options)
}

// tableEntries takes the first separator under which a row is a header, or else two times.
func tableEntries(text string) ([]entry, error) {
	separators, text := separatorsOf(text)
	var failure error
	for _, named := range []bool{true, false} {
		for _, separator := range separators {
			// Titles, comments and repeated headers are rows too.
			all, err := split(text, separator, 2*maxRanges)
			if err == nil && all.rows() == 2*maxRanges {
				err = fmt.Errorf("the file has more than %d entries", maxRanges)
			}
			for i := range min(all.rows(), sampleRows) {
				switch row := all.row(i); {
				case named && !namesEdges(row), !named && (len(row) < 2 || kindOf(row[0]) == notTime || kindOf(row[1]) == notTime):
				case err != nil:
					return nil, err
				case named:
					return all.entries(row, i+1)
				case i > 0 && startsWithDigit(all.cell(i-1, 0)):
					return all.entries(unnamedColumns, i-1) // a row with a fault, which must be reported
				default:
					return all.entries(unnamedColumns, i)
				}
			}
			failure = cmp.Or(failure, err)
		}
	}
	return nil, cmp.Or(failure, fmt.Errorf("no row has the headings start and end, or begins with two times, %s", timeExamples))
}

var unnamedColumns = []string{"start", "end", "series"}

// hashedCell starts with # but is no comment: a ticket's number, or a spreadsheet's error.
var hashedCell = regexp.MustCompile(`^#(\d|[A-Z/0]+[!?]$|N/A$|#+$)`)

func namesEdges(row []string) bool {
	return slices.ContainsFunc(row, edgeHeadings[0].MatchString) && slices.ContainsFunc(row, edgeHeadings[1].MatchString)
}

// entries leaves out comments, repeats of the header, and a footer without times.
func (s *sheet) entries(header []string, first int) ([]entry, error) {
	end := s.rows()
	for end > first+1 && !slices.ContainsFunc(s.row(end-1), func(cell string) bool { return kindOf(cell) > smallNumber }) &&
		!startsWithDigit(s.cell(end-1, slices.IndexFunc(header, edgeHeadings[0].MatchString))) {
		end--
	}
	var entries []entry
	for i := first; i < end; i++ {
		row, e := s.row(i), entry{line: s.lines[i]}
		if strings.HasPrefix(row[0], "#") && !hashedCell.MatchString(row[0]) || slices.Equal(row, header) {
			continue
		}
		if len(row) > len(header) {
			return nil, lineError(e.line, "the row has %d cells, but there are only the columns %.80q: put a cell with %q in it in quotes",
				len(row), strings.Join(header, ", "), string(s.separator))
		}
		for column, cell := range row {
			if err := e.set(header[column], cell); err != nil {
				return nil, err
			}
		}
		entries = append(entries, e)
	}
	return entries, nil
}

func toRanges(entries []entry, options Options) ([]Range, error) {
	// All dates form one column, so that any of them can show whether the day or the month comes first.
	dates := &table{sheet: &sheet{}, layout: layout{clock: -1}, options: options, sparse: true}
	isDate := func(cell string) bool { return kindOf(cell) == dateText }
	for _, e := range entries {
		for _, cell := range e.edges {
			if isDate(cell) {
				dates.data, dates.cells = append(dates.data, int32(len(dates.data))), append(dates.cells, cell)
				dates.ends, dates.lines = append(dates.ends, int32(len(dates.cells))), append(dates.lines, e.line)
			}
		}
	}
	read, err := dates.readDates()
	if err != nil {
		return nil, err
	}
	ranges := make([]Range, len(entries))
	for i, e := range entries {
		b := block{times: make([]int64, 2), local: make([]bool, 2), lines: []int32{e.line, e.line}}
		for edge, cell := range e.edges {
			number, _ := timeNumber(cell)
			switch {
			case cell == "":
				return nil, lineError(e.line, "this entry has no %s", edgeNames[edge])
			case isDate(cell):
				b.times[edge], b.local[edge] = read.times[0], read.local[0]
				read = stamps{read.times[1:], read.local[1:]}
			case kindOf(cell) == unixNumber:
				b.times[edge] = unixMilliseconds(number)
			case serialEpoch < number && number < serialEnd:
				b.times[edge], b.local[edge] = serialMilliseconds(number), true
			default:
				return nil, lineError(e.line, "the %s, %.60q, is not a time %s", edgeNames[edge], cell, timeExamples)
			}
		}
		if b.times[0] == b.times[1] && b.local[1] && b.times[1]%day == 0 {
			b.times[1] += day // from a date to the same date
		}
		if err := b.applyZone(options.Location); err != nil {
			return nil, err
		}
		if b.times[1] < b.times[0] {
			return nil, lineError(e.line, "the end, %.60q, is before the start, %.60q", e.edges[1], e.edges[0])
		}
		ranges[i] = Range{time.UnixMilli(b.times[0]).UTC(), time.UnixMilli(b.times[1]).UTC(), e.fields, int(e.line)}
	}
	return ranges, nil
}
