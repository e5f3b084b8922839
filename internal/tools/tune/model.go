package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Response is how the reading follows one input: nothing for the dead time,
// then an exponential approach to Gain times the input's change.
type Response struct {
	Input               Column  `json:"input"`
	Gain                float64 `json:"gain"`
	TimeConstantSeconds float64 `json:"time_constant_seconds"`
	DeadTimeSeconds     float64 `json:"dead_time_seconds"`
}

// model explains a recording as a baseline plus a response to each input.
type model struct {
	inputs    []signal
	responses []Response
	baseline  float64
	predicted []float64
	rmsError  float64
}

// follow returns, at each time, the response with a gain of 1 to a signal. It
// is exact between moves, so neither uneven sampling nor a dead time that ends
// between two samples costs accuracy.
func (r Response) follow(s signal, times []float64) []float64 {
	values := make([]float64, len(times))
	var state, level, now float64
	advance := func(to float64) {
		state = level + (state-level)*math.Exp((now-to)/r.TimeConstantSeconds)
		now = to
	}
	moves := s.moves
	for i, at := range times {
		for ; len(moves) > 0 && moves[0].at+r.DeadTimeSeconds <= at; moves = moves[1:] {
			advance(moves[0].at + r.DeadTimeSeconds)
			level = moves[0].level
		}
		advance(at)
		values[i] = state
	}
	return values
}

// solve completes a model whose time constants and dead times are given. The
// reading is linear in the gains and the baseline, so those need no search.
func solve(test *recording, inputs []signal, timings []Response) model {
	m := model{inputs: inputs, baseline: stat.Mean(test.readings, nil)}
	m.predicted = make([]float64, len(test.times))
	floats.AddConst(m.baseline, m.predicted)
	shapes, means := make([][]float64, len(inputs)), make([]float64, len(inputs))
	for i, input := range inputs {
		shapes[i] = timings[i].follow(input, test.times)
		means[i] = stat.Mean(shapes[i], nil)
		floats.AddConst(-means[i], shapes[i])
	}
	for i, gain := range leastSquares(shapes, test.readings) {
		m.responses = append(m.responses, Response{inputs[i].column, gain, timings[i].TimeConstantSeconds, timings[i].DeadTimeSeconds})
		m.baseline -= gain * means[i]
		floats.AddScaled(m.predicted, gain, shapes[i])
	}
	m.rmsError = floats.Distance(m.predicted, test.readings, 2) / math.Sqrt(float64(len(test.times)))
	return m
}

// leastSquares returns the weights with which the shapes come closest to the
// target, or zeros if a shape is flat.
func leastSquares(shapes [][]float64, target []float64) []float64 {
	n := len(shapes)
	// Scaling each shape to a length of 1 lets inputs have any units.
	lengths := make([]float64, n)
	products, projections := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, shape := range shapes {
		if lengths[i] = math.Sqrt(floats.Dot(shape, shape)); lengths[i] == 0 {
			return make([]float64, n)
		}
		projections.SetVec(i, floats.Dot(shape, target)/lengths[i])
		// The tiny excess keeps shapes that are all but equal solvable.
		products.SetSym(i, i, 1+1e-12)
		for j := range i {
			products.SetSym(i, j, floats.Dot(shape, shapes[j])/lengths[i]/lengths[j])
		}
	}
	var factors mat.Cholesky
	weights := make([]float64, n)
	if !factors.Factorize(products) || factors.SolveVecTo(mat.NewVecDense(n, weights), projections) != nil {
		return make([]float64, n)
	}
	floats.Div(weights, lengths)
	return weights
}

// rSquared is the share of the reading's variance that the model explains.
func (m model) rSquared(test *recording) float64 {
	return 1 - m.rmsError*m.rmsError/stat.PopVariance(test.readings, nil)
}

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

// independentReadings discounts readings whose errors are autocorrelated, as they do
// wherever the plant is not quite the model.
func independentReadings(test *recording, m model) float64 {
	const fewest = 5
	run := autocorrelation(test, m)
	return max(float64(len(test.times))*(1-run)/(1+run), fewest)
}

// autocorrelation of the residuals is near 0 if they are noise, and near 1 if the model has the wrong shape.
func autocorrelation(test *recording, m model) float64 {
	errs := residuals(test, m)
	if run := stat.Correlation(errs[1:], errs[:len(errs)-1], nil); run > 0 {
		return min(run, 1)
	}
	return 0
}
