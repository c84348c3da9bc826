package file

import (
	"fmt"
	"strings"
)

// sheet is the rows of a text that are not blank. Its cells are trimmed, and
// point into the text: encoding/csv would copy each row, and refuses much of
// what people write.
type sheet struct {
	separator byte
	cells     []string
	// ends holds, for each row, where its cells end; lines, where it starts in the text.
	ends, lines []int32
	// widths counts the cells of each row, with the empty ones at its end.
	widths []int32
}

func (s *sheet) rows() int { return len(s.ends) }

func (s *sheet) row(i int) []string {
	if i == 0 {
		return s.cells[:s.ends[0]]
	}
	return s.cells[s.ends[i-1]:s.ends[i]]
}

// cell returns "" past the end of a row.
func (s *sheet) cell(row, column int) string {
	if cells := s.row(row); column < len(cells) {
		return cells[column]
	}
	return ""
}

// split reads at most the given number of rows. With an error, it returns the rows before it.
func split(text string, separator byte, rows int) (*sheet, error) {
	s := &sheet{separator: separator}
	if rows > sampleRows {
		lines := min(strings.Count(text, "\n")+1, rows)
		s.ends, s.lines, s.widths = make([]int32, 0, lines), make([]int32, 0, lines), make([]int32, 0, lines)
		s.cells = make([]string, 0, min(lines+strings.Count(text, string(separator)), maxCells/10))
	}
	for line := int32(1); text != "" && s.rows() < rows; line++ {
		start, first := len(s.cells), line
		for more := true; more; {
			var cell string
			var breaks int
			if cell, text, breaks, more = cutCell(text, separator); breaks < 0 {
				return s, lineError(line, "a quote is opened and never closed")
			}
			line += int32(breaks)
			if s.cells = append(s.cells, cell); len(s.cells)-start > 2*maxSeries {
				return s, lineError(line, "%v", errTooManySeries)
			}
		}
		width := int32(len(s.cells) - start)
		for len(s.cells) > start && s.cells[len(s.cells)-1] == "" {
			s.cells = s.cells[:len(s.cells)-1]
		}
		if len(s.cells) > maxCells {
			return s, fmt.Errorf("the file has more than %d cells", maxCells)
		}
		if len(s.cells) > start {
			s.ends, s.lines, s.widths = append(s.ends, int32(len(s.cells))), append(s.lines, first), append(s.widths, width)
		}
	}
	return s, nil
}

// cutCell cuts off the next cell, and says whether its row has more. It counts
// the line breaks inside quotes, and gives -1 if these are not closed.
func cutCell(text string, separator byte) (cell, rest string, breaks int, more bool) {
	for text != "" && (text[0] == ' ' || (text[0] == '\t' && separator != '\t')) {
		text = text[1:]
	}
	if text != "" && text[0] == '"' {
		end := closingQuote(text)
		if end < 0 {
			return "", "", -1, false
		}
		cell, text = strings.ReplaceAll(text[1:end], `""`, `"`), text[end+1:]
		breaks = strings.Count(cell, "\n")
	}
	end := 0
	for ; end < len(text) && text[end] != separator && text[end] != '\n'; end++ {
		if text[end] == '{' {
			end += labelSetLength(text[end:])
		}
	}
	if cell == "" {
		cell = text[:end]
	} else {
		cell += text[:end]
	}
	if end == len(text) {
		return strings.TrimSpace(cell), "", breaks, false
	}
	return strings.TrimSpace(cell), text[end+1:], breaks, text[end] == separator
}

func closingQuote(text string) int {
	for i := 1; i < len(text); i++ {
		if text[i] == '"' {
			if i+1 == len(text) || text[i+1] != '"' {
				return i
			}
			i++
		}
	}
	return -1
}

// labelSetLength keeps a heading such as up{job="a",env="b"} whole, though it is not quoted.
func labelSetLength(text string) int {
	if end := strings.IndexAny(text[1:], "{}\n") + 1; text[end] == '}' {
		return end
	}
	return 0
}
