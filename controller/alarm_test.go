package controller

import (
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

func newAlarmed(t *testing.T, change func(*Loop), inputs ...NamedInput) guarded {
	t.Helper()
	loop := oven(gains(4, 0, 0))
	change(&loop)
	g := newGuarded(t, inputs, nil, loop)
	g.readings[0] = 60
	g.run(5)
	return g
}

// expect holds the value for some periods, after which exactly the given alarms must be active.
func (g guarded) expect(value float64, periods int, codes ...string) {
	g.t.Helper()
	g.readings[0] = value
	g.run(periods)
	var active []string
	for _, a := range g.view().Alarms {
		if a.Active {
			active = append(active, a.Code)
		}
	}
	if !slices.Equal(active, codes) {
		g.t.Fatalf("at %v the active alarms are %v, want %v", value, active, codes)
	}
}

// ramp moves the value by an amount in each period, during which no alarm may be active.
func (g guarded) ramp(by float64, periods int) {
	g.t.Helper()
	for range periods {
		g.expect(g.readings[0]+by, 1)
	}
}

func TestLimitsHaveADelayAndADeadband(t *testing.T) {
	g := newAlarmed(t, func(l *Loop) {
		l.Alarms = Alarms{LowLow: new(30.0), Low: new(40.0), High: new(80.0), HighHigh: new(90.0), Deadband: 1, Delay: 5 * step}
	})
	g.expect(95, 5)
	g.expect(80, 20)
	g.expect(81, 5)
	g.expect(81, 1, "high")
	g.expect(250, 6, "high", "high_high")
	g.expect(79.5, 1, "high")
	g.expect(79, 1)
	g.expect(20, 6, "low_low", "low")
	g.expect(30.5, 9, "low_low", "low")
	// Losing the reading clears nothing.
	clear(g.readings)
	if g.run(20); !g.alarm("low_low", "oven").Active {
		t.Errorf("%+v", g.view().Alarms)
	}
	g.expect(41, 1)
}

func TestAnAlarmThatIsGoneIsKeptUntilItIsAcknowledged(t *testing.T) {
	g := newAlarmed(t, func(l *Loop) { l.Alarms.High = new(80.0) })
	acknowledge := func() {
		g.operate(func(p *overrides.Protection, now time.Time) { p.Acknowledgements[overrides.AllAlarms] = now })
	}
	acknowledge()
	g.expect(81, 1, "high")
	raised := g.period
	g.expect(60, 10)
	g.reboot(everyone...)
	if g.expect(60, 10); g.alarm("high", "oven").Raised != raised {
		t.Fatalf("%+v", g.view().Alarms)
	}
	acknowledge()
	if g.run(3); len(g.view().Alarms) > 0 {
		t.Errorf("%+v", g.view().Alarms)
	}
}

func TestDeviation(t *testing.T) {
	start := func(t *testing.T) guarded {
		return newAlarmed(t, func(l *Loop) {
			l.Alarms = Alarms{Deviation: 5, Deadband: 1, Delay: 2 * step, Settle: 50 * step, IgnoreSaturation: true}
		})
	}
	move := func(g guarded, to float64) {
		g.override("oven", overrides.Loop{Setpoint: &overrides.Override{Value: to, Configured: 60}})
	}
	t.Run("is raised by a disturbance", func(t *testing.T) {
		g := start(t)
		g.expect(54, 2)
		g.expect(54, 1, "deviation")
		g.expect(55.5, 5, "deviation")
		g.expect(56, 1)
	})
	t.Run("is not raised while the value follows a new setpoint, however slowly", func(t *testing.T) {
		g := start(t)
		move(g, 100)
		g.expect(60, 20)
		g.ramp(0.1, 400)
		g.expect(106, 3, "deviation")
	})
	t.Run("is raised if the value does not follow", func(t *testing.T) {
		g := start(t)
		move(g, 100)
		g.expect(60, 50)
		g.expect(60, 6, "deviation")
	})
	t.Run("is raised if the value goes the other way", func(t *testing.T) {
		g := start(t)
		move(g, 100)
		g.ramp(1, 20)
		g.expect(74, 3, "deviation")
	})
	t.Run("is not raised by a cold start, or in manual", func(t *testing.T) {
		g := start(t)
		g.restart(everyone...)
		g.expect(20, 30)
		g.ramp(0.5, 80)
		g.override("oven", overrides.Loop{Manual: new(0.0)})
		g.run(2)
		g.expect(20, 100)
	})
}

func TestSaturationNeedsNoConfiguration(t *testing.T) {
	const settle = 400 // twice ti
	for name, value := range map[string]float64{"a probe beside the bath": 23, "a bath that is far too hot": 250} {
		t.Run(name, func(t *testing.T) {
			g := newAlarmed(t, func(l *Loop) { l.Gains = gains(4, 20, 0) })
			g.expect(value, settle)
			g.expect(value, 3, "saturated")
			g.expect(value+(60-value)/10, 1)
		})
	}
	g := newAlarmed(t, func(l *Loop) { l.Gains = gains(4, 20, 0) })
	g.expect(60, 2*settle)
	g.expect(10, 1)
	g.ramp(0.01, 3*settle)
}

func TestRunaway(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		// at returns the value that is so far past the setpoint, in the direction in which the output drives it.
		at := func(past float64) float64 { return 60 + sign*past }
		start := func(t *testing.T) guarded {
			return newAlarmed(t, func(l *Loop) { l.Direct, l.Runaway = sign < 0, &Runaway{Change: 2, Within: 20 * step} })
		}
		kind := map[float64]string{1: "a heater ", -1: "a cooler "}[sign]
		t.Run(kind+"that does not move the value trips, and has its time again after a reset", func(t *testing.T) {
			g := start(t)
			g.expect(at(-35), 1)
			g.ramp(sign*0.05, 20)
			if g.want(1, Tripped, 0); g.alarm("runaway", "oven").Cause != NoResponse {
				t.Fatalf("%+v", g.view().Alarms)
			}
			g.stays(100, 0)
			g.reset("runaway", "oven")
			g.want(20, Auto, 100)
			g.want(3, Tripped, 0)
		})
		t.Run(kind+"that is slow but sure does not", func(t *testing.T) {
			g := start(t)
			g.expect(at(-50), 1)
			g.ramp(sign*0.11, 200)
		})
		t.Run(kind+"that runs on with the output off trips", func(t *testing.T) {
			g := start(t)
			g.ramp(sign*0.5, 18)
			g.expect(g.readings[0]+sign*2, 1, "runaway")
			if g.want(1, Tripped, 0); g.alarm("runaway", "oven").Cause != RanOn {
				t.Fatalf("%+v", g.view().Alarms)
			}
		})
		t.Run(kind+"that overshoots, or drifts, does not", func(t *testing.T) {
			g := start(t)
			g.ramp(sign*0.5, 18)
			g.ramp(sign*0.05, 200)
		})
	}
}

func TestALoopThatHasSettledNearItsLimitIsNeitherARunawayNorSaturated(t *testing.T) {
	g := newAlarmed(t, func(l *Loop) { l.Runaway, l.Alarms.Settle = &Runaway{Change: 2, Within: 20 * step}, 20*step })
	g.expect(35, 10)
	g.expect(36, 100)
	g.want(1, Auto, 96)
}

func TestNoiseInTheOutputDoesNotHideARunaway(t *testing.T) {
	g := newAlarmed(t, func(l *Loop) { l.Gains, l.Runaway = gains(4, 10, 1), &Runaway{Change: 2, Within: 50 * step} })
	dipped := false
	for i := range 60 {
		g.readings[0] = 36 + float64(i%2)*0.8
		dipped = g.run(1) < 95 && g.mode() == Auto && i > 20 || dipped
	}
	if g.want(20, Tripped, 0); !dipped {
		t.Error("the output never left its limit")
	}
}

func TestReadback(t *testing.T) {
	resends := func(g guarded, periods int) (count int) {
		for range periods {
			g.run(1)
			count += len(g.decision.Resend)
		}
		return count
	}
	t.Run("a relay that does not follow is told again, and then alarms", func(t *testing.T) {
		g := newAlarmed(t, func(l *Loop) {
			l.Output.Switch, l.Readback = &Switch{}, &Readback{Input: "relay", Within: 10 * step}
		}, contacts("relay", 1))
		g.report(1, 0)
		g.readings[0] = 20
		if first, second := resends(g, 6), resends(g, 1); first != 0 || second != 1 {
			t.Fatalf("it was sent again %d and %d times", first, second)
		}
		g.expect(20, 4)
		g.expect(20, 1, "readback")
		g.report(1, 1)
		if g.expect(20, 1); resends(g, 30) > 0 {
			t.Error("it is still sent again")
		}
	})
	pulsed := func(t *testing.T) guarded {
		t.Helper()
		g := newAlarmed(t, func(l *Loop) {
			l.Output.Switch, l.Readback = &Switch{Cycle: 20 * step}, &Readback{Input: "relay", Within: 10 * step}
		}, contacts("relay", 1))
		g.report(1, 0)
		g.readings[0] = 40 // on for 16 periods in 20
		return g
	}
	t.Run("a welded relay alarms without a break, though each pause is short", func(t *testing.T) {
		g := pulsed(t)
		g.report(1, 1)
		g.run(100)
		for range 60 {
			g.expect(40, 1, "readback")
		}
		g.report(1, 0)
		g.expect(40, 1)
	})
	t.Run("a relay may lag by more than a pause", func(t *testing.T) {
		g, commands := pulsed(t), make([]float64, 7)
		for range 200 {
			g.readings[1] = commands[len(commands)-7] / 100
			g.expect(40, 1)
			commands = append(commands, g.decision.Outputs[0])
		}
		if !slices.Contains(commands[100:], 0) || !slices.Contains(commands[100:], 100) {
			t.Errorf("it did not cycle: %v", commands)
		}
	})
	t.Run("a dead relay is forgotten after a cycle at rest, so that a trip on it can be reset", func(t *testing.T) {
		g := pulsed(t)
		g.expect(40, 60, "readback")
		g.expect(60, 45)
	})
	t.Run("a valve may lag a moving command, but not stick", func(t *testing.T) {
		g := newAlarmed(t, func(l *Loop) { l.Readback = &Readback{Input: "valve", Within: 10 * step, Tolerance: 1} }, NamedInput{Name: "valve", Measurement: probes("v")})
		commands := make([]float64, 6)
		for range 40 {
			g.readings[1] = commands[len(commands)-6]
			g.ramp(-0.5, 1)
			commands = append(commands, g.decision.Outputs[0])
		}
		g.expect(40, 12, "readback")
	})
	t.Run("a device that never reports alarms", func(t *testing.T) {
		g := newAlarmed(t, func(l *Loop) { l.Readback = &Readback{Input: "valve", Within: 10 * step} }, NamedInput{Name: "valve", Measurement: probes("v")})
		g.expect(60, 10, "readback")
	})
}
