package controller

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

func pidInput(g Gains, value float64) Input {
	return Input{Setpoint: 60, Value: value, Period: step, Gains: g, Max: 100, High: 100}
}

func TestPIDIntegratesOneProportionalTermInEachTi(t *testing.T) {
	state, output := make([]float64, pidStateSize), 0.0
	for range 200 {
		output = PID{}.Step(state, pidInput(gains(2, 20, 0), 55))
	}
	near(t, "the output", output, 20, 1e-9)
}

func TestPIDDoesNotWindUp(t *testing.T) {
	state := make([]float64, pidStateSize)
	for range 10000 {
		PID{}.Step(state, pidInput(gains(2, 1, 0), 20))
	}
	near(t, "the output as soon as the error is gone", PID{}.Step(state, pidInput(gains(2, 1, 0), 60)), 20, 1e-9)
}

func TestTheDerivativeIsFilteredAndIgnoresTheSetpoint(t *testing.T) {
	state, in := make([]float64, pidStateSize), pidInput(gains(1, 0, 9), 50)
	in.Start = Cold
	PID{}.Step(state, in)
	in.Start, in.Setpoint = Running, 70
	near(t, "after a step of the setpoint", PID{}.Step(state, in), 20, 0)
	in.Value = 49
	near(t, "after a step of the value, where unfiltered it would be 111", PID{}.Step(state, in), 21+9, 1e-9)
	near(t, "a period later", PID{}.Step(state, in), 21+8.1, 1e-9)
	var output float64
	for range 300 {
		in.Value -= 0.01
		output = PID{}.Step(state, in)
	}
	near(t, "on a ramp", output-in.Error(), 0.9, 1e-6)
}

func TestPIDComesBackFromAnAbsurdState(t *testing.T) {
	for _, absurd := range []float64{1e300, -1e300, math.MaxFloat64} {
		state, output := slices.Repeat([]float64{absurd}, pidStateSize), 0.0
		for range 20 {
			output = PID{}.Step(state, pidInput(gains(2, 100, 1), 50))
		}
		near(t, "the output", output, 20, 1)
	}
}

func TestDirectActionAndTheRateLimit(t *testing.T) {
	cooler := oven(gains(4, 0, 0))
	cooler.Direct, cooler.Output.MaxRate = true, 50
	b := newBench(t, cooler)
	b.readings[0] = 63
	for _, want := range []float64{5, 10, 12, 12} {
		near(t, "the output", b.run(1), want, 0)
	}
}

func TestOnOffSwitchesAtTheEdgesOfItsBand(t *testing.T) {
	loop := oven(Gains{{"hysteresis", 2}})
	loop.Law = OnOff{}
	b := newBench(t, loop)
	for _, c := range [][2]float64{{59.5, 0}, {58.9, 100}, {60.9, 100}, {61, 0}, {59, 0}, {58, 100}} {
		b.readings[0] = c[0]
		near(t, "the output", b.run(1), c[1], 0)
	}
}

func TestFeedforwardIsAddedAndOutlastsItsSensor(t *testing.T) {
	loop := oven(gains(4, 0, 0))
	loop.Feedforward = Feedforward{Measurement: probes("outside"), Gain: -1.5, Baseline: 20}
	b := newBench(t, loop)
	near(t, "before the disturbance is known", b.run(3), 40, 0)
	b.readings[1] = 10
	near(t, "with it", b.run(1), 55, 0)
	delete(b.readings, 1)
	near(t, "once its sensor is stale", b.run(20), 55, 0)
}

func cascade(t *testing.T, outerGains, innerGains Gains) *bench {
	outer, inner := oven(outerGains), oven(innerGains)
	inner.Name, inner.SetpointFrom = "jacket", "oven"
	outer.Output.Max = 1000
	b := newBench(t, outer, inner)
	b.readings[1] = 25
	return b
}

func TestACascadeActsInOnePeriodAndFailsSafeWithItsOuterSensor(t *testing.T) {
	b := cascade(t, gains(3, 0, 0), gains(2, 0, 0))
	near(t, "the output", b.run(1), 10, 0)
	delete(b.readings, 0)
	if b.run(7); b.mode() != Safe {
		t.Errorf("the inner loop is %v", b.mode())
	}
}

func TestAnOuterLoopDoesNotWindUpAgainstItsInnerOne(t *testing.T) {
	b := cascade(t, gains(3, 1, 0), gains(10, 0, 0))
	b.run(200)
	near(t, "the inner setpoint, with the actuator full on from 35", b.decision.Outputs[0], 36, 1)
}

func TestACascadeClosesAgainWithoutABump(t *testing.T) {
	b := cascade(t, gains(3, 10, 0), gains(2, 10, 0))
	b.override("jacket", overrides.Loop{Manual: new(70.0)})
	b.run(100)
	b.override("jacket", overrides.Loop{})
	near(t, "the output", b.run(4), 70, 2)
	if b.decision.Modes[0] != Auto || b.mode() != Auto {
		t.Errorf("the modes are %v", b.decision.Modes)
	}
}

// tally counts its steps, and fails at the readings that say so.
type tally struct{}

func (tally) StateSize() int { return 1 }

func (tally) Step(state []float64, in Input) float64 {
	if state[0]++; in.Value == 13 {
		panic("unlucky")
	}
	return state[0] + 0/in.Value
}

func TestAUsersLawIsReplicatedAndRepairedAndCannotCrashAReplica(t *testing.T) {
	loop := oven(nil)
	loop.Law = tally{}
	b := newBench(t, loop)
	b.run(10)
	b.restart(2)
	b.run(2)
	b.forge(3, 77)
	if output := b.run(2); output != 14 || len(slices.Compact(b.commands)) != 1 {
		t.Fatalf("the output is %v, from %q", output, b.commands)
	}
	for _, fatal := range []float64{13, 0} {
		if b.readings[0] = fatal; b.run(6) != 0 || b.mode() != Safe {
			t.Fatalf("a failing law left the loop %v", b.mode())
		}
		b.readings[0] = 50
		near(t, "the output afterwards", b.run(2), 2, 0)
	}
}

func relay(t *testing.T, s Switch) *bench {
	loop := oven(gains(1, 0, 0))
	loop.Output.Switch = &s
	return newBench(t, loop)
}

// dwells returns the lengths of the whole runs of off and of on.
func dwells(b *bench, periods int, before func()) (off, on []int) {
	last, length := -1.0, 0
	for i := range periods {
		before()
		output := b.run(1)
		if output != last && length < i {
			if last == 0 {
				off = append(off, length)
			} else {
				on = append(on, length)
			}
		}
		if length++; output != last {
			last, length = output, 1
		}
	}
	return off, on
}

func TestASwitchIsOnForItsShareOfEachCycle(t *testing.T) {
	for reading, want := range map[float64][]int{30: {6, 6, 6}, 55: nil, -35: nil} {
		b := relay(t, Switch{Cycle: 2 * time.Second, MinOn: 3 * step, MinOff: 3 * step})
		b.readings[0] = reading
		b.run(29)
		if _, on := dwells(b, 60, func() {}); !slices.Equal(on, want) {
			t.Errorf("at %v%% it was on for %v", 60-reading, on)
		}
	}
}

func TestASwitchKeepsItsMinimumTimesWhateverTheOutputDoes(t *testing.T) {
	for _, cycle := range []time.Duration{0, 2 * time.Second} {
		b := relay(t, Switch{Cycle: cycle, MinOn: 4 * step, MinOff: 7 * step})
		off, on := dwells(b, 600, func() { b.readings[0] = 10 + 70*math.Sin(float64(b.period%1000*(b.period%7))) })
		if len(on) < 10 || slices.Min(on) < 4 || slices.Min(off) < 7 {
			t.Errorf("on for %v, off for %v", on, off)
		}
	}
}

func TestTheSafeValueOverridesMinOnAndStartsMinOff(t *testing.T) {
	b := relay(t, Switch{MinOn: time.Minute, MinOff: 30 * step})
	b.readings[0] = -40
	near(t, "the switch", b.run(2), 100, 0)
	b.stop(2, 3)
	near(t, "without a quorum", b.run(6), 0, 0)
	b.restart(2, 3)
	near(t, "within min_off", b.run(29), 0, 0)
	near(t, "after it", b.run(3), 100, 0)
}
