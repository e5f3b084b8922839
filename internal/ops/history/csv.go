package history

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"time"
)

const csvTime = "2006-01-02T15:04:05.000Z"

// asText keeps a spreadsheet from taking a cell for a formula. One that splits
// lines at semicolons or tabs would start a cell after each, so those count too.
func asText(cell string) string {
	var safe strings.Builder
	starts := true
	for _, r := range cell {
		if starts && strings.ContainsRune("=+-@＝＋－＠", r) {
			safe.WriteByte('\'')
		}
		starts = strings.ContainsRune(";\t\r\n", r) || (starts && (r == ' ' || r == '"'))
		safe.WriteRune(r)
	}
	return safe.String()
}

// WriteCSV writes a source's samples or, where those have expired, its finest means.
func (s *Store) WriteCSV(w io.Writer, source int, r Range) error {
	out, record := csv.NewWriter(w), []string{"time"}
	for i, name := range s.sources[source].Columns {
		if unit := s.sources[source].Units[i]; unit != "" {
			name += " (" + unit + ")"
		}
		record = append(record, asText(name))
	}
	_ = out.Write(record) // a write error persists, and is reported below
	for row := range s.rows(source, 0, r) {
		record[0] = time.UnixMilli(row.time).UTC().Format(csvTime)
		for i, x := range row.mean {
			if record[i+1] = ""; !isMissing(x) {
				record[i+1] = strconv.FormatFloat(float64(x), 'g', -1, 32)
			}
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// WriteEventsCSV writes the events of a range, the latest first.
func (s *Store) WriteEventsCSV(w io.Writer, r Range) error {
	out := csv.NewWriter(w)
	_ = out.Write([]string{"time", "period", "severity", "code", "subject", "text"}) // a write error persists, and is reported below
	for e := range s.Events(r) {
		record := []string{e.Time.UTC().Format(csvTime), strconv.FormatInt(e.Period, 10), string(e.Severity), e.Code, asText(e.Subject), asText(e.Text)}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}
