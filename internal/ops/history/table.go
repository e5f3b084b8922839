package history

import (
	"slices"
	"strconv"
	"time"
)

// row is one source's signals over a span of time, by column.
type row struct {
	time int64 // in Unix milliseconds, as all times here
	// span is zero for a single sample, whose mean, min and max are the same.
	span           int64
	mean, min, max []float32
}

func rowOf(sample Sample, source int) row {
	values := sample.Values[source]
	return row{time: sample.Time.UnixMilli(), mean: values, min: values, max: values}
}

// summary adds rows up. It keeps the extremes, so that no view hides a spike.
type summary struct {
	row
	sums   []float64
	counts []int
}

func newSummary(time int64, columns int) *summary {
	s := &summary{row: row{time: time}, sums: make([]float64, columns), counts: make([]int, columns)}
	s.mean, s.min, s.max = blank(columns), blank(columns), blank(columns)
	return s
}

func blank(columns int) []float32 { return slices.Repeat([]float32{missing}, columns) }

func (s *summary) add(r row) {
	for i, mean := range r.mean {
		if isMissing(mean) {
			continue
		}
		if s.counts[i]++; s.counts[i] == 1 {
			s.min[i], s.max[i] = r.min[i], r.max[i]
		}
		s.sums[i] += float64(mean)
		s.mean[i], s.min[i], s.max[i] = float32(s.sums[i]/float64(s.counts[i])), min(s.min[i], r.min[i]), max(s.max[i], r.max[i])
	}
}

// Table is one source's signals over time, with at most one point for each step.
type Table struct {
	// StepMillis is the step, and CoarsestMillis the longest span of a stored row in it.
	StepMillis     int64    `json:"step_ms"`
	CoarsestMillis int64    `json:"coarsest_ms"`
	Times          []int64  `json:"times"`
	Columns        []Column `json:"columns"`

	last *summary
}

// Column is one signal of a Table.
type Column struct {
	Name string  `json:"name"`
	Unit string  `json:"unit"`
	Mean Numbers `json:"mean"`
	Min  Numbers `json:"min"`
	Max  Numbers `json:"max"`
}

// Numbers are NaN where missing, which is null in JSON.
type Numbers []float32

// MarshalJSON implements json.Marshaler.
func (n Numbers) MarshalJSON() ([]byte, error) {
	text := append(make([]byte, 0, 2+10*len(n)), '[')
	for i, x := range n {
		if i > 0 {
			text = append(text, ',')
		}
		if isMissing(x) {
			text = append(text, "null"...)
		} else {
			text = strconv.AppendFloat(text, float64(x), 'g', -1, 32)
		}
	}
	return append(text, ']'), nil
}

// NewTable returns an empty table.
func NewTable(source Source, step time.Duration) *Table {
	t := &Table{StepMillis: max(step.Milliseconds(), 1), Times: []int64{}}
	for i, name := range source.Columns {
		t.Columns = append(t.Columns, Column{Name: name, Unit: source.Units[i]})
	}
	return t
}

// Add takes one source's part of a sample. Samples must come in order of time.
func (t *Table) Add(sample Sample, source int) { t.add(rowOf(sample, source)) }

func (t *Table) add(r row) {
	switch {
	case t.last != nil && r.time < t.last.time:
		return // the clock was set back
	case t.last == nil || r.time/t.StepMillis != t.last.time/t.StepMillis:
		t.last, t.Times = newSummary(r.time, len(t.Columns)), append(t.Times, r.time)
	}
	t.last.add(r)
	t.CoarsestMillis = max(t.CoarsestMillis, r.span)
	for i, at := 0, len(t.Times)-1; i < len(t.Columns); i++ {
		c := &t.Columns[i]
		c.Mean, c.Min, c.Max = append(c.Mean[:at], t.last.mean[i]), append(c.Min[:at], t.last.min[i]), append(c.Max[:at], t.last.max[i])
	}
}
