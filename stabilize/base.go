// Package stabilize is the repetitive agreement of Kulkarni and Arora's
// "Compositional Design of Multitolerant Repetitive Byzantine Agreement", over
// messages, with every slot as the general for its own value.
//
// It promises that all healthy processes decide the same vector, which holds
// each healthy general's value, in every period with a arbitrary, s symmetric
// and c manifest faults where a ≤ t and n > 2a + 2s + c + t; and that this holds
// from any state of its variables, from the next call of Correct on.
//
// The paper's three components are one file each: the base program (base.go),
// masking (masking.go, voting by omh.go) and the correctors (correctors.go).
// [ByDigest] runs them on large values, such as a replica's state, and [Repair]
// picks from the agreed states the one that all carry on from.
//
// In each period the caller calls Correct and sends its value. It calls Hear
// with the values that arrived. For each round from 1 to t it sends Relay and
// passes what arrived to Copy. Then it calls Decide. The paper's program waits
// for everyone; here the caller's deadline turns silence into a manifest fault.
// A process that nobody listens to, such as a spare, decides the same vector.
package stabilize

// Agreement is one process's part in the program. The generals' sequence number
// (the paper's sn.g) is the period, so it needs no variable and never wraps.
type Agreement struct {
	tree     tree `state:"fixed"`
	generals []progress
	// copies[r] is the paper's D: what was relayed in round r, for each path.
	// Round 0 is what the generals said themselves.
	copies [][]code
	values valueTable
}

// progress is where this process stands with one general.
type progress struct {
	decision  code  // d.j, if decided
	decided   bool  // d.j ≠ ⊥
	finished  int64 // sn.j: the last period output
	published int64 // SN.j.j: the last period whose decision was offered to the others
}

// New returns the program for a group of slots, of which tolerate may fail in
// any way. Memory and time grow as slots to the power of tolerate+1.
func New(slots, tolerate int) *Agreement {
	a := &Agreement{tree: newTree(slots, tolerate), generals: make([]progress, slots)}
	for _, paths := range a.tree.paths {
		a.copies = append(a.copies, make([]code, len(paths)))
	}
	return a
}

// Hear takes each general's value, or "" for one that was silent (action RO1).
func (a *Agreement) Hear(period int64, values []string) {
	a.values.reset()
	for general := range a.generals {
		p := &a.generals[general]
		if !p.decided && p.finished+1 == period {
			p.decision, p.decided = a.values.intern(values[general]), true
		}
		a.publish(general)
	}
}

// Decide ends the period, and appends each general's value, or "" where there
// is none (action RO2, restricted as MRO5).
func (a *Agreement) Decide(into []string) []string {
	a.vote()
	for general := range a.generals {
		p := &a.generals[general]
		value := ""
		if p.exchanging() {
			value = a.values.lookUp(p.decision)
			p.decided, p.finished = false, p.finished+1
		}
		into = append(into, value)
	}
	return into
}
