package plant

import "math"

// reactor is the exothermic stirred tank of Seborg et al., "Process Dynamics and
// Control", example 2.5. Its state is the concentration (mol/L) and the
// temperature (K), its input the coolant's temperature, and its disturbance the
// feed's. It starts at the unstable steady state, so it runs away without control.
var reactor = model{
	initial: []float64{0.499918, 350.0055}, resting: []float64{300}, low: 250, high: 350, outputs: []int{1}, ambient: zeroCelsius + roomCelsius,
	// The step is short enough for the reaction rate at the peak of a runaway.
	noise: 0.02, upset: 2, upsetSeconds: 120, stepSeconds: 0.02, rates: reactorRates,
}

func reactorRates(state vector, coolant []float64, feedUpset float64) vector {
	const (
		flow, volume       = 100.0, 100.0 // L/min, L
		density, capacity  = 1000, 0.239  // g/L, J/gK
		heatOfReaction     = 5e4          // J/mol released
		k0, activation     = 7.2e10, 8750 // 1/min, K
		transfer           = 5e4          // J/(min·K)
		feed, feedHeat     = 1, 350       // mol/L, K
		secondsInOneMinute = 60
	)
	concentration, temperature := state[0], state[1]
	reaction := min(k0*math.Exp(-activation/temperature), fastestReaction) * concentration
	return vector{
		(flow/volume*(feed-concentration) - reaction) / secondsInOneMinute,
		(flow/volume*(feedHeat+feedUpset-temperature) + heatOfReaction/(density*capacity)*reaction +
			transfer/(volume*density*capacity)*(coolant[0]-temperature)) / secondsInOneMinute,
	}
}

// fastestReaction (1/min) keeps the integration stable above 536 K, where the
// reactant is gone within a step either way.
const fastestReaction = 6000
