package controller

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

var everyone = []int{0, 1, 2, 3, 4}

// settled returns a group whose output is steady at 55, on a sensor that has reported once since.
func settled(t *testing.T, loop Loop) *bench {
	t.Helper()
	b := newBench(t, loop)
	b.run(1)
	for _, p := range everyone {
		b.forge(p, 55)
	}
	b.readings[0] = 60
	near(t, "the steady output", b.run(5), 55, 0)
	return b
}

func slowOven(staleAfter time.Duration) Loop {
	loop := oven(gains(2, 10, 0))
	loop.Measurement.Sensors[0].Checks.StaleAfter = staleAfter
	return loop
}

// losses are the ways in which all processes lose their memory at once.
var losses = map[string]func(*bench){
	"a corruption": func(b *bench) {
		for _, p := range everyone {
			b.corrupt(p, 3)
			b.replicas[p].readings = newReadings(b.group, p)
		}
		b.voter.controlled[0] = 1
	},
	"a restart": func(b *bench) {
		b.reboot(everyone...)
		b.voter = b.group.NewVoter(b.group.StartOf(b.period))
	},
}

// outputs plays some periods, and returns each command that reached the actuator, without repeats.
func (b *bench) outputs(periods int) (sent []float64) {
	for range periods {
		if output := b.run(1); b.decision.Period == b.period && b.decision.Commands(0) {
			sent = append(sent, output)
		}
	}
	return slices.Compact(sent)
}

func TestASlowSensorsReadingOutlastsTheLossOfAllMemoryWithItsAge(t *testing.T) {
	for name, lose := range losses {
		b := settled(t, slowOven(100*step))
		b.run(20)
		clear(b.readings)
		b.run(40)
		lose(b)
		if sent := b.outputs(59); !slices.Equal(sent, []float64{55}) || b.mode() != Auto {
			t.Errorf("after %s the actuator got %v, and the loop is %v", name, sent, b.mode())
		}
		if b.run(1); b.mode() != Holding {
			t.Errorf("after %s the loop is %v on a stale reading", name, b.mode())
		}
	}
}

func TestWithoutAReadingAfterTheLossOfAllMemoryTheActuatorIsLeftAloneForItsHold(t *testing.T) {
	for name, lose := range losses {
		for silent, want := range map[int][]float64{3: {55}, 8: {0, 55}} {
			b := settled(t, oven(gains(2, 10, 0)))
			b.run(1000) // nothing moves, so the checkpoint and its reading grow old
			lose(b)
			clear(b.readings)
			sent := b.outputs(silent)
			b.readings[0] = 60
			if sent = append(sent, b.outputs(5)...); !slices.Equal(sent, want) {
				t.Errorf("after %s and %d silent periods the actuator got %v", name, silent, sent)
			}
		}
	}
}

func TestASwitchKeepsItsPositionAndItsMinimumTimeThroughTheLossOfAllMemory(t *testing.T) {
	for name, lose := range losses {
		loop := oven(Gains{{"hysteresis", 1}})
		loop.Law, loop.Output.Switch = OnOff{}, &Switch{MinOn: 100 * step, MinOff: 100 * step}
		b := newBench(t, loop)
		b.run(50)
		lose(b)
		b.readings[0] = 70
		if sent := b.outputs(50); !slices.Equal(sent, []float64{100}) || b.run(1) != 0 {
			t.Errorf("after %s the switch got %v, and then %v", name, sent, b.decision.Outputs)
		}
	}
}

func TestAnOutvotedSensorStaysOutvotedThroughTheLossOfAllMemory(t *testing.T) {
	for name, lose := range losses {
		loop := slowOven(1000 * step)
		loop.Gains = gains(2, 0, 0)
		loop.Measurement.Sensors, loop.Measurement.MaxDeviation = slices.Repeat(loop.Measurement.Sensors, 3), 3
		b := newBench(t, loop)
		b.readings = map[int]float64{0: 50, 1: 52, 2: 90}
		b.run(20)
		lose(b)
		if sent := b.outputs(20); !slices.Equal(sent, []float64{18}) {
			t.Errorf("after %s the actuator got %v", name, sent)
		}
	}
}

func TestALaterCheckpointOutranksAnEarlierOne(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 0)))
	b.run(10)
	old := b.disks[2]
	last := b.run(100)
	b.disks[0], b.disks[1], b.disks[2] = old, old, old
	b.stop(everyone...)
	b.period += 100_000 // so that both are of nearly the same age
	b.reboot(everyone...)
	for _, output := range b.outputs(3) {
		near(t, "the output", output, last, 1)
	}
}

func TestAReplacedReplicaStaysReplacedThroughARestartOfAll(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 0)))
	b.run(30)
	b.stop(0)
	b.run(30)
	b.reboot(everyone...)
	if b.run(3); b.replicas[2].View(b.period).Active != withSpare {
		t.Errorf("active: %b", b.replicas[2].View(b.period).Active)
	}
}

func TestAPeriodThatIsInTheCheckpointIsNotRunAgain(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 0)))
	last := b.run(11)
	r, late := b.group.NewReplica(2), b.group.StartOf(b.period).Add(step/2)
	r.Restart(late, b.replicas[2].Checkpoint())
	if effects := r.Advance(late); len(effects.Send) > 0 || !r.Wake(late).Equal(b.group.StartOf(b.period+1)) {
		t.Fatalf("it sent %v, and wakes at %v", effects.Send, r.Wake(late))
	}
	b.replicas[2] = r
	if near(t, "the output", b.run(1), last+0.2, 1e-9); !b.identical() {
		t.Error("it did not take part in the next")
	}
}

// docs/operating.md gives these figures for a day.
func TestHowOftenTheCheckpointIsWritten(t *testing.T) {
	const periods = int(10 * time.Minute / step)
	var random *rand.Rand
	for name, c := range map[string]struct {
		reportEvery int
		reading     func(period int) float64
		least, most int
	}{
		"steady":                {1, func(int) float64 { return 60 }, 2, 2},
		"noisy":                 {1, func(int) float64 { return 60 + random.NormFloat64()/10 }, 2, 10},
		"a report every second": {10, func(int) float64 { return 60 + random.NormFloat64()/10 }, 22, 30},
		"a report every 10 s":   {100, func(int) float64 { return 60 + random.NormFloat64()/10 }, 60, 70},
		"swinging all the time": {1, func(period int) float64 { return 60 + 20*math.Sin(float64(period)/3) }, 2000, 3000},
	} {
		loop := slowOven(30 * time.Second)
		loop.Gains, loop.Output.Hold = gains(2, 120, 0), 2*time.Second
		b := settled(t, loop)
		b.saves, random = 0, rand.New(rand.NewPCG(1, 0))
		for period := range periods {
			if clear(b.readings); period%c.reportEvery == 0 {
				b.readings[0] = c.reading(period)
			}
			b.run(1)
		}
		if t.Logf("%s: %d in ten minutes", name, b.saves); b.saves < c.least || b.saves > c.most {
			t.Errorf("%s: want from %d to %d", name, c.least, c.most)
		}
	}
}

func TestProbationIsBoundedInSeconds(t *testing.T) {
	for period, want := range map[time.Duration][2]int{10 * time.Millisecond: {50, 1600}, time.Second: {50, 600}, time.Minute: {2, 10}, time.Hour: {2, 2}} {
		if rules := rosterRules(period); [2]int{rules.ProbationPeriods, rules.LongestProbationPeriods} != want {
			t.Errorf("at %v: %+v", period, rules)
		}
	}
}

func TestARestartedReplicaShowsTheOperatorsSetpointEvenWithoutAQuorum(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 0)))
	b.override("oven", overrides.Loop{Setpoint: &overrides.Override{Value: 70, Configured: 60}})
	b.run(5)
	b.stop(everyone...)
	b.reboot(2)
	b.run(2)
	near(t, "the setpoint", b.replicas[2].View(b.period - 1).Loops[0].Setpoint, 70, 0)
}
