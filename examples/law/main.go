// This is the ballast command with one more control law. Try it from the top of
// the repository:
//
//	go run ./examples/law up -c examples/law/ballast.yaml
package main

import (
	"github.com/ballast-control/ballast"
	"github.com/ballast-control/ballast/controller"
)

// gapPI is a PI law that is gentle within a gap around the setpoint, to spare a
// valve, and brisk outside it.
type gapPI struct{}

// StateSize asks for one number, the integral. The group replicates, repairs and
// checkpoints it.
func (gapPI) StateSize() int { return 1 }

func (gapPI) Step(state []float64, in controller.Input) float64 {
	gap, e := in.Gains.Get("gap"), in.Error()
	inside := min(max(e, -gap), gap)
	// Each float64() keeps a processor from fusing the product with the sum.
	proportional := float64(in.Gains.Get("gentle")*inside) + float64(in.Gains.Get("brisk")*(e-inside))

	integral := state[0] + float64(float64(in.Gains.Get("ki")*e)*in.Period.Seconds())
	if in.Start == controller.Takeover {
		integral = in.Previous - proportional
	}
	// This is the anti-windup, and also brings any corrupt value back into range.
	state[0] = min(max(integral, in.Min-max(proportional, 0)), max(in.Max-proportional, in.Min))
	return proportional + state[0]
}

func main() { ballast.Main(map[string]controller.Law{"gap-pi": gapPI{}}) }
