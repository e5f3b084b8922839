package controller

import (
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// Summary is how one period went for one replica.
type Summary struct {
	Period int64
	// Agreed says that a quorum took part to the end, and that the replica holds
	// the group's state. Without it, State, Repaired and Deviation are not set.
	Agreed bool
	// Took is the time from the period's start to its end.
	Took time.Duration
	// Late says that the replica was not given its turn in time.
	Late bool
	// Readings is a checksum of the vector that the exchange of readings ended
	// with, or zero if it did not end.
	Readings uint64
	// State is a checksum of the replicated state.
	State uint64
	// Repaired says that the replica's own state gave way to the group's.
	Repaired bool
	// Deviation is how far it had been from the group's: the largest difference in
	// an output or a law's state, as a share of that output's span, up to 1.
	Deviation float64
	// Accusations are each slot's, and Changes what the roster made of them. Both
	// are the same in all healthy replicas.
	Accusations []spares.Accusations
	Changes     []spares.Change
}

// end closes a period.
func (r *Replica) end(reached outcome) {
	s, a := &r.summary, &r.adoption
	*s = Summary{Period: r.period, Agreed: reached == agreed, Late: r.found.late}
	if r.round >= r.group.repairRound() {
		s.Readings = checksum(r.exchange.selected...)
	}
	if s.Agreed {
		r.agreedIn = r.period
		s.State = checksum(r.roster.Encode(), r.orders) + uint64(wire.ChecksumWords(r.loops))<<16
		s.Repaired, s.Deviation = a.repaired, a.deviation
	}
	if r.found.decided = reached >= decided; r.found.decided {
		s.Accusations, s.Changes = a.accusations, a.changes
	}
	r.round, r.effects.Ended = r.group.rounds(), s
}

// checksum is for observers only. No decision of the protocol rests on it.
func checksum(parts ...string) uint64 {
	sum := uint64(1)
	for _, part := range parts {
		sum = sum*0x9e3779b97f4a7c15 + uint64(wire.Checksum(part)) + uint64(len(part))<<32
	}
	return sum
}

// View is the replicated state, spelled out.
type View struct {
	// Active are the processes that fill a slot.
	Active spares.Set
	// Standings are by process.
	Standings []spares.Standing
	Loops     []LoopView
	// Orders is the signed operator's record in force, or "".
	Orders string
}

// LoopView is one loop's part of a View.
type LoopView struct {
	Mode     Mode
	Setpoint float64
	// Value is nil without a usable sensor.
	Value  *float64
	Output float64
	// Sensors are those of the measurement, then those of the feedforward.
	Sensors []SensorView
}

// SensorView is one sensor's part of a View.
type SensorView struct {
	Condition sensors.Condition
	Value     *float64
}

// View returns the state as of a period that has just ended.
func (r *Replica) View(period int64) View {
	view, record := View{Active: r.roster.Active(), Orders: r.orders}, overrides.Reread(r.orders)
	for process := range r.suspicion {
		view.Standings = append(view.Standings, r.roster.Standing(process))
	}
	// With thousands of loops, an allocation for each number would be most of the work.
	numbers, sensorViews := make([]float64, 0, len(r.group.loops)+len(r.caches)), make([]SensorView, 0, len(r.caches))
	known := func(value float64, ok bool) *float64 {
		if !ok || !finite(value) {
			return nil
		}
		numbers = append(numbers, value)
		return &numbers[len(numbers)-1]
	}
	view.Loops = make([]LoopView, 0, len(r.group.loops))
	for i := range r.group.loops {
		l := &r.group.loops[i]
		state := l.state(r.loops)
		v := LoopView{Setpoint: finiteOrZero(state[wordSetpoint]), Value: known(state[wordValue], state[wordMeasured] == float64(period))}
		v.Mode, v.Output = l.output(state, period)
		if v.Output = finiteOrZero(v.Output); v.Mode > Manual && l.outer < 0 {
			// Without a quorum the state has no setpoint, or an old one.
			v.Setpoint = l.setpoint(r.group.StartOf(period), r.group.config.Epoch, record.Loops[l.Name])
		}
		for _, in := range []*input{&l.measured, &l.disturbance} {
			for sensor := range in.voting.Sensors {
				condition, value, ok := in.voting.Status(state[in.firstWord:], sensor, period)
				sensorViews = append(sensorViews, SensorView{Condition: condition, Value: known(value, ok)})
			}
		}
		v.Sensors = slices.Clip(sensorViews[l.measured.firstSensor:])
		view.Loops = append(view.Loops, v)
	}
	return view
}

// Saved is what a loop needs to carry on after every process has restarted.
type Saved struct {
	// Output is the last output under control, given in period Controlled.
	Output     float64
	Controlled int64
	// Running says that the loop was not at its safe value, or had yet to resume
	// from an earlier restart.
	Running bool
	Law     []float64
}

// Save returns each loop's state as of a period that has just been agreed.
func (r *Replica) Save(period int64) []Saved {
	saved := make([]Saved, len(r.group.loops))
	laws := make([]float64, 0, pidStateSize*len(saved))
	for i := range saved {
		l := &r.group.loops[i]
		state := l.state(r.loops)
		mode, _ := l.output(state, period)
		laws = append(laws, l.lawState(state)...)
		saved[i] = Saved{
			Output:     state[wordOutput],
			Controlled: int64(clamp(state[wordControlled], 0, float64(period))),
			Running:    state[wordManual] == 0 && (mode != Safe || state[wordRestored] != 0),
			Law:        slices.Clip(laws[len(laws)-len(l.lawState(state)):]),
		}
	}
	return saved
}

// Restore gives a loop of a new replica its saved state, and reports whether that
// fits the loop's law. A group that is still running overrides it.
func (r *Replica) Restore(loop int, saved Saved) bool {
	l := &r.group.loops[loop]
	state := l.state(r.loops)
	if len(saved.Law) != l.Law.StateSize() {
		return false
	}
	copy(l.lawState(state), saved.Law)
	state[wordOutput], state[wordControlled], state[wordRevision] = saved.Output, float64(saved.Controlled), -1
	if l.Output.Safe != l.Output.Max {
		// A switch may have been on until a moment ago, so its minimum time starts anew.
		state[wordSwitchOn] = 1
	}
	state[wordSwitchSeen] = 1
	if saved.Running {
		state[wordRestored] = 1
	}
	r.agreedIn = 1 // long ago, so the state counts as dated
	return true
}
