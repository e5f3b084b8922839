package controller

import (
	"slices"
	"time"

	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// Checkpoint is what a group carries on from when all of its processes have lost their
// memory at once, by a restart or a corruption.
type Checkpoint struct {
	// Period is the one at whose end it was taken.
	Period int64
	// Active are the slots' active replicas, so that one that was replaced stays replaced.
	Active spares.Set
	// Loops are by loop. The zero Saved stands for a loop that starts from nothing.
	Loops []Saved
	// Inputs hold the sensors of each named input.
	Inputs [][]sensors.Memory
	Alarms []AlarmState
	// InDoubt says that a latch may have been set that Alarms lacks, because a later
	// checkpoint was damaged or could not be written. Every latch is then set.
	InDoubt bool
}

// Saved is one loop's part of a checkpoint.
type Saved struct {
	// Output is the last output under control, given in period Controlled.
	Output     float64
	Controlled int64
	// Running says that the loop was not at its safe value, or had yet to resume
	// from an earlier restart. It is false after an output that was not the law's.
	Running bool
	Law     []float64
	// Manual says that the last output was not the law's.
	Manual bool
	// Sensors are those of the measurement, then those of the feedforward.
	Sensors []sensors.Memory
	// Disturbance is the feedforward's last reading, if it has had one.
	Disturbance *float64
	// Switch is nil for an output that is no switch, or has never been commanded.
	Switch *SavedSwitch
}

// SavedSwitch is a switch's position, and the period in which it took it.
type SavedSwitch struct {
	On    bool
	Since int64
}

// Checkpoint returns the replica's state. It is nil if that is corrupt, or has not been
// agreed on since the replica started, so that it must not replace the last checkpoint.
func (r *Replica) Checkpoint() *Checkpoint {
	g, period := r.group, r.agreement.AgreedIn()
	if r.onDisk.words == nil || !r.seal.Intact() {
		return nil
	}
	latest := max(period, r.rounds.Period())
	memories := r.memories(latest)
	r.addPending(memories)
	c := &Checkpoint{Period: period, Active: r.agreement.Roster().Holders(), Loops: r.saveLoops(latest, memories), Alarms: g.alarmStates(r.loops.words, latest)}
	for i := range g.inputs {
		in := &g.inputs[i].measured
		c.Inputs = append(c.Inputs, slices.Clip(memories[in.firstSensor:in.endSensor()]))
	}
	return c
}

// memories returns what the state holds of each sensor.
func (r *Replica) memories(period int64) []sensors.Memory {
	memories := make([]sensors.Memory, len(r.group.sensors))
	for sensor := range memories {
		memories[sensor] = r.group.memory(r.loops.words, sensor, period)
	}
	return memories
}

// Save returns each loop's state as of a period that has just been agreed.
func (r *Replica) Save(period int64) []Saved { return r.saveLoops(period, r.memories(period)) }

func (r *Replica) saveLoops(period int64, memories []sensors.Memory) []Saved {
	saved := make([]Saved, len(r.group.loops))
	laws := make([]float64, 0, pidStateSize*len(saved))
	for i := range saved {
		l := &r.group.loops[i]
		state := l.state(r.loops.words)
		mode, _ := l.output(state, period)
		laws = append(laws, l.lawState(state)...)
		first, end := l.sensorRange()
		saved[i] = Saved{
			Output:     state[wordOutput],
			Controlled: int64(clamp(state[wordControlled], 0, float64(period))),
			Running:    state[wordManual] == 0 && (mode != Safe || state[wordRestored] == afterRestart),
			Law:        slices.Clip(laws[len(laws)-len(l.lawState(state)):]),
			Manual:     state[wordManual] != 0,
			Sensors:    slices.Clip(memories[first:end]),
		}
		if state[wordDisturbanceKnown] != 0 && len(l.disturbance.voting.Sensors) > 0 {
			saved[i].Disturbance = new(state[wordDisturbance])
		}
		if l.Output.Switch != nil && state[wordSwitchSeen] != 0 {
			saved[i].Switch = &SavedSwitch{On: state[wordSwitchOn] != 0, Since: int64(clamp(state[wordSwitchedAt], 0, float64(period)))}
		}
	}
	return saved
}

// Restart gives a new replica its last checkpoint, and returns how many loops that fits.
// A group that is still running overrides it, and so does a later checkpoint.
func (r *Replica) Restart(now time.Time, c *Checkpoint) int { return r.resume(now, c, afterRestart) }

// Recover is Restart for a replica that has reported a corruption. The plant has had no
// time to drift, so the laws carry on at once.
func (r *Replica) Recover(now time.Time, c *Checkpoint) int { return r.resume(now, c, afterCorruption) }

func (r *Replica) resume(now time.Time, c *Checkpoint, reason float64) (restored int) {
	period := r.group.PeriodAt(now)
	for i, saved := range c.Loops[:min(len(c.Loops), len(r.group.loops))] {
		l := &r.group.loops[i]
		state := l.state(r.loops.words)
		if !r.restoreLoop(l, saved, reason) {
			continue
		}
		// Nothing is saved while nothing moves, so the loop may have been under control
		// until a moment ago. The voter and the sink know if its actuator went safe.
		if restored++; saved.Controlled >= c.Period {
			state[wordControlled], state[wordRestored] = float64(period-1), reason
		}
		if saved.Switch != nil {
			state[wordSwitchSeen] = float64(period)
		}
	}
	for i, memories := range c.Inputs[:min(len(c.Inputs), len(r.group.inputs))] {
		in := &r.group.inputs[i].measured
		r.remember(in.firstSensor, in.endSensor(), memories)
	}
	agreedIn := c.Period
	if r.group.restoreAlarms(r.loops.words, c.Alarms); c.InDoubt && r.group.doubtLatches(r.loops.words) {
		agreedIn-- // so that the same checkpoint from a sound disk outranks it
	}
	// The laws must not take the same step twice. The clock may have been corrected ahead by a period.
	if c.Period == period || c.Period == period+1 {
		r.rounds.SkipThrough(c.Period)
	}
	if c.Period != 0 || !c.InDoubt { // doubt alone does not outrank a blank state
		r.agreement.Restored(agreedIn, c.Active)
	}
	r.seal.Set()
	return restored
}

// Restore gives one loop of a new replica its saved state, and reports whether that
// fits the loop's law. [Replica.Restart] does this for all loops, and knows the state's age.
func (r *Replica) Restore(loop int, saved Saved) bool {
	fits := r.restoreLoop(&r.group.loops[loop], saved, afterRestart)
	if fits {
		r.agreement.Restored(0, 0)
	}
	r.seal.Set()
	return fits
}

// remember restores the sensors whose numbers run from first to before end.
func (r *Replica) remember(first, end int, memories []sensors.Memory) {
	for i, memory := range memories[:min(len(memories), end-first)] {
		in := r.group.inputOf[first+i]
		in.voting.Remember(in.state(r.loops.words), first+i-in.firstSensor, memory)
		r.restorePending(first+i, memory.Pending)
	}
}

// restoreLoop takes the readings in any case, and the rest if it fits the law.
func (r *Replica) restoreLoop(l *loop, saved Saved, reason float64) bool {
	state := l.state(r.loops.words)
	first, end := l.sensorRange()
	r.remember(first, end, saved.Sensors)
	if saved.Disturbance != nil {
		state[wordDisturbance], state[wordDisturbanceKnown] = *saved.Disturbance, 1
	}
	if len(saved.Law) != l.Law.StateSize() {
		return false
	}
	copy(l.lawState(state), saved.Law)
	state[wordOutput], state[wordControlled], state[wordManual] = saved.Output, float64(saved.Controlled), flag(saved.Manual)
	// A switch whose position was not saved may have moved a moment ago, so its minimum time starts anew.
	state[wordSwitchOn], state[wordSwitchSeen] = flag(l.Output.Safe != l.Output.Max), 1
	if saved.Switch != nil {
		state[wordSwitchOn], state[wordSwitchedAt] = flag(saved.Switch.On), float64(saved.Switch.Since)
	}
	if saved.Running {
		state[wordRestored] = reason
	}
	return true
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
