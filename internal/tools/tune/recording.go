package tune

import (
	"math"
	"slices"
)

// recording is a step test in numbers. Times are seconds from its first row.
type recording struct {
	columns  *selection
	timeForm string
	// times, readings and lines run in parallel, over the rows with a reading.
	times, readings []float64
	lines           []int
	rowsLeftOut     int
	// inputs are the actuator and then the disturbances that move.
	inputs []signal
}

// signal is an input, which keeps each value until the next.
type signal struct {
	column Column
	// rest is the value before the first move, which the plant had settled to.
	rest  float64
	moves []move
}

// move is a change of an input, to a level measured from its rest.
type move struct{ at, level float64 }

func readRecording(text string, options Options) (*recording, error) {
	t, err := parseTable(text)
	if err != nil {
		return nil, err
	}
	columns, err := selectColumns(t, options)
	if err != nil {
		return nil, err
	}
	times, form, err := t.elapsed(columns.time, options)
	if err != nil {
		return nil, err
	}
	test := &recording{columns: columns, timeForm: form}
	if err := test.takeReadings(t, times, options.Decimal); err != nil {
		return nil, err
	}
	rest := options.InputBefore
	for _, c := range append([]Column{columns.input}, columns.disturbances...) {
		values, _, err := t.numbers(c, options.Decimal)
		if err != nil {
			return nil, err
		}
		if s := newSignal(c, times, values, rest); c == columns.input || len(s.moves) > 0 {
			test.inputs = append(test.inputs, s)
		}
		rest = nil
	}
	return test, nil
}

func (r *recording) takeReadings(t *table, times []float64, decimal string) error {
	readings, _, err := t.numbers(r.columns.output, decimal)
	if err != nil {
		return err
	}
	for i, reading := range readings {
		if math.IsNaN(reading) {
			r.rowsLeftOut++
			continue
		}
		r.times = append(r.times, times[i])
		r.readings = append(r.readings, reading)
		r.lines = append(r.lines, t.rows[i].line)
	}
	return nil
}

func newSignal(c Column, times, values []float64, rest *float64) signal {
	s := signal{column: c}
	last := math.NaN()
	if rest != nil {
		s.rest, last = *rest, *rest
	}
	for i, value := range values {
		switch {
		case math.IsNaN(value): // Loggers that write only changes leave gaps.
		case math.IsNaN(last):
			s.rest, last = value, value
		case value != last:
			s.moves, last = append(s.moves, move{times[i], value - s.rest}), value
		}
	}
	return s
}

func (r *recording) duration() float64 { return r.times[len(r.times)-1] }

// gaps returns the times between readings that are not zero, in rising order.
func (r *recording) gaps() []float64 {
	var gaps []float64
	for i := 1; i < len(r.times); i++ {
		if gap := r.times[i] - r.times[i-1]; gap > 0 {
			gaps = append(gaps, gap)
		}
	}
	slices.Sort(gaps)
	return gaps
}

// interval is the usual time between readings.
func (r *recording) interval() float64 {
	if gaps := r.gaps(); len(gaps) > 0 {
		return gaps[len(gaps)/2]
	}
	return r.duration()
}

// searchRows bounds the cost of the wide search, whatever the length of the file.
const searchRows = 1000

// thinned returns the recording with at most searchRows readings and moves.
func (r *recording) thinned() *recording {
	thin := &recording{}
	stride := (len(r.times) + searchRows - 1) / searchRows
	// Counting from the end keeps the duration.
	for i := (len(r.times) - 1) % stride; i < len(r.times); i += stride {
		thin.times = append(thin.times, r.times[i])
		thin.readings = append(thin.readings, r.readings[i])
	}
	for _, input := range r.inputs {
		thin.inputs = append(thin.inputs, input.thinned(r.duration()))
	}
	return thin
}

// thinned replaces each run of moves by its mean over time. Picking one of
// them would turn a pulsed input into noise.
func (s signal) thinned(end float64) signal {
	if len(s.moves) <= searchRows {
		return s
	}
	thin := signal{column: s.column, rest: s.rest}
	stride := (len(s.moves) + searchRows - 1) / searchRows
	for first := 0; first < len(s.moves); first += stride {
		var area, span float64
		for i := first; i < min(first+stride, len(s.moves)); i++ {
			until := end
			if i+1 < len(s.moves) {
				until = s.moves[i+1].at
			}
			area += s.moves[i].level * (until - s.moves[i].at)
			span += until - s.moves[i].at
		}
		if span > 0 || len(thin.moves) == 0 {
			thin.moves = append(thin.moves, move{s.moves[first].at, area / max(span, math.SmallestNonzeroFloat64)})
		}
	}
	return thin
}
