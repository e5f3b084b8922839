package controller

import (
	"testing"

	"github.com/ballast-control/ballast/sensors"
)

var three = [][]string{{"a"}, {"b"}, {"c"}}

func TestTwoRepairedPrimariesThatStartTogetherDoNotFoundAnotherGroup(t *testing.T) {
	const a, b = 0, 2
	for phase := range 8 {
		g := newBenchOf(t, "signed", [][]string{{"a", "a1"}, {"b", "b1"}, {"c"}}, oven(gains(1, 5, 0)))
		g.run(40)
		g.stop(a)
		g.run(40)
		g.stop(b)
		before := g.run(120 + phase)
		if g.restart(a, b); phase >= 4 {
			// They start a moment too late for the others' first frames.
			first := g.period + 1
			g.drops = func(m Message, to int) bool {
				return m.Period == first && m.Kind == 0 && (to == a || to == b) && m.From != a && m.From != b
			}
		}
		for i := range 8 {
			// The integral adds 0.2 in each period.
			near(t, "the output", g.run(1), before+0.2*float64(i+1), 1e-9)
		}
		if !g.identical() {
			t.Errorf("phase %d: they have not caught up", phase)
		}
	}
}

// sense gives some processes a reading for the next period.
func (b *bench) sense(values map[int]float64) {
	at := b.group.StartOf(b.period + 1).Add(-1)
	for p, value := range values {
		b.replicas[p].Sense(at, 0, sensors.Result{Outcome: sensors.Read, Value: value, At: at})
	}
}

func TestALiarCannotSetTheReadingWhileAHealthyReplicaHasNone(t *testing.T) {
	loop := oven(gains(1, 0, 0))
	loop.Measurement.MaxDeviation = 2
	for other, want := range map[float64]float64{0: loop.Output.Safe, 50.5: 10} {
		g := newBenchOf(t, "signed", three, loop)
		g.run(40)
		g.readings = nil
		g.restart(1)
		for range 20 {
			g.sense(map[int]float64{0: 50, 2: other})
			if output := g.run(1); output > 10 {
				t.Fatalf("with readings of 50 and %v, the output is %v", other, output)
			}
		}
		near(t, "the last output", g.decision.Outputs[0], want, 0)
	}
}

func TestAReplicaWithoutItsKeysIsBelievedByNobody(t *testing.T) {
	g := newBenchOf(t, "signed", three, oven(gains(1, 0, 0)))
	g.replicas[2].SignWith(pen(0))
	near(t, "the output", g.run(40), 10, 0)
	if active := g.replicas[0].View(g.period).Active; active != 0b011 {
		t.Errorf("active: %b", active)
	}
}
