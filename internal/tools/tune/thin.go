package tune

import "math"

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
