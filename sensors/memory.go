package sensors

// Memory is what [Voting] has to know of a sensor to carry on after a restart.
type Memory struct {
	// Latest is the last sample, and Plausible the last one that passed its checks.
	Latest, Plausible Sample
	// GapPeriods is the time between the last two samples, or zero if there was only one.
	GapPeriods int64
	// Checked is the verdict of the sensor's own checks, and Compared that of its peers.
	Checked, Compared Verdict
	// Pending is a later sample that one replica has heard, and the group has yet to use. It is no
	// part of the voting's state.
	Pending Sample
}

// Memory returns what a state holds of sensor i.
func (v *Voting) Memory(state []float64, i int, period int64) Memory {
	h := loadHealth(state[i*healthSize:], period)
	return Memory{Latest: h.seen, Plausible: h.good, GapPeriods: h.gap, Checked: h.plausible, Compared: h.agreeing}
}

// Remember writes the memory of sensor i into a state. The samples keep their age.
func (v *Voting) Remember(state []float64, i int, m Memory) {
	h := health{seen: m.Latest, good: m.Plausible, gap: m.GapPeriods, plausible: m.Checked, agreeing: m.Compared}
	if m.Latest.Kind == Read && m.Latest != m.Plausible {
		h.trouble = TooFast // unless it is out of range, which the next step finds out
	}
	h.store(state[i*healthSize:])
}
