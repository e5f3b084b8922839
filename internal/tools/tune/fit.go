package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

const (
	// A disturbance brings three free parameters, which always help a little.
	// It stays only if it leaves at most this share of the error.
	disturbanceWorth = 0.9
	// evaluationsPerInput bounds one simplex search.
	evaluationsPerInput = 250
)

// fit finds the model with the least squared error. It compares the readings
// with a free run of the model, never with a prediction one sample ahead,
// which would look good for any slow plant.
func fit(test *recording) (model, error) {
	coarse := test.thinned()
	best := search(coarse, coarse.inputs)
	// With a long enough dead time, the input can take the credit for a later
	// step of a disturbance.
	if len(test.inputs) > 1 && best.rSquared(coarse) >= uselessFit &&
		best.rmsError >= disturbanceWorth*search(coarse, coarse.inputs[1:]).rmsError {
		return model{}, noResponse("%s is explained as well without %s as with it; step that input alone, "+
			"or pass --disturbance none if the others have no effect", test.columns.output, test.columns.input)
	}
	for i := len(test.inputs) - 1; i > 0; i-- {
		without := search(coarse, slices.Delete(slices.Clone(best.inputs), i, i+1))
		if best.rmsError >= disturbanceWorth*without.rmsError || without.rSquared(coarse) > 0.9999 {
			best = without
		}
	}
	kept := slices.DeleteFunc(slices.Clone(test.inputs), func(s signal) bool {
		return !slices.ContainsFunc(best.responses, func(r Response) bool { return r.Input == s.column })
	})
	return refine(test, kept, best.responses), nil
}

// search scans a grid before it refines, because steps that repeat give the
// error a local minimum for every dead time that lines them up.
func search(test *recording, inputs []signal) model {
	timings := slices.Repeat([]Response{{TimeConstantSeconds: test.duration() / 5}}, len(inputs))
	best := solve(test, inputs, timings)
	// The second pass sees each input with the others already in place.
	for range min(len(inputs), 2) {
		for i := range inputs {
			best = scan(test, best, i)
		}
		best = refine(test, inputs, best.responses)
	}
	return best
}

// bounds returns the longest time constant and dead time for one input.
func bounds(test *recording, inputs []signal, input int) (slowest, longestWait float64) {
	observed := max(test.duration()-inputs[input].moves[0].at, 0)
	if input == 0 {
		// Beyond this, every time constant gives the same ramp.
		return 20 * test.duration(), observed
	}
	// Left free, a disturbance slides to wherever the model is worst, and
	// patches that with timings that no plant has.
	return test.duration(), observed / 4
}

// scan tries a grid of time constants and dead times for one input.
func scan(test *recording, best model, input int) model {
	const lags, waits = 14, 100
	timings := slices.Clone(best.responses)
	slowest, longestWait := bounds(test, best.inputs, input)
	for lag := range lags {
		timings[input].TimeConstantSeconds = min(slowest, 2*test.duration()) * math.Pow(0.55, float64(lag))
		for wait := range waits {
			timings[input].DeadTimeSeconds = longestWait * math.Pow(float64(wait)/waits, 2)
			// Among equal fits the shorter dead time, which comes first, is the real one.
			if m := solve(test, best.inputs, timings); m.rmsError < best.rmsError*(1-1e-6) {
				best = m
			}
		}
	}
	return best
}

// refine runs a simplex search, which does not mind the kink that the error
// has wherever the dead time crosses a sample.
func refine(test *recording, inputs []signal, start []Response) model {
	interval := test.interval()
	// The origin is the start, and a unit is as large as the start's timing.
	timingsAt := func(point []float64) []Response {
		timings := slices.Clone(start)
		for i, r := range start {
			slowest, longestWait := bounds(test, inputs, i)
			scale := min(r.TimeConstantSeconds, test.duration())/2 + interval
			timings[i].TimeConstantSeconds = min(max(r.TimeConstantSeconds*math.Exp(point[2*i]), interval/10), slowest)
			timings[i].DeadTimeSeconds = min(math.Abs(r.DeadTimeSeconds+scale*point[2*i+1]), longestWait)
		}
		return timings
	}
	origin := make([]float64, 2*len(inputs))
	best := solve(test, inputs, timingsAt(origin))
	startError := best.rmsError
	if startError == 0 {
		return best
	}
	problem := optimize.Problem{Func: func(point []float64) float64 {
		m := solve(test, inputs, timingsAt(point))
		if m.rmsError < best.rmsError {
			best = m
		}
		return m.rmsError / startError
	}}
	settings := &optimize.Settings{
		FuncEvaluations: evaluationsPerInput * len(inputs),
		Converger:       &optimize.FunctionConverge{Absolute: 1e-10, Iterations: 40},
	}
	// However the search ends, the best model that it saw stands, and is judged
	// by its error.
	_, _ = optimize.Minimize(problem, origin, settings, &optimize.NelderMead{SimplexSize: 0.2})
	return best
}
