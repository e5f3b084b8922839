package controller

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ballast-control/ballast/sensors"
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
	group        *Group
	when         formula
	delayPeriods int64
	// waitPeriods is the longest hold of what it trips.
	waitPeriods int64
	// output is the number of its own output, or -1.
	output int
}

// An interlock's words, after the trip's.
//
// When a group starts, or has its quorum back, it has yet to hear from its sensors. A trip for that would move the
// actuators at every restart, and a latch would need a reset at every start. So the lack of a value counts
// only once the interlock is armed, which is when all that it reads has been heard from. Until then its loops get
// no new output, and when their hold is over it counts as tripped, without a latch.
const (
	wordArmed = tripWords + iota
	wordBegun // the first period in which it was not armed, or never
	wordRestraint
	wordRan // the last period with a quorum and its samples
)

func (g *Group) addInterlock(k *interlock, spec Interlock, names *namespace) error {
	when, err := names.Condition(spec.When)
	if err != nil {
		return err
	}
	if g.loopNamed(spec.Name) >= 0 || slices.ContainsFunc(g.interlocks, func(other interlock) bool { return other.Name == spec.Name }) {
		return errors.New("a loop or another interlock has this name")
	}
	*k = interlock{Interlock: spec, group: g, when: names.bind(when), delayPeriods: periodsOf(spec.Delay, g.config.Period), output: -1}
	k.trip = g.addTrip("interlock", spec.Name, trip{latches: spec.Latch, causes: [...]Cause{ConditionMet, NoValue}, evidence: when.Names}, 0, never, 0, 0)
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
	// A cause that comes while some sensor is still missing carries on from that lack, and does not free the loops for its delay.
	unheard := stands && !armed && (!known || state[wordRestraint] != float64(free))
	switch {
	case !unheard:
		state[wordRestraint] = float64(free)
	case waiting:
		state[wordRestraint] = float64(paused)
	default:
		state[wordRestraint] = float64(tripped)
	}
	if unheard && known {
		state[wordDue] = min(state[wordDue], state[wordBegun]+float64(k.delayPeriods))
	}
	switch {
	case unheard && !known:
	case !known && !armed && !k.bypassed(m) && waiting:
		// A trip from before the restart stands until the sensors have had time to report.
	case !k.lasts(m, stands, k.delayPeriods):
		k.set(m, k.latched(m.words))
	case !known:
		k.strike(m, NoValue, operands...)
	case !armed && waiting && k.restsOnMinority(m):
		// The first of three switches to report may be the faulty one.
		state[wordRestraint] = float64(tripped)
	default:
		k.strike(m, ConditionMet, operands...)
	}
}

// arm reports whether the interlock is armed and, if not, whether the sensors may still take their time.
func (k *interlock) arm(m *moment, known bool) (armed, waiting bool) {
	state, now := k.state(m.words), float64(m.period)
	// The readings have aged while there was no quorum, unless that was brief. A cause from before still counts.
	away := now - state[wordRan]
	if state[wordArmed] == 1 && state[wordDue] == never && away > 1 && (!known || away > float64(slowSensor/k.group.config.Period)) {
		state[wordArmed], state[wordBegun] = 0, never
	}
	if !m.unread {
		state[wordRan] = now
	}
	if !isPeriod(state[wordBegun], m.period) || state[wordBegun] > now {
		state[wordBegun] = now
	}
	begun := int64(state[wordBegun])
	waiting = m.period-begun < k.waitPeriods
	if armed = state[wordArmed] == 1 || known && k.hasHeard(m, begun) && (!waiting || !k.restsOnMinority(m)); armed {
		state[wordBegun] = never
	}
	state[wordArmed] = flag(armed)
	return armed, waiting
}

// hasHeard reports whether each measurement that the condition rests on has a reading that is not from before the
// given period. One from a checkpoint may run out before the next report. A sensor of changes has nothing newer to say.
func (k *interlock) hasHeard(m *moment, since int64) bool {
	for _, in := range k.when.measurements {
		heard := false
		for sensor := in.firstSensor; sensor < in.endSensor(); sensor++ {
			latest := k.group.memory(m.words, sensor, m.period).Latest
			heard = heard || latest.Kind == sensors.Read && (latest.Period >= since-1 || k.group.sensors[sensor].OnChange)
		}
		if !heard {
			return false
		}
	}
	return true
}

// restsOnMinority reports whether some measurement has a value while most of its sensors have yet to report.
func (k *interlock) restsOnMinority(m *moment) bool {
	return slices.ContainsFunc(k.when.measurements, func(in *input) bool {
		reported := 0
		for sensor := in.firstSensor; sensor < in.endSensor(); sensor++ {
			if condition, _, _ := k.group.status(m.words, sensor, m.period); condition != sensors.Silent {
				reported++
			}
		}
		return reported > 0 && 2*reported < len(in.voting.Sensors)
	})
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
