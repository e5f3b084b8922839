package controller

import "slices"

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
		state := l.state(r.loops.words)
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
	state := l.state(r.loops.words)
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
	r.agreement.Restored()
	return true
}
