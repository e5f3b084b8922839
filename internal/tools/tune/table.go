package tune

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// maxPreambleRows bounds the search for the first row of data.
const maxPreambleRows = 200

// table is the data of a CSV file, without titles, comments and empty rows.
type table struct {
	separator rune
	columns   []Column
	rows      []row
}

type row struct {
	line  int
	cells []string
}

// cell lets a row end early, as some loggers do when its last cells are empty.
func (r row) cell(c Column) string {
	if c.Number > len(r.cells) {
		return ""
	}
	return r.cells[c.Number-1]
}

func (r row) errorf(c Column, format string, args ...any) error {
	return fmt.Errorf("line %d, %s: %.40q %s", r.line, c, r.cell(c), fmt.Sprintf(format, args...))
}

func (r row) count(matches func(string) bool) int {
	n := 0
	for _, cell := range r.cells {
		if matches(cell) {
			n++
		}
	}
	return n
}

// isData reports whether the row has enough values for a time, an input and a reading.
func (r row) isData() bool { return r.count(isValue) >= 3 }

func (r row) isComment() bool { return strings.HasPrefix(r.cells[0], "#") }

var separatorLine = regexp.MustCompile(`(?i)^"?sep=([,;|\t ])"?[,;\t]*\n`)

func parseTable(text string) (*table, error) {
	if err := checkLines(text); err != nil {
		return nil, err
	}
	separator := detectSeparator(text)
	rows, err := splitRows(text, separator, maxRows+maxPreambleRows+1)
	if err != nil {
		return nil, err
	}
	if len(rows) <= 1 {
		return nil, errors.New("is empty or has a single row; record a row for each sample, with the time, the input and the reading")
	}
	first := slices.IndexFunc(rows, func(r row) bool { return r.isData() && !r.isComment() })
	if first < 0 || first > maxPreambleRows {
		return nil, fmt.Errorf("none of the first %d rows holds a time, an input and a reading; "+
			"save three columns or more, separated by commas, semicolons or tabs", maxPreambleRows)
	}
	names, header := findHeader(rows[:first], len(rows[first].cells))
	t := &table{separator: separator}
	for i, name := range names {
		t.columns = append(t.columns, Column{Number: i + 1, Name: name})
	}
	return t, t.takeRows(rows, first, header)
}

func checkLines(text string) error {
	number := 0
	for line := range strings.Lines(text) {
		if number++; len(line) > maxLineBytes {
			return fmt.Errorf("line %d is longer than the limit of %d KiB; put each sample on a line of its own",
				number, maxLineBytes>>10)
		}
	}
	return nil
}

// detectSeparator tries the comma late, because decimal commas make a file
// with another separator look as if commas split it too.
func detectSeparator(text string) rune {
	if match := separatorLine.FindStringSubmatch(text); match != nil {
		return rune(match[1][0])
	}
	best, most := ',', 0
	for _, separator := range "\t;|, " {
		// The rows before an error still count, and the real read reports it.
		rows, _ := splitRows(text, separator, 2*maxPreambleRows)
		rows = slices.DeleteFunc(rows, func(r row) bool { return r.count(isValue) < 2 })
		if len(rows) > 2*most {
			best, most = separator, len(rows)
		}
	}
	return best
}

// A quote that is never closed swallows the rows below it into one cell.
var swallowedRow = regexp.MustCompile(`\n[\s"]*\d[^\n]*[,;|\t][\s"]*-?\d`)

// splitRows returns up to limit rows that are not empty, with their cells
// trimmed and the empty cells at their ends removed.
func splitRows(text string, separator rune, limit int) ([]row, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = separator, -1, true
	reader.TrimLeadingSpace = separator != '\t' // It would eat the tabs of empty cells.
	var rows []row
	for len(rows) < limit {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return rows, fmt.Errorf("%w; save the file again as CSV", err)
		}
		line, _ := reader.FieldPos(0)
		if slices.ContainsFunc(cells, swallowedRow.MatchString) {
			return rows, fmt.Errorf("line %d opens a quote that it does not close; close or remove it", line)
		}
		if cells = trimCells(cells); len(cells) > maxColumns {
			return rows, fmt.Errorf("line %d has more than the limit of %d columns; delete those not needed", line, maxColumns)
		}
		if len(cells) > 0 {
			rows = append(rows, row{line, slices.Clone(cells)})
		}
	}
	return rows, nil
}

func trimCells(cells []string) []string {
	for i, cell := range cells {
		cell = strings.Trim(strings.TrimSpace(cell), "\uFEFF\u200B")
		// Spreadsheets protect text from conversion as ="12" or '12.
		cells[i] = strings.TrimSpace(strings.Trim(strings.TrimPrefix(cell, `="`), `"'`))
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// takeRows keeps the rows of data. They start right below the header, if there
// is one, since the first of them may have gaps.
func (t *table) takeRows(rows []row, first, header int) error {
	if header >= 0 {
		first = header + 1
	}
	for _, r := range rows[first:] {
		if r.isComment() || slices.ContainsFunc(rows[max(first-2, 0):first], func(above row) bool {
			return slices.Equal(above.cells, r.cells) // A logger that restarts repeats its header.
		}) {
			continue
		}
		if header < 0 {
			for len(t.columns) < len(r.cells) {
				t.columns = append(t.columns, Column{Number: len(t.columns) + 1})
			}
		}
		// Extra text is a remark, but an extra number means that the cells have shifted.
		if extra := r.cells[min(len(t.columns), len(r.cells)):]; slices.ContainsFunc(extra, isValue) {
			return fmt.Errorf("line %d has %d cells but the header has %d, so %.40q is left over; name every column, "+
				"and separate with semicolons if numbers hold commas", r.line, len(r.cells), len(t.columns), extra[0])
		}
		t.rows = append(t.rows, r)
	}
	if len(t.rows) > maxRows || len(rows) > maxRows+maxPreambleRows {
		return fmt.Errorf("has more than the limit of %d rows; cut it down to the step test, or keep every tenth row", maxRows)
	}
	return nil
}
