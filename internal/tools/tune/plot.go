package tune

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
)

// With its axis, the plot fits a terminal of 80 columns.
const plotWidth, plotHeight = 68, 14

// plot draws the readings and the model against time, in ASCII so that it
// survives any terminal or bug report.
func plot(test *recording, m model) string {
	low := min(slices.Min(test.readings), slices.Min(m.predicted))
	high := max(slices.Max(test.readings), slices.Max(m.predicted))
	columnAt := func(at float64) int { return min(int(at/test.duration()*plotWidth), plotWidth-1) }
	rowAt := func(value float64) int { return int(math.Round((high - value) / (high - low) * (plotHeight - 1))) }

	var sums [plotWidth]struct{ reading, predicted, count float64 }
	for i, at := range test.times {
		sum := &sums[columnAt(at)]
		sum.reading += test.readings[i]
		sum.predicted += m.predicted[i]
		sum.count++
	}
	grid := make([][]byte, plotHeight)
	for y := range grid {
		grid[y] = bytes.Repeat([]byte{' '}, plotWidth)
	}
	for x, sum := range sums {
		if sum.count == 0 {
			continue
		}
		// Rounding in the sums can carry a mean just past the extremes.
		reading := rowAt(min(max(sum.reading/sum.count, low), high))
		predicted := rowAt(min(max(sum.predicted/sum.count, low), high))
		grid[reading][x], grid[predicted][x] = 'o', '-'
		if reading == predicted {
			grid[reading][x] = '*'
		}
	}
	axis := bytes.Repeat([]byte{'-'}, plotWidth)
	for _, step := range m.inputs[0].moves {
		axis[columnAt(min(step.at, test.duration()))] = '^'
	}
	return frame(grid, axis, low, high, test.duration())
}

func frame(grid [][]byte, axis []byte, low, high, duration float64) string {
	labels := map[int]string{0: fmt.Sprintf("%.4g", high), plotHeight - 1: fmt.Sprintf("%.4g", low)}
	var lines []string
	for y, cells := range grid {
		lines = append(lines, strings.TrimRight(fmt.Sprintf("%9s |%s", labels[y], cells), " "))
	}
	const legend = "0 s      o reading   - model   * both   ^ input changes"
	return strings.Join(append(lines,
		fmt.Sprintf("%9s +%s", "", axis),
		fmt.Sprintf("%11s%s%*s s", "", legend, plotWidth-len(legend)-2, figure(duration)),
	), "\n")
}
