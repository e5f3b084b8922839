package controller

// PID is the ideal-form law, with the derivative on the measurement:
//
//	output = bias + feedforward + kp × (error + ∫error/ti − td × d(value)/dt)
//
// Its gains are kp, ti, td, bias and filter. A ti or td of zero turns that term
// off. The derivative is filtered with the time constant td/filter.
type PID struct{}

// DefaultFilter is the filter used where that gain is not positive.
const DefaultFilter = 10

const (
	pidIntegral = iota // in output units, so that a change of gain does not rescale it
	pidDerivative
	pidLastValue
	pidEasing // 1 while the output is on its way from a restored one
	pidStateSize
)

// A restored output moves by this share of its span in a period or, if that is more, in a second.
const easingPerPeriod, easingPerSecond = 0.01, 0.1

// StateSize implements [Law].
func (PID) StateSize() int { return pidStateSize }

// Step implements [Law].
func (PID) Step(state []float64, in Input) float64 {
	kp, ti := in.Gains.Get("kp"), in.Gains.Get("ti")
	proportional := float64(kp * in.Error())
	fast := proportional + derivative(state, in)
	base := in.Gains.Get("bias") + in.Feedforward
	if ti <= 0 {
		state[pidIntegral], state[pidEasing] = 0, 0
		return fast + base
	}
	if in.Start == Takeover {
		state[pidIntegral], state[pidEasing] = clamp(in.Previous, in.Min, in.Max)-fast-base, 0
		return in.Previous
	}
	integral := legalIntegral(state[pidIntegral], in.Min-base, in.Max-base, fast)

	// The plant has drifted while the group was down. The integral is still right,
	// so keep it, and walk the output over to where it now belongs.
	low, high := in.Low, in.High
	easing := in.Start == Restored || in.Start == Running && state[pidEasing] == 1
	if easing {
		share := max(easingPerPeriod, in.Period.Seconds()*easingPerSecond)
		from, step := clamp(in.Previous, low, high), float64(share*(in.Max-in.Min))
		if in.Start == Restored {
			step = 0
		}
		low, high = max(low, from-step), min(high, from+step)
	}

	// Anti-windup: integrate up to a limit, and no further into it.
	change := float64(proportional * (in.Period.Seconds() / ti))
	integral = clamp(integral+change, min(integral, low-fast-base), max(integral, high-fast-base))
	wanted := clamp(fast+base+integral, in.Low, in.High)
	output := clamp(wanted, low, high)
	state[pidIntegral], state[pidEasing] = integral, 0
	if output != wanted || in.Start == Restored {
		state[pidEasing] = 1
	}
	return output
}

// legalIntegral is the integral's corrector. It may lie beyond the output's
// limits only to offset the fast terms, as it does after a takeover. One that is
// a whole span further out says nothing about the plant, and starts again.
func legalIntegral(integral, low, high, fast float64) float64 {
	span := high - low
	low, high = low-max(fast, 0), high-min(fast, 0)
	if integral < low-span || integral > high+span {
		integral = 0
	}
	return clamp(integral, low, high)
}

// derivative advances the filtered derivative term, by backward differences.
func derivative(state []float64, in Input) float64 {
	td, filter := in.Gains.Get("td"), in.Gains.Get("filter")
	if filter <= 0 {
		filter = DefaultFilter
	}
	term := 0.0
	if td > 0 && in.Start == Running {
		fall := state[pidLastValue] - in.Value
		if in.Direct {
			fall = -fall
		}
		lag, span := td/filter, in.Max-in.Min
		kick := float64(float64(in.Gains.Get("kp")*td) * fall)
		term = (float64(lag*clamp(state[pidDerivative], -span, span)) + kick) / (lag + in.Period.Seconds())
		term = clamp(term, -span, span)
	}
	state[pidDerivative], state[pidLastValue] = term, in.Value
	return term
}
