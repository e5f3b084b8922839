package stabilize

// Relay is what a process sends in one round of the masking component: what it
// was told in the round before, along every path.
type Relay struct {
	// Values holds each distinct value once.
	Values []string
	// Cells has one entry for each path. 0 is an error, 1 to FirstValue-1 are
	// errors reported that many times, and FirstValue+i is Values[i].
	Cells []uint32
}

// FirstValue is the cell that stands for the first of a Relay's values.
const FirstValue = 8

// publish offers a fresh decision to the others (action MRO2).
func (a *Agreement) publish(general int) {
	p := &a.generals[general]
	a.copies[0][general] = manifest
	if p.decided && p.published == p.finished {
		a.copies[0][general] = p.decision
		p.published++
	}
}

// exchanging reports whether the masking component is running for this general.
func (p progress) exchanging() bool { return p.decided && p.published == p.finished+1 }

// Relay returns what to send in a round from 1 to t. Cells are appended to the
// buffer given, and Values is valid until the next call of any method.
func (a *Agreement) Relay(round int, buffer []uint32) Relay {
	heard := a.copies[round-1]
	perGeneral := len(heard) / len(a.generals)
	for general, p := range a.generals {
		for _, c := range heard[general*perGeneral:][:perGeneral] {
			if !p.exchanging() {
				buffer = append(buffer, uint32(manifest))
				continue
			}
			buffer = append(buffer, uint32(c.reported()))
		}
	}
	return Relay{Values: a.values.list, Cells: buffer}
}

// Copy takes one slot's relay for a round (action MRO3). Call it for every slot,
// the caller's own too, with the zero Relay for one that was silent. A relay of
// the wrong shape counts as silence.
func (a *Agreement) Copy(round, slot int, relay Relay) {
	paths := a.tree.paths[round-1]
	if len(relay.Cells) != len(paths) || len(relay.Values) > a.tree.mostValues(round) {
		relay = Relay{}
	}
	var buffer [16]code
	codes := buffer[:0]
	for _, value := range relay.Values {
		codes = append(codes, a.values.intern(value))
	}
	copies := a.copies[round]
	for i, path := range paths {
		if path.has(slot) {
			continue
		}
		c := manifest
		if relay.Cells != nil {
			if cell := relay.Cells[i]; cell <= uint32(round) {
				c = code(cell)
			} else if at := uint64(cell) - FirstValue; at < uint64(len(codes)) {
				c = codes[at]
			}
		}
		copies[a.tree.child(round-1, i, slot)] = c
	}
}

// vote corrects each decision to the majority (action MRO4), recursively.
func (a *Agreement) vote() {
	for round := len(a.copies) - 1; round > 0; round-- {
		width := a.tree.slots - round
		for i := range a.copies[round-1] {
			a.copies[round-1][i] = hybridMajority(a.copies[round][i*width:][:width]).unreported()
		}
	}
	for general := range a.generals {
		if p := &a.generals[general]; p.exchanging() {
			p.decision = a.copies[0][general]
		}
	}
}
