package tune

import (
	"math"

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
