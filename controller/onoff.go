package controller

// OnOff is the law of a thermostat. Its one gain, hysteresis, is the width of a
// band centred on the setpoint. The output goes to Max when the value leaves the band
// on the side that calls for more, and to Min on the other. Within the band it does not change.
type OnOff struct{}

// StateSize implements [Law].
func (OnOff) StateSize() int { return 1 }

// Step implements [Law].
func (OnOff) Step(state []float64, in Input) float64 {
	on := state[0] != 0
	if in.Start == Takeover || in.Start == Resumed {
		on = in.Previous-in.Min > in.Max-in.Previous
	}
	if half := in.Gains.Get("hysteresis") / 2; in.Error() > half {
		on = true
	} else if in.Error() <= -half {
		on = false
	}
	if on {
		state[0] = 1
		return in.Max
	}
	state[0] = 0
	return in.Min
}
