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

// checksum is for telemetry and tests only. No decision of the protocol rests on it.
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
	// Orders is the signed record of the operator's overrides in force, or "".
	Orders string
	// OrdersPending says that the record was agreed on only after this period's command.
	OrdersPending bool            `json:",omitempty"`
	Inputs        []InputView     `json:",omitempty"`
	Interlocks    []InterlockView `json:",omitempty"`
	Alarms        []AlarmState    `json:",omitempty"`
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
	roster, sensorCount := r.agreement.Roster(), len(r.group.sensors)
	view, record := View{Active: roster.Active(), Orders: r.Orders(), OrdersPending: r.overrides.Pending()}, overrides.Reread(r.Orders())
	for process := range r.group.ids {
		view.Standings = append(view.Standings, roster.Standing(process))
	}
	// With thousands of loops, an allocation for each number would be most of the work.
	numbers, sensorViews := make([]float64, 0, len(r.group.loops)+sensorCount), make([]SensorView, 0, sensorCount)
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
		state := l.state(r.loops.words)
		v := LoopView{Setpoint: finiteOrZero(state[wordSetpoint]), Value: known(state[wordValue], state[wordMeasured] == float64(period))}
		v.Mode, v.Output = l.output(state, period)
		if v.Mode, v.Output = r.loops.reported(l, v.Mode), finiteOrZero(v.Output); v.Mode > Manual && l.outer < 0 {
			// Without a quorum the state has no setpoint, or an old one.
			v.Setpoint = l.setpoint(r.group.StartOf(period), r.group.config.Epoch, record.Loops[l.Name])
		}
		first, end := l.sensorRange()
		for sensor := first; sensor < end; sensor++ {
			condition, value, ok := r.group.status(r.loops.words, sensor, period)
			sensorViews = append(sensorViews, SensorView{Condition: condition, Value: known(value, ok)})
		}
		v.Sensors = slices.Clip(sensorViews[first:])
		view.Loops = append(view.Loops, v)
	}
	r.group.viewProtection(r.group.momentOf(r.loops.words, period, record), &view)
	return view
}

// Sighting is an observation: what one replica saw one process do in a period. It is for naming
// faults, and no decision of the protocol rests on it.
type Sighting struct {
	// Missing and Late have a bit for each round whose message never came, or came
	// after its deadline.
	Missing, Late uint8 `json:",omitempty"`
	// Silent says that nothing came for this period, and OffClock that something
	// came for a far one in its place.
	Silent, OffClock bool `json:",omitempty"`
	// Wrong is a reading that the sensor did not send, or a message that made no sense.
	Wrong bool `json:",omitempty"`
	// Stray is a second, different message in a round.
	Stray bool `json:",omitempty"`
	// Said is a checksum of its first message, or zero.
	Said uint32 `json:",omitempty"`
}

// Sightings appends what the replica saw of each process in the period before the
// one that has just ended, whose late messages have now had time to come. It
// appends nothing if the replica was itself late or corrupted.
func (r *Replica) Sightings(into []Sighting) []Sighting {
	falsifiers, sure := r.agreement.Falsifiers()
	box := r.rounds.PeekLastMail()
	if !sure || box == nil {
		return into
	}
	wrong, senders := box.Garbled|falsifiers, box.Senders()
	for process := range r.group.ids {
		s := Sighting{Silent: !senders.Has(process), Wrong: wrong.Has(process), Stray: box.Stray.Has(process)}
		s.OffClock = s.Silent && box.OffClock.Has(process)
		for round, absent := range box.Absent {
			s.Missing |= bit(absent&^box.Heard[round], process, round)
			s.Late |= bit(absent&box.Late[round], process, round)
		}
		if box.Heard[0].Has(process) {
			s.Said = wire.Checksum(box.Bodies[0][process]) | 1
		}
		into = append(into, s)
	}
	return into
}

// ClockOffsets returns how far the wall clock of each process heard lately, this
// one's too, is ahead of the group's time as this replica keeps it.
func (r *Replica) ClockOffsets(now time.Time) map[int]time.Duration {
	return r.rounds.Clock.Offsets(now)
}

func bit(set spares.Set, process, round int) uint8 { return uint8(set>>process&1) << round }
