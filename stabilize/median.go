package stabilize

import (
	"math"
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// median needs so many vectors that their median lies within the healthy ones. A slot
// that leaves its vector out, although states differ, is as faulty as a silent one.
func (r *Repair) median(voters, staler []Snapshot, silent int) []float64 {
	wordless := func(s Snapshot) bool { return s.Words == "" }
	whole := slices.DeleteFunc(voters, wordless)
	liars := r.liars(silent + len(voters) - len(whole))
	if len(whole) <= 2*liars {
		return nil
	}
	return r.take(whole, slices.DeleteFunc(staler, wordless), liars)
}

// take merges vectors, which come freshest first, word by word. Each word is the median of the
// freshest that include a healthy one, kept within the span that liars cannot widen. So states
// that differ a little are not lost to as many blank ones. The staler vectors only bear out dated values.
func (r *Repair) take(from, staler []Snapshot, liars int) []float64 {
	leading := len(freshest(from, liars))
	var dated []int
	if from[0].Freshness != from[len(from)-1].Freshness {
		dated = r.dated
	}
	all := slices.Concat(from, staler)
	column, before, sorted := make([]float64, len(all)), make([]float64, len(all)), make([]float64, len(from))
	for i := range r.taken {
		column, before = nextColumn(before, all), column
		if len(dated) > 0 && i == dated[0]+1 {
			r.taken[i], dated = dateOf(r.taken[i-1], before[:len(from)], column[:len(from)], liars), dated[1:]
			// A liar can have the median dated long ago, but not a value that more than the liars share.
			for j, date := range column {
				if date > r.taken[i] && copies(j, before, column) > liars {
					r.taken[i-1], r.taken[i] = before[j], date
				}
			}
			continue
		}
		copy(sorted, column)
		slices.Sort(sorted[:leading])
		middle := sorted[(leading-1)/2]
		slices.Sort(sorted)
		r.taken[i] = min(max(middle, sorted[liars]), sorted[len(sorted)-1-liars])
	}
	return r.taken
}

// freshest returns the first of some sorted snapshots: enough to include a healthy one, and all that are as fresh.
func freshest(sorted []Snapshot, liars int) []Snapshot {
	end := min(liars+1, len(sorted))
	for end < len(sorted) && sorted[end].Freshness == sorted[end-1].Freshness {
		end++
	}
	return sorted[:end]
}

// nextColumn takes the next word off each vector, counting any that is not finite as zero.
func nextColumn(column []float64, from []Snapshot) []float64 {
	for i := range from {
		if column[i], from[i].Words = wire.NextWord(from[i].Words); math.IsNaN(column[i]) || math.IsInf(column[i], 0) {
			column[i] = 0
		}
	}
	return column
}

// copies counts the values that equal one of them, and are at least as new.
func copies(of int, values, dates []float64) (same int) {
	for i := range values {
		if values[i] == values[of] && dates[i] >= dates[of] {
			same++
		}
	}
	return same
}

// dateOf returns the latest date since which healthy processes have values on both sides of the given one.
func dateOf(value float64, values, dates []float64, liars int) float64 {
	latest := slices.Min(dates)
	for _, since := range dates {
		below, above := 0, 0
		for i, date := range dates {
			if date >= since && values[i] <= value {
				below++
			}
			if date >= since && values[i] >= value {
				above++
			}
		}
		if min(below, above) > liars {
			latest = max(latest, since)
		}
	}
	return latest
}
