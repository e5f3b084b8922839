package faultmodel

// Class is a class of fault from chapter 2 of Ezhilchelvan's thesis, as the set of
// ways in which a faulty process may misbehave. With none, it can only stop for good.
type Class uint8

// The ways to misbehave.
const (
	// Intermittent is leaving out some frames, and sending later ones.
	Intermittent Class = 1 << iota
	// Inconsistent is failing towards some peers otherwise than towards others.
	Inconsistent
	// Late is sending after the deadline, with a clock that is right.
	Late
	// OffClock is sending early or late by a clock that is wrong.
	OffClock
	// Wrong is sending wrong values.
	Wrong
	// Unprompted is sending what nothing asked for.
	Unprompted

	// Any is all of them.
	Any = Unprompted<<1 - 1
)

// Covers reports whether a fault of the other class is also one of this.
func (c Class) Covers(other Class) bool { return other&^c == 0 }

// Kind names the class without its consistency: omission, timing, value, emission or byzantine.
func (c Class) Kind() string {
	switch untimely := c&(Late|OffClock) != 0; {
	case c&Unprompted != 0:
		return "byzantine"
	case untimely && c&Wrong != 0:
		return "emission"
	case untimely:
		return "timing"
	case c&Wrong != 0:
		return "value"
	default:
		return "omission"
	}
}

// Consistent reports whether all peers see the same failure.
func (c Class) Consistent() bool { return c&(Inconsistent|Unprompted) == 0 }

// String is the thesis's name, to go before the word "fault".
func (c Class) String() string {
	switch {
	case c == 0:
		return "permanent omission"
	case c&Unprompted != 0:
		return "Byzantine"
	case c.Consistent():
		return "consistent " + c.Kind()
	default:
		return "inconsistent " + c.Kind()
	}
}

// Deeds says what a replica of this class does, one phrase for each way to misbehave.
func (c Class) Deeds() []string {
	var deeds []string
	for bit, deed := range [...]string{
		"loses some frames and then carries on",
		"fails towards some peers and not towards others",
		"sends late, as on an overloaded or stalling machine",
		"has a wrong clock",
		"sends wrong readings, state or commands",
		"sends frames that nothing asked for",
	} {
		if c>>bit&1 != 0 {
			deeds = append(deeds, deed)
		}
	}
	return deeds
}
