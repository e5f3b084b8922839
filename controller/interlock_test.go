package controller

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/sensors"
)

// guarded is a bench with protection. Its checks go by the first loop's actuator.
type guarded struct{ *bench }

func newGuarded(t *testing.T, inputs []NamedInput, interlocks []Interlock, loops ...Loop) guarded {
	t.Helper()
	b := newBench(t, oven(nil))
	config := b.group.config
	config.Loops, config.Inputs, config.Interlocks = loops, inputs, interlocks
	var err error
	if b.group, err = NewGroup(config); err != nil {
		t.Fatal(err)
	}
	b.voter = b.group.NewVoter(b.group.StartOf(b.period))
	b.restart(everyone...)
	return guarded{b}
}

func contacts(name string, count int) NamedInput {
	in := NamedInput{Name: name, Binary: true}
	for range count {
		in.Measurement.Sensors = append(in.Measurement.Sensors, Sensor{OnChange: true, Checks: sensors.Checks{StaleAfter: 1000 * time.Hour}})
	}
	return in
}

func overheat() Interlock {
	return Interlock{Name: "overheat", When: "oven > 95", Loops: []string{"oven"}, Latch: true, MaxBypass: time.Hour}
}

func newOverheating(t *testing.T, k Interlock) guarded {
	t.Helper()
	g := newGuarded(t, nil, []Interlock{k}, oven(gains(4, 0, 0)))
	g.want(10, Auto, 40)
	return g
}

// want plays some periods, after which the actuator must be getting an output in a mode.
func (g guarded) want(periods int, mode Mode, output float64) {
	g.t.Helper()
	if g.run(periods); !g.decision.Commands(0) || g.decision.Modes[0] != mode || math.Abs(g.decision.Outputs[0]-output) > 1e-9 {
		g.t.Fatalf("got %+v, want %v at %v", g.decision, mode, output)
	}
}

// stays fails if the actuator gets any other output in some periods.
func (g guarded) stays(periods int, output float64) {
	g.t.Helper()
	for i := range periods {
		if g.run(1); g.decision.Commands(0) && g.decision.Outputs[0] != output {
			g.t.Fatalf("after %d periods, got %+v in place of %v", i+1, g.decision, output)
		}
	}
}

// report has a sensor report once.
func (g guarded) report(sensor int, value float64) {
	g.readings[sensor] = value
	g.run(1)
	delete(g.readings, sensor)
}

func (g guarded) view() View { return g.replicas[2].View(g.period) }

func (g guarded) alarm(code, subject string) AlarmState {
	for _, a := range g.view().Alarms {
		if a.Code == code && a.Subject == subject {
			return a
		}
	}
	return AlarmState{}
}

func (g guarded) operate(change func(p *overrides.Protection, now time.Time)) {
	now := g.group.StartOf(g.period)
	g.record.Protection = g.record.Successor(now)
	change(&g.record.Protection, now)
	g.override("", overrides.Loop{})
}

func (g guarded) reset(code, name string) {
	g.operate(func(p *overrides.Protection, _ time.Time) { p.Resets[name] = g.alarm(code, name).Trip })
}

func TestALatchHoldsUntilAResetThatFindsItsCauseGone(t *testing.T) {
	g := newOverheating(t, overheat())
	g.readings[0] = 96
	g.want(1, Tripped, 0)
	g.readings[0] = 99
	g.reset("interlock", "overheat")
	g.want(5, Tripped, 0)
	// That reset was used up.
	g.readings[0] = 50
	g.stays(20, 0)
	if a, why := g.alarm("interlock", "overheat"), g.view().Interlocks[0].Why; a.Cause != ConditionMet || why != "oven > 95, with oven at 96" {
		t.Errorf("the first cause is %+v: %s", a, why)
	}
	g.reset("interlock", "overheat")
	g.want(2, Auto, 40)
	// And that one does not clear the next trip.
	g.report(0, 96)
	g.readings[0] = 50
	g.stays(20, 0)
}

func TestATripOverridesManualModeRateLimitsAndMinimumTimes(t *testing.T) {
	for name, change := range map[string]func(*Loop){
		"a rate limit":   func(l *Loop) { l.Output.MaxRate = 100 },
		"a minimum time": func(l *Loop) { l.Output.Switch = &Switch{MinOn: time.Hour} },
		"a long hold":    func(l *Loop) { l.Output.Hold, l.ManualWithoutReadings = time.Hour, true },
	} {
		t.Run(name, func(t *testing.T) {
			loop := oven(gains(4, 0, 0))
			change(&loop)
			g := newGuarded(t, []NamedInput{contacts("door", 1)}, []Interlock{{Name: "open", When: "door", Loops: []string{"oven"}}}, loop)
			g.override("oven", overrides.Loop{Manual: new(100.0)})
			g.report(1, 0)
			g.want(15, Manual, 100)
			g.readings[1] = 1
			g.want(1, Tripped, 0)
			// Without readings when the trip ends, the old output must not be held.
			clear(g.readings)
			g.override("oven", overrides.Loop{})
			g.run(5)
			g.report(1, 0)
			g.want(1, Safe, 0)
		})
	}
}

func TestTheIntegralStandsStillDuringATrip(t *testing.T) {
	g := newGuarded(t, []NamedInput{contacts("door", 1)}, []Interlock{{Name: "open", When: "door", Loops: []string{"oven"}}}, oven(gains(1, 10, 0)))
	g.readings[1] = 0
	before := g.run(50)
	g.readings[0], g.readings[1] = 20, 1
	g.want(500, Tripped, 0)
	g.readings[0], g.readings[1] = 50, 0
	g.want(1, Auto, before+0.1)
}

func TestThreeSwitchesTripTwoOutOfThree(t *testing.T) {
	g := newGuarded(t, []NamedInput{contacts("flood", 3)}, []Interlock{{Name: "wet", When: "flood", Loops: []string{"oven"}}}, oven(gains(4, 0, 0)))
	for sensor := 1; sensor <= 3; sensor++ {
		g.report(sensor, 0)
	}
	g.report(1, 1)
	g.want(3000, Auto, 40) // none has reported for five minutes
	if got := g.view().Inputs[0]; *got.Value != 0 || got.Sensors[0].Condition != sensors.Outvoted {
		t.Errorf("%+v", got)
	}
	g.readings[3] = 1
	g.want(1, Tripped, 0)
}

func TestADelayIgnoresABriefConditionAndRunsOnThroughARestart(t *testing.T) {
	k := overheat()
	k.Delay = 30 * step
	g := newGuarded(t, nil, []Interlock{k}, Loop{
		Name: "oven", Setpoint: Constant(106), Law: PID{}, Gains: gains(4, 0, 0), Measurement: probes("t"), Output: Output{Max: 100, Hold: 5 * step},
	})
	g.readings[0] = 96
	g.want(25, Auto, 40)
	g.report(0, 95)
	g.readings[0] = 96
	g.want(20, Auto, 40)
	g.reboot(everyone...)
	g.want(10, Auto, 40)
	g.want(1, Tripped, 0)
}

func TestAConditionWithoutAValue(t *testing.T) {
	wall := NamedInput{Name: "wall", Measurement: probes("w")}
	start := func(t *testing.T, ignore bool) guarded {
		k := overheat()
		k.When, k.IgnoreUnknown = "wall > 95", ignore
		return newGuarded(t, []NamedInput{wall}, []Interlock{k}, oven(gains(4, 0, 0)))
	}
	t.Run("keeps a new group from starting, without a latch", func(t *testing.T) {
		g := start(t, false)
		g.stays(20, 0)
		if g.want(1, Tripped, 0); g.view().Interlocks[0].Unheard == 0 {
			t.Errorf("%+v", g.view())
		}
		g.readings[1] = 20
		if g.want(1, Auto, 40); len(g.view().Alarms) > 0 {
			t.Errorf("it leaves %+v", g.view().Alarms)
		}
	})
	t.Run("latches once it has had one", func(t *testing.T) {
		g := start(t, false)
		g.report(1, 20)
		g.want(2, Auto, 40)
		g.want(1, Tripped, 0)
		g.readings[1] = 20
		if g.stays(10, 0); g.alarm("interlock", "overheat").Cause != NoValue {
			t.Errorf("%+v", g.view().Alarms)
		}
	})
	t.Run("can be ignored", func(t *testing.T) {
		g := start(t, true)
		g.want(2, Auto, 40)
		g.report(1, 20)
		g.stays(20, 40)
	})
	t.Run("does not move the actuator just after a restart", func(t *testing.T) {
		g := start(t, false)
		g.readings[1] = 20
		g.run(100)
		delete(g.readings, 1)
		g.reboot(everyone...)
		g.stays(3, 40)
		g.readings[1] = 20
		g.want(1, Auto, 40)
	})
	t.Run("does not latch when the quorum comes back before the readings", func(t *testing.T) {
		g := start(t, false)
		g.readings[1] = 20
		g.run(10)
		g.stop(3, 4)
		delete(g.readings, 1)
		g.run(20)
		g.reboot(3, 4)
		g.run(3)
		g.readings[1] = 20
		g.want(2, Auto, 40)
	})
}

func TestASavedReadingThatRunsOutBeforeTheNextReportLatchesNothing(t *testing.T) {
	wall := NamedInput{Name: "wall", Measurement: Measurement{Sensors: []Sensor{{Checks: sensors.Checks{StaleAfter: 300 * step}}}}}
	k := overheat()
	k.When = "wall > 95"
	g := newGuarded(t, []NamedInput{wall}, []Interlock{k}, oven(gains(4, 0, 0)))
	for i := range 3 {
		g.report(1, 20+float64(i))
		g.run(25)
	}
	g.period += 225
	g.reboot(everyone...)
	g.want(40, Auto, 40)
	g.want(40, Tripped, 0)
	g.readings[1] = 20
	g.want(1, Auto, 40)
}

func TestAMissedPeriodCancelsNeitherTheDelayNorTheLatchForALostSensor(t *testing.T) {
	k := overheat()
	k.When, k.Delay = "wall > 95", 50*step
	g := newGuarded(t, []NamedInput{{Name: "wall", Measurement: probes("w")}}, []Interlock{k}, oven(gains(4, 0, 0)))
	g.report(1, 20)
	g.run(10)
	g.period++
	g.want(35, Auto, 40)
	g.want(10, Tripped, 0)
	g.readings[1] = 20
	g.stays(10, 0)
}

func TestAConditionOnALimitsAlarmHasNoValueWithoutItsSensor(t *testing.T) {
	wall := NamedInput{Name: "wall", Measurement: probes("w"), Alarms: Alarms{High: new(95.0)}}
	g := newGuarded(t, []NamedInput{wall}, []Interlock{{Name: "hot", When: "wall.high", Loops: []string{"oven"}}}, oven(gains(4, 0, 0)))
	g.stays(20, 0)
	g.report(1, 20)
	g.want(1, Auto, 40)
	g.want(5, Tripped, 0)
}

func TestAFaultySwitchThatReportsFirstLatchesNothing(t *testing.T) {
	g := newGuarded(t, []NamedInput{contacts("flood", 3)}, []Interlock{{Name: "wet", When: "flood", Loops: []string{"oven"}, Latch: true}}, oven(gains(4, 0, 0)))
	g.report(1, 1)
	g.want(1, Tripped, 0)
	g.readings[2], g.readings[3] = 0, 0
	g.want(1, Auto, 40)
}

// After an outage, the replicas reconnect and get a retained message one after another.
func TestAChangeThatTheReplicasHearOfFarApartIsNotLost(t *testing.T) {
	for _, apart := range []int{1, 3, 10, 100} {
		g := newGuarded(t, []NamedInput{contacts("door", 1)}, []Interlock{{Name: "open", When: "door", Loops: []string{"oven"}}}, oven(gains(4, 0, 0)))
		g.report(1, 0)
		g.want(30, Auto, 40)
		for _, r := range g.replicas {
			now := g.group.StartOf(g.period + 1).Add(-1)
			r.Sense(now, 1, sensors.Result{Outcome: sensors.Read, Value: 1, At: now})
			g.run(apart)
		}
		if g.want(1, Tripped, 0); g.view().Active != 0b11101 {
			t.Errorf("%d periods apart, the active replicas are %b", apart, g.view().Active)
		}
	}
}

func newLatched(t *testing.T) guarded {
	t.Helper()
	g := newOverheating(t, overheat())
	g.report(0, 96)
	g.readings[0] = 50
	return g
}

func TestALatchOutlastsTheLossOfAllMemory(t *testing.T) {
	for name, strike := range map[string]func(g guarded){
		"a restart in the next period": func(g guarded) { g.reboot(everyone...) },
		"a corruption": func(g guarded) {
			for _, p := range everyone {
				g.corrupt(p, 7)
			}
		},
		"a corruption without disks": func(g guarded) {
			for _, p := range everyone {
				g.corrupt(p, 7)
			}
			clear(g.disks)
		},
		"a restart on disks that are in doubt": func(g guarded) {
			for _, p := range everyone {
				g.disks[p] = &Checkpoint{InDoubt: true}
			}
			g.reboot(everyone...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			g := newLatched(t)
			strike(g)
			g.stays(30, 0)
			g.want(1, Tripped, 0)
			g.reset("interlock", "overheat")
			g.want(3, Auto, 40)
		})
	}
}

func TestAnEditOfTheConditionKeepsTheLatchAndInventsNoCause(t *testing.T) {
	g := newLatched(t)
	config := g.group.config
	config.Interlocks = []Interlock{overheat()}
	config.Interlocks[0].When = "oven < 5"
	var err error
	if g.group, err = NewGroup(config); err != nil {
		t.Fatal(err)
	}
	g.reboot(everyone...)
	if g.want(10, Tripped, 0); g.view().Interlocks[0].Why != "its condition was met, and has been edited since" {
		t.Errorf("%+v", g.view().Interlocks[0])
	}
}

func TestOneDiskInDoubtTripsNothing(t *testing.T) {
	g := newOverheating(t, overheat())
	g.disks[2].InDoubt = true
	g.reboot(everyone...)
	g.stays(20, 40)
}

func TestAResetOutlastsARestartFromACheckpointBeforeIt(t *testing.T) {
	g := newLatched(t)
	latched := slices.Clone(g.disks)
	g.reset("interlock", "overheat")
	g.want(3, Auto, 40)
	g.disks = latched
	g.reboot(everyone...)
	g.want(5, Auto, 40)
}

func TestNoWrongWordClearsALatch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	g := newLatched(t)
	g.reset("interlock", "overheat")
	g.run(3)
	g.report(0, 96)
	g.readings[0] = 50
	k := &g.group.interlocks[0]
	for range 300 {
		state := slices.Clone(k.state(g.replicas[2].loops.words))
		for i, old := range state {
			if random.IntN(2) == 0 {
				state[i] = []float64{0, 1, 2, -1, math.NaN(), math.Inf(1), never, float64(g.period), old + float64(random.IntN(9)-4), random.NormFloat64()}[random.IntN(10)]
			}
		}
		for _, r := range g.replicas {
			copy(k.state(r.loops.words), state)
			r.seal.Set()
		}
		g.want(1, Tripped, 0)
	}
	g.reset("interlock", "overheat")
	g.want(3, Auto, 40)
}

func TestABypassEndsByItself(t *testing.T) {
	k := overheat()
	k.When, k.MaxBypass = "oven < 55", 20*step
	bypass := func(g guarded, lasting time.Duration) {
		g.operate(func(p *overrides.Protection, now time.Time) {
			p.Bypasses["overheat"] = overrides.Span{From: now, Until: now.Add(lasting)}
		})
	}
	g := newGuarded(t, nil, []Interlock{k}, oven(gains(4, 0, 0)))
	g.want(5, Tripped, 0)
	bypass(g, 10*step)
	if g.want(3, Tripped, 0); !g.view().Interlocks[0].Bypassed {
		t.Error("the bypass does not show")
	}
	g.reset("interlock", "overheat")
	g.want(6, Auto, 40)
	g.want(1, Tripped, 0)
	// The replicas hold a record to the limit too.
	bypass(g, time.Hour)
	g.run(2)
	g.reset("interlock", "overheat")
	g.want(17, Auto, 40)
	g.want(1, Tripped, 0)
}

func TestAnInterlocksOwnOutputFollowsItAndFailsSafe(t *testing.T) {
	k := overheat()
	k.Latch, k.Output = false, &Output{Max: 1, Safe: 1, Hold: 5 * step}
	g := newOverheating(t, k)
	for _, c := range []struct{ reading, want float64 }{{50, 0}, {96, 1}, {50, 0}} {
		if g.readings[0] = c.reading; g.run(1) != c.want {
			t.Fatalf("at %v, got %+v", c.reading, g.decision)
		}
	}
	g.stop(3, 4)
	if g.run(3); g.decision.Commands(1) {
		t.Errorf("it does not hold: %+v", g.decision)
	}
	if g.run(3) != 1 || !g.decision.Commands(1) {
		t.Errorf("it does not go safe: %+v", g.decision)
	}
}

func TestATripOfAnOuterLoopReachesTheActuatorAtOnce(t *testing.T) {
	inner, outer := oven(gains(4, 0, 0)), oven(gains(1, 0, 0))
	inner.Name, inner.SetpointFrom, outer.Setpoint = "jacket", "oven", Constant(110)
	g := newGuarded(t, []NamedInput{contacts("door", 1)}, []Interlock{{Name: "open", When: "door", Loops: []string{"oven"}}}, inner, outer)
	g.readings[1], g.readings[2] = 50, 0
	g.want(5, Auto, 40)
	g.readings[2] = 1
	g.want(1, Tripped, 0)
}

func TestComputedInputsAreWorkedOutInOrderInThePeriodOfTheirReadings(t *testing.T) {
	inputs := []NamedInput{{Name: "exporting", Compute: "grid < 0"}, {Name: "grid", Compute: "l1 + l2"}, {Name: "l1", Measurement: probes("m")}, {Name: "l2", Measurement: probes("m")}}
	g := newGuarded(t, inputs, []Interlock{{Name: "export", When: "exporting", Loops: []string{"oven"}}}, oven(gains(4, 0, 0)))
	g.readings[1], g.readings[2] = 100, 150
	g.want(3, Auto, 40)
	g.readings[1] = -600
	if g.want(1, Tripped, 0); *g.view().Inputs[1].Value != -450 {
		t.Errorf("%+v", g.view().Inputs)
	}
	delete(g.readings, 2)
	if g.run(5); g.view().Inputs[1].Value != nil {
		t.Errorf("without one phase the sum is %v", *g.view().Inputs[1].Value)
	}
}
