package plant

import "math"

// quadrupleTank is Johansson's process. Each of two pumps (V) feeds one lower
// tank and the upper tank above the other. The outputs are the lower levels (cm),
// and the disturbance is a flow into the first (cm³/s).
type quadrupleTank struct {
	volts, gains, ratios [2]float64
	levels               []float64
}

var (
	minimumPhase = quadrupleTank{
		volts: [2]float64{3, 3}, gains: [2]float64{3.33, 3.35}, ratios: [2]float64{0.70, 0.60},
		levels: []float64{12.4, 12.7, 1.8, 1.4},
	}
	nonMinimumPhase = quadrupleTank{
		volts: [2]float64{3.15, 3.15}, gains: [2]float64{3.14, 3.29}, ratios: [2]float64{0.43, 0.34},
		levels: []float64{12.6, 13.0, 4.8, 4.9},
	}

	tankAreas   = vector{28, 32, 28, 32}             // cm²
	tankOutlets = vector{0.071, 0.057, 0.071, 0.057} // cm²
)

const gravity = 981 // cm/s²

func (q quadrupleTank) model() model {
	return model{
		initial: q.levels, resting: q.volts[:], low: 0, high: 10, outputs: []int{0, 1},
		noise: 0.02, upset: 0.3, upsetSeconds: 200, stepSeconds: 1, rates: q.rates,
	}
}

func (q quadrupleTank) rates(levels vector, volts []float64, inflow float64) vector {
	var out vector
	for i, level := range levels {
		out[i] = tankOutlets[i] * math.Sqrt(2*gravity*max(level, 0))
	}
	first, second := q.gains[0]*volts[0], q.gains[1]*volts[1]
	rates := vector{
		q.ratios[0]*first + out[2] + inflow,
		q.ratios[1]*second + out[3],
		(1 - q.ratios[1]) * second,
		(1 - q.ratios[0]) * first,
	}
	for i := range rates {
		rates[i] = (rates[i] - out[i]) / tankAreas[i]
	}
	return rates
}
