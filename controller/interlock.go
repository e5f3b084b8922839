package controller

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// Interlock sends loops to their safe values while a condition holds, whatever their mode.
type Interlock struct {
	Name string
	// When is the condition, an expression over the names of inputs and loops.
	When  string
	Loops []string
	// Delay is how long the condition has to last.
	Delay time.Duration
	// Latch keeps it tripped until the operator resets it.
	Latch bool
	// IgnoreUnknown takes a condition without a value for false. Otherwise that trips.
	IgnoreUnknown bool
	// MaxBypass is the longest that the operator may bypass it for. Zero allows no bypass.
	MaxBypass time.Duration
	// Output, if set, is an output of its own, which gets Max while it is tripped and otherwise Min.
	Output *Output
}

type interlock struct {
	Interlock
	*trip
	when         formula
	delayPeriods int64
	// waitPeriods is the longest hold of what it trips, and settlePeriods the part of that in which a saved reading may run out.
	waitPeriods, settlePeriods int64
	// output is the number of its own output, or -1.
	output int
}

// An interlock's words, after the trip's.
const (
	wordPhase = tripWords + iota
	wordBegun // the first period since the state was new or restored, or never
	wordRestraint
	wordRan // the last period with a quorum
)

// When a group starts, or has its quorum back, it has yet to hear from its sensors. A trip for that would move the actuators at
// every restart, and a latch would need a reset at every start. So an interlock is armed only once its
// condition has had a value. Until then its loops get no new output, and when their hold is
// over it counts as tripped, without a latch.
const (
	phaseNew = iota
	phaseRestored
	phaseArmed
)

func (g *Group) addInterlock(k *interlock, spec Interlock, names *namespace) error {
	when, err := names.Condition(spec.When)
	if err != nil {
		return err
	}
	if g.loopNamed(spec.Name) >= 0 || slices.ContainsFunc(g.interlocks, func(other interlock) bool { return other.Name == spec.Name }) {
		return errors.New("a loop or another interlock has this name")
	}
	*k = interlock{Interlock: spec, when: names.bind(when), delayPeriods: periodsOf(spec.Delay, g.config.Period), output: -1}
	k.trip = g.addTrip("interlock", spec.Name, trip{latches: spec.Latch, causes: [...]Cause{ConditionMet, NoValue}, evidence: when.Names}, phaseNew, never, 0, 0)
	hold := g.shortestHold()
	for _, name := range spec.Loops {
		i := g.loopNamed(name)
		if i < 0 {
			return fmt.Errorf("there is no loop %s", name)
		}
		g.loops[i].interlocks, hold = append(g.loops[i].interlocks, k), max(hold, g.loops[i].Output.Hold)
	}
	if out := spec.Output; out != nil {
		if !(out.Min < out.Max) || out.Safe != out.Min && out.Safe != out.Max {
			return errors.New("its output needs min below max, and one of them as the safe value")
		}
		k.output, g.outputs, hold = len(g.outputs), append(g.outputs, *out), max(hold, out.Hold)
	}
	k.waitPeriods = int64(hold / g.config.Period)
	k.settlePeriods = min(k.waitPeriods, max(int64(slowSensor/g.config.Period), fastPeriods+1))
	return nil
}

func (k *interlock) restraint(words []float64) restraint {
	switch word := k.state(words)[wordRestraint]; {
	case k.active(words) || k.latched(words) || word == float64(tripped):
		return tripped
	case word == float64(paused):
		return paused
	default:
		return free
	}
}

func (k *interlock) bypassed(m *moment) bool {
	span := m.record.Bypasses[k.Name]
	return span.Covers(m.now) && m.now.Sub(span.From) < k.MaxBypass
}

// stands reports whether a value of the condition is a cause to trip.
func (k *interlock) stands(m *moment, value float64) bool {
	return !k.bypassed(m) && (value == 1 || math.IsNaN(value) && !k.IgnoreUnknown)
}

func (k *interlock) step(m *moment) {
	state, operands := k.state(m.words), k.when.operands(m)
	value := k.when.Eval(operands)
	known, stands := !math.IsNaN(value), k.stands(m, value)
	armed, waiting := k.arm(m, known)
	k.heedReset(m, stands)
	state[wordRestraint] = float64(free)
	switch {
	case !known && !armed && stands && waiting:
		state[wordRestraint] = float64(paused)
	case !known && !armed && stands:
		state[wordRestraint] = float64(tripped)
	case !known && !armed && !k.bypassed(m) && waiting:
		// A trip from before the restart stands until the sensors have had time to report.
	case !k.lasts(m, stands, k.delayPeriods):
		k.set(m, k.latched(m.words))
	case known:
		k.strike(m, ConditionMet, operands...)
	default:
		k.strike(m, NoValue, operands...)
	}
}

// arm advances the phase. Waiting says that the sensors may still take their time.
func (k *interlock) arm(m *moment, known bool) (armed, waiting bool) {
	state, now := k.state(m.words), float64(m.period)
	if away := now - state[wordRan]; state[wordPhase] == phaseArmed && away > 1 && (!known || away > float64(k.settlePeriods)) {
		state[wordPhase], state[wordBegun] = phaseRestored, never
	}
	if state[wordRan] = now; !isPeriod(state[wordBegun], m.period) || state[wordBegun] > now {
		state[wordBegun] = now
	}
	lasted := int64(now - state[wordBegun])
	switch state[wordPhase] {
	case phaseNew:
		armed = known
	case phaseArmed:
		armed = true
	default:
		armed = known && lasted >= k.settlePeriods
	}
	if armed {
		state[wordPhase], state[wordBegun] = phaseArmed, never
	}
	return armed, lasted < k.waitPeriods
}

// command returns what the interlock's own output is to get.
func (k *interlock) command(words []float64) (mode byte, output float64) {
	switch k.restraint(words) {
	case tripped:
		return byte(Auto), k.Output.Max
	case paused:
		return withheld, k.Output.Safe
	default:
		return byte(Auto), k.Output.Min
	}
}

// shortestHold returns that of any loop.
func (g *Group) shortestHold() time.Duration {
	var shortest time.Duration
	for i, l := range g.config.Loops {
		if i == 0 || l.Output.Hold < shortest {
			shortest = l.Output.Hold
		}
	}
	return shortest
}
