package tune

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Report is the result of tuning from one file. Its JSON form is for scripts,
// and Text is for people.
type Report struct {
	Time            Column  `json:"time"`
	Input           Column  `json:"input"`
	Output          Column  `json:"output"`
	Readings        int     `json:"readings"`
	DurationSeconds float64 `json:"duration_seconds"`
	IntervalSeconds float64 `json:"interval_seconds"`

	Model        Response   `json:"model"`
	Margins      Margins    `json:"margins"`
	Disturbances []Response `json:"disturbances"`
	// Baseline is the model's reading before any input moves.
	Baseline float64 `json:"baseline"`
	RMSError float64 `json:"rms_error"`
	RSquared float64 `json:"r_squared"`

	// Gains holds the default choice first.
	Gains []Gains `json:"gains"`
	// Notes tell how the file was read, and Warnings why to doubt the gains.
	Notes    []string `json:"notes"`
	Warnings []string `json:"warnings"`

	timeForm, plot string
}

func newReport(test *recording, m model) *Report {
	margin := margins(test, m)
	return &Report{
		Time: test.columns.time, Input: test.columns.input, Output: test.columns.output,
		Readings: len(test.readings), DurationSeconds: test.duration(), IntervalSeconds: test.interval(),
		Model: m.responses[0], Margins: margin, Disturbances: m.responses[1:],
		Baseline: m.baseline, RMSError: m.rmsError, RSquared: m.rSquared(test),
		Gains: propose(m.responses[0], margin, test.interval(), test.duration()),
		Notes: notes(test, m), Warnings: warnings(test, m, margin),
		timeForm: test.timeForm, plot: plot(test, m),
	}
}

func notes(test *recording, m model) []string {
	all := []string{}
	if others := test.columns.otherReadings; len(others) > 0 {
		all = append(all, fmt.Sprintf("--output can also pick %s", listColumns(others)))
	}
	for _, c := range test.columns.disturbances {
		if !slices.ContainsFunc(m.responses, func(r Response) bool { return r.Input == c }) {
			all = append(all, fmt.Sprintf("%s barely improves the fit as a disturbance, and is left out", c))
		}
	}
	if test.rowsLeftOut > 0 {
		all = append(all, fmt.Sprintf("rows without a reading: %d", test.rowsLeftOut))
	}
	return all
}

// Text returns the report for a terminal. The gains come last, to be copied.
func (r *Report) Text() string {
	var lines []string
	add := func(label, format string, args ...any) {
		lines = append(lines, fmt.Sprintf("%-13s", label)+fmt.Sprintf(format, args...))
	}
	add("time", "%s (%s)", r.Time, r.timeForm)
	add("input", "%s", r.Input)
	add("output", "%s", r.Output)
	add("recording", "%d readings over %s s, every %s s", r.Readings, figure(r.DurationSeconds), figure(r.IntervalSeconds))
	for _, note := range r.Notes {
		add("note", "%s", note)
	}
	lines = append(lines, "", r.plot, "")
	add("model", "%s", r.describe(r.Model))
	add("margins", "gain ±%.1f%%, time constant ±%.1f%%, dead time ±%s s",
		100*r.Margins.Gain/math.Abs(r.Model.Gain), 100*r.Margins.TimeConstantSeconds/r.Model.TimeConstantSeconds,
		r.seconds(r.Margins.DeadTimeSeconds))
	for _, d := range r.Disturbances {
		add("disturbance", "%s", d.Input)
		add("", "%s", r.describe(d))
	}
	add("fit", "RMS error %.3g%s, R² %.4f", r.RMSError, strings.TrimRight(" "+r.Output.unit(), " "), r.RSquared)
	for _, warning := range r.Warnings {
		add("warning", "%s", warning)
	}
	lines = append(lines, "", "Paste one line into the loop's configuration:")
	width := 0
	for _, g := range r.Gains {
		width = max(width, len(g.YAML))
	}
	for _, g := range r.Gains {
		lines = append(lines, fmt.Sprintf("    %-*s  # %s", width, g.YAML, g.Name))
	}
	return strings.Join(lines, "\n") + "\n"
}

func (r *Report) describe(response Response) string {
	unit := ""
	if r.Output.unit() != "" && response.Input.unit() != "" {
		unit = fmt.Sprintf(" %s per %s", r.Output.unit(), response.Input.unit())
	}
	return fmt.Sprintf("gain %s%s, time constant %s s, dead time %s s",
		figure(response.Gain), unit, figure(response.TimeConstantSeconds), r.seconds(response.DeadTimeSeconds))
}

// seconds drops the digits far below the sampling interval, which come from the
// search and say nothing about the plant.
func (r *Report) seconds(value float64) string {
	resolution := math.Pow(10, math.Floor(math.Log10(rounded(r.IntervalSeconds)))-1)
	return figure(math.Round(value/resolution) * resolution)
}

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
