package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Margins are two standard errors of each figure of a response.
type Margins struct {
	Gain                float64 `json:"gain"`
	TimeConstantSeconds float64 `json:"time_constant_seconds"`
	DeadTimeSeconds     float64 `json:"dead_time_seconds"`
}

// margins says how far the actuator's response is pinned down. A small error
// is no proof of that: a disturbance can take over what the dead time should
// explain, and the fit looks all the better for it.
func margins(test *recording, m model) Margins {
	var effects [][]float64
	for i, r := range m.responses {
		effects = append(effects, sensitivities(test, m.inputs[i], r)...)
	}
	n := float64(len(test.times))
	noise := m.rmsError * math.Sqrt(n*n/max(n-float64(len(effects))-1, 1)/independentReadings(test, m))
	margin := func(i int, most float64) float64 {
		// Only the part of an effect that no other parameter can mimic is evidence.
		others, own := slices.Delete(slices.Clone(effects), i, i+1), slices.Clone(effects[i])
		others = slices.DeleteFunc(others, func(effect []float64) bool { return floats.Dot(effect, effect) == 0 })
		for j, weight := range leastSquares(others, own) {
			floats.AddScaled(own, -weight, others[j])
		}
		if evidence := floats.Norm(own, 2); 2*noise < most*evidence {
			return 2 * noise / evidence
		}
		return most // Beyond this, a linear estimate means nothing.
	}
	r := m.responses[0]
	return Margins{
		Gain:                margin(0, math.Abs(r.Gain)),
		TimeConstantSeconds: margin(1, r.TimeConstantSeconds),
		DeadTimeSeconds:     margin(2, min(r.TimeConstantSeconds, test.duration())/2+test.interval()),
	}
}

// sensitivities returns how the model's reading, less its mean, changes with a
// response's gain, time constant and dead time.
func sensitivities(test *recording, input signal, r Response) [][]float64 {
	shape := r.follow(input, test.times)
	slope := func(nudged Response, by float64) []float64 {
		change := nudged.follow(input, test.times)
		floats.Sub(change, shape)
		floats.Scale(r.Gain/by, change)
		return change
	}
	slower, later := r, r
	slower.TimeConstantSeconds *= 1.01
	later.DeadTimeSeconds += test.interval() / 2
	effects := [][]float64{shape, slope(slower, r.TimeConstantSeconds/100), slope(later, test.interval()/2)}
	for _, effect := range effects {
		floats.AddConst(-stat.Mean(effect, nil), effect)
	}
	return effects
}

// independentReadings discounts readings whose errors run together, as they do
// wherever the plant is not quite the model.
func independentReadings(test *recording, m model) float64 {
	const fewest = 5
	run := persistence(test, m)
	return max(float64(len(test.times))*(1-run)/(1+run), fewest)
}

// persistence is near 0 for errors that are noise, and near 1 for a wrong shape.
func persistence(test *recording, m model) float64 {
	errs := residuals(test, m)
	if run := stat.Correlation(errs[1:], errs[:len(errs)-1], nil); run > 0 {
		return min(run, 1)
	}
	return 0
}
