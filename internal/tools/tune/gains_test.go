package tune

import (
	"math"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"
)

// closeLoop steps the setpoint from 0 to 1. The area of the error is in units
// of the design's, so a loop that rings has one well above 1.
func closeLoop(plant Response, g Gains, interval float64) (overshoot, area, finalError float64) {
	sign := map[string]float64{"reverse": 1, "direct": -1}[g.Action]
	pipe := make([]float64, int(math.Round(plant.DeadTimeSeconds/interval)))
	decay := math.Exp(-interval / plant.TimeConstantSeconds)
	var reading, integral, absolute float64
	for range int(40 * (g.ClosedLoopSeconds + plant.DeadTimeSeconds) / interval) {
		e := 1 - reading
		integral += e * interval
		absolute += math.Abs(e) * interval
		pipe = append(pipe, sign*g.Kp*(e+integral/g.TiSeconds))
		reading, pipe = decay*reading+(1-decay)*plant.Gain*pipe[0], pipe[1:]
		overshoot = max(overshoot, reading-1)
	}
	return overshoot, absolute / (g.ClosedLoopSeconds + plant.DeadTimeSeconds), math.Abs(1 - reading)
}

func TestGainsGiveAWellDampedLoop(t *testing.T) {
	mostOvershoot := map[string]float64{"gentler": 0.05, "default": 0.15, "tighter": 0.35}
	for _, gain := range []float64{0.6, -40} {
		for _, wait := range []float64{0, 1, 5, 10, 20, 50, 100, 500} {
			plant := Response{Gain: gain, TimeConstantSeconds: 100, DeadTimeSeconds: wait}
			for _, g := range propose(plant, Margins{}, 0.5, 2000) {
				overshoot, area, finalError := closeLoop(plant, g, 0.5)
				if overshoot > mostOvershoot[g.Name] || area > 2 || finalError > 1e-3 {
					t.Errorf("%+v with %+v: overshoot %.2f, error area %.2f, final error %.2g", plant, g, overshoot, area, finalError)
				}
			}
		}
	}
}

func TestDefaultGainsSurviveAWrongModel(t *testing.T) {
	for _, wait := range []float64{2, 10, 50, 200} {
		g := propose(Response{Gain: 1, TimeConstantSeconds: 100, DeadTimeSeconds: wait}, Margins{}, 0.5, 2000)[0]
		for _, plant := range []Response{
			{Gain: 2, TimeConstantSeconds: 100, DeadTimeSeconds: wait},
			{Gain: 1, TimeConstantSeconds: 100, DeadTimeSeconds: 2 * wait},
		} {
			if _, _, finalError := closeLoop(plant, g, 0.5); finalError > 0.01 {
				t.Errorf("%+v with %+v: final error %.2g", plant, g, finalError)
			}
		}
	}
}

func TestGainsFromARampHoldThePlantThatNeverSettles(t *testing.T) {
	tank := stepped{500, 1e5, 10, oven.steps}
	report := mustTune(t, experiment{heater: tank, duration: 300, interval: 1, noise: 0.05}.csv(), Options{})
	for _, g := range report.Gains {
		overshoot, _, finalError := closeLoop(Response{Gain: tank.gain, TimeConstantSeconds: tank.lag, DeadTimeSeconds: tank.wait}, g, 1)
		if overshoot > 0.3 || finalError > 1e-3 {
			t.Errorf("%+v: overshoot %.2f, final error %.2g", g, overshoot, finalError)
		}
	}
}

func TestGainsFollowSIMC(t *testing.T) {
	// The margin and half the interval bring the dead time to 20 s.
	got := propose(Response{Gain: 0.5, TimeConstantSeconds: 150, DeadTimeSeconds: 17}, Margins{DeadTimeSeconds: 2}, 2, 900)
	for i, want := range []string{
		"pid: {kp: 7.5, ti: 150s, td: 0s}", "pid: {kp: 3.75, ti: 150s, td: 0s}", "pid: {kp: 10, ti: 120s, td: 0s}",
	} {
		if got[i].YAML != want {
			t.Errorf("%s: got %q, want %q", got[i].Name, got[i].YAML, want)
		}
	}
}

func TestTheLineToPasteIsYAMLAtAnyScale(t *testing.T) {
	for _, lag := range []float64{1e-4, 3, 4e7} {
		g := propose(Response{Gain: -1e7, TimeConstantSeconds: lag, DeadTimeSeconds: lag}, Margins{}, lag/100, 10*lag)[0]
		var line struct {
			PID struct {
				Kp     float64
				Ti, Td time.Duration
				Action string
			}
		}
		if err := yaml.Unmarshal([]byte(g.YAML), &line); err != nil {
			t.Fatal(err)
		}
		if pid := line.PID; pid.Kp != g.Kp || pid.Kp <= 0 || math.Abs(pid.Ti.Seconds()/lag-1) > 1e-9 || pid.Action != "direct" {
			t.Errorf("%q reads as %+v", g.YAML, pid)
		}
	}
}
