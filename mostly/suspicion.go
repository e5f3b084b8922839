package mostly

// A frame that beats the deadline at some peers only looks like equivocation, and real
// timers are late now and then. So a value against an absence is a strike, and
// only several strikes disconnect a sender, while conflicting values do so at once.
//
// Both expire. A suspicion that one replica held for good would let the next t liars
// have a process cut off that has long been repaired.
const (
	// StrikeLimit is the number of strikes that disconnects a sender.
	StrikeLimit = 3
	// ForgivePeriods is the number of clean periods that undoes one strike, or a disconnection.
	ForgivePeriods = 200
	// With t = 1 an equivocator causes no disagreement, and a disconnection lasts
	// only for long enough that those by different replicas add up.
	briefPeriods = 10
)

// Suspicion is one replica's standing opinion of one sender: its entry in the
// paper's traitor set. The zero value trusts the sender. Every value is legal.
type Suspicion struct {
	// haltPeriods is how many clean periods would reconnect the sender.
	haltPeriods uint8
	// debtPeriods is how many clean periods would undo all strikes.
	debtPeriods uint16
}

// Halted reports whether the replica has disconnected the sender, and so must
// echo "halt" for it.
func (s Suspicion) Halted() bool { return s.haltPeriods > 0 }

// Judge is the paper's Judge_Reliable. It compares what this replica heard from
// a sender with the echoes, and returns the opinion that follows. More than t
// dissenters include a healthy one, so the sender is to blame.
func (g Group) Judge(s Suspicion, heard string, echoes []Echo) Suspicion {
	return g.judge(s, heard, echoes, 1)
}

// judge lets a clean period count as so many, which must leave room for briefPeriods of them.
func (g Group) judge(s Suspicion, heard string, echoes []Echo, weight uint8) Suspicion {
	conflicts, gaps := 0, 0
	for _, echo := range echoes {
		switch {
		case echo.Halt:
			conflicts++
		case echo.Value == heard:
		case echo.Value == Absent || heard == Absent:
			gaps++
		default:
			conflicts++
		}
	}
	const mostDebt = (StrikeLimit - 1) * ForgivePeriods
	halt := uint8(ForgivePeriods)
	if g.Tolerate == 1 {
		halt = briefPeriods * weight
	}
	s.debtPeriods, s.haltPeriods = min(s.debtPeriods, mostDebt), min(s.haltPeriods, halt)
	switch {
	case conflicts+gaps <= g.Tolerate:
		s.debtPeriods -= min(s.debtPeriods, uint16(weight))
		s.haltPeriods -= min(s.haltPeriods, weight)
	case conflicts > g.Tolerate:
		s.haltPeriods = halt
	case s.debtPeriods+ForgivePeriods > mostDebt:
		s.debtPeriods, s.haltPeriods = mostDebt, halt
	default:
		s.debtPeriods += ForgivePeriods
	}
	return s
}
