package tune

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	fewestReadings = 10
	// R² below the first is no fit at all, and below the second a poor one.
	uselessFit, poorFit = 0.5, 0.95
	// After this many time constants a response has covered 95% of its way.
	settlingLags = 3
	// A reading this many RMS errors from the model is a glitch, not noise.
	glitchErrors = 6
	// A margin above this share of its figure is worth a warning.
	looseShare = 1.0 / 3
)

func noResponse(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrNoResponse, fmt.Sprintf(format, args...))
}

// checkRecording refuses what no fit could make sense of.
func checkRecording(test *recording) error {
	input := test.inputs[0]
	if len(test.gaps())+1 < fewestReadings {
		return noResponse("%s has fewer than %d readings at different times; record for longer, or more often",
			test.columns.output, fewestReadings)
	}
	if len(input.moves) == 0 {
		return noResponse("the input, %s, stays at %g; record a step, or if it came just before the first row, "+
			"give the earlier value with --input-before", input.column, input.rest)
	}
	if input.moves[0].at >= test.times[len(test.times)-fewestReadings/2] {
		return noResponse("the recording ends as soon as the input, %s, changes; record until the reading settles", input.column)
	}
	if slices.Min(test.readings) == slices.Max(test.readings) {
		return noResponse("the reading, %s, stays at %g; check the sensor, or make a larger step", test.columns.output, test.readings[0])
	}
	probe := Response{TimeConstantSeconds: test.interval()}
	for _, other := range test.inputs[1:] {
		if math.Abs(stat.Correlation(probe.follow(input, test.times), probe.follow(other, test.times), nil)) > 0.99 {
			return noResponse("%s and %s change together, so their effects cannot be told apart; step them at different times, "+
				"or pass --disturbance none if they always move as one", input.column, other.column)
		}
	}
	return nil
}

// checkModel refuses a model from which gains would be guesswork.
func checkModel(test *recording, m model) error {
	response := m.responses[0]
	shape := response.follow(m.inputs[0], test.times)
	effect := math.Abs(response.Gain) * (slices.Max(shape) - slices.Min(shape))
	spread := slices.Max(test.readings) - slices.Min(test.readings)
	if m.rSquared(test) >= uselessFit && effect > 2*m.rmsError && effect > spread/1000 {
		return nil
	}
	advice := cmp.Or(glitchWarning(test, m), "check the columns, or make a larger step from a settled plant")
	return noResponse("%s does not follow %s clearly enough; %s", test.columns.output, response.Input, advice)
}

// warnings lists the reasons to doubt a model that is good enough to show.
func warnings(test *recording, m model, margin Margins) []string {
	all := []string{
		fitWarning(test, m), glitchWarning(test, m), samplingWarning(test, m),
		lengthWarning(test, m), marginWarning(m, margin),
	}
	return slices.DeleteFunc(all, func(warning string) bool { return warning == "" })
}

func residuals(test *recording, m model) []float64 {
	return floats.SubTo(make([]float64, len(test.readings)), test.readings, m.predicted)
}

func fitWarning(test *recording, m model) string {
	if m.rSquared(test) >= poorFit {
		return ""
	}
	if autocorrelation(test, m) < 0.5 {
		return fmt.Sprintf("the fit is poor (R² %.2f) because the reading is noisy; make a larger step", m.rSquared(test))
	}
	return fmt.Sprintf("the fit is poor (R² %.2f): the plant was not settled at the start, was disturbed, "+
		"or is not first order; repeat the test, or start from the gentler gains", m.rSquared(test))
}

func glitchWarning(test *recording, m model) string {
	errs := residuals(test, m)
	worst := floats.MaxIdx(errs)
	if low := floats.MinIdx(errs); -errs[low] > errs[worst] {
		worst = low
	}
	if math.Abs(errs[worst]) <= max(glitchErrors*m.rmsError, (slices.Max(m.predicted)-slices.Min(m.predicted))/4) {
		return ""
	}
	return fmt.Sprintf("line %d reads %g, far from the model; if that is a glitch, empty the cell", test.lines[worst], test.readings[worst])
}

func lengthWarning(test *recording, m model) string {
	response := m.responses[0]
	recorded := test.duration() - m.inputs[0].moves[0].at
	needed := response.DeadTimeSeconds + settlingLags*response.TimeConstantSeconds
	switch {
	case recorded >= needed:
		return ""
	case response.TimeConstantSeconds > 2*recorded:
		return "the test is too short, or the plant never settles: the reading is still on a ramp, " +
			"so only the ratio of gain to time constant is known; record until it levels off, if it does"
	}
	return fmt.Sprintf("the test is too short: it ends %s s after the first step, and the plant needs about %s s to settle, "+
		"so the gain and the time constant are uncertain; record for longer", figure(recorded), figure(needed))
}

func marginWarning(m model, margin Margins) string {
	response := m.responses[0]
	if margin.Gain <= looseShare*math.Abs(response.Gain) && margin.TimeConstantSeconds <= looseShare*response.TimeConstantSeconds {
		return ""
	}
	return "the test pins the model down only loosely; start from the gentler gains, " +
		"or repeat it with a large step of this input alone, held until the reading settles"
}

func samplingWarning(test *recording, m model) string {
	gaps, lag := test.gaps(), m.responses[0].TimeConstantSeconds
	interval, longest := test.interval(), gaps[len(gaps)-1]
	switch {
	case lag < 2*interval:
		return fmt.Sprintf("a reading every %s s is too slow for a time constant of %s s; sample more often", figure(interval), figure(lag))
	case longest > max(20*interval, lag):
		return fmt.Sprintf("the readings have a gap of %s s; check that the clock did not jump, and that no step fell into it", figure(longest))
	case 2*len(gaps) < len(test.times) && lag < 20*interval:
		return "most rows repeat the time of the row above; save the times with more digits"
	}
	return ""
}
