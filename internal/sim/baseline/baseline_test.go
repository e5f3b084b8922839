package baseline

import (
	"math"
	"testing"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/plant"
)

const setpoint = 45

// play returns a heater's temperature in each period, with a fault from 300 to 400.
func play(t *testing.T, kind fault.Kind, target string) (temperatures []float64) {
	t.Helper()
	s, err := config.ParseScenario("baseline", files.Text{Content: "{plant: heater, inputs: [{name: door, binary: true, sensors: [{name: s, topic: door}]}]}"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	var faults fault.Schedule
	if kind != "" {
		struck, err := s.Target(target, kind)
		if err != nil {
			t.Fatal(err)
		}
		faults = fault.Schedule{{At: 300, Until: 400, Kind: kind, Target: struck}}
	}
	lone, err := New(s.Config, s.Plant.Model, plant.Options(s.Plant.Options))
	if err != nil {
		t.Fatal(err)
	}
	for period := range int64(1000) {
		lone.Step(s.Group.Period, period, faults, []Setting{{Setpoint: setpoint, Gains: s.Group.Loops[0].Gains}})
		temperatures = append(temperatures, lone.True(0))
	}
	return temperatures
}

func TestFaultsReachTheBaselineAndItComesBack(t *testing.T) {
	calm := play(t, "", "")
	for _, name := range fault.Names() {
		kind, target := fault.Kind(name), "r2"
		if kind.OfSensor() {
			target = "sensor:t3"
		}
		if kind == fault.Trigger {
			target = "input:door"
		} else if kind.OfPlant() {
			target = "loop:temperature"
		}
		struck := play(t, kind, target)
		// A lone controller has no peers to keep time with or to slander, no disk and no interlock.
		if felt := struck[400] != calm[400]; struck[299] != calm[299] || felt == (kind == fault.Clock || kind == fault.Slander || kind == fault.Disk || kind == fault.Trigger) || !(math.Abs(struck[999]-setpoint) < 1) {
			t.Errorf("%s: before, during and after it the baseline is at %v, %v and %v; without it at %v, %v and %v",
				kind, struck[299], struck[400], struck[999], calm[299], calm[400], calm[999])
		}
	}
}
