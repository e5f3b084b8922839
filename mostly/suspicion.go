package mostly

// A frame that beats the deadline at some peers only looks like equivocation, and real
// timers are late now and then. So a value against an absence is a strike, and
// strikes are forgiven, while conflicting values count at once and for good.
const (
	// StrikeLimit is the number of strikes that disconnects a sender.
	StrikeLimit = 3
	// ForgivePeriods is the number of clean periods that undoes one strike.
	ForgivePeriods = 200
)

// Suspicion is one replica's standing opinion of one sender: its entry in the
// paper's traitor set. The zero value trusts the sender. Every value is legal.
type Suspicion struct {
	equivocated bool
	// debtPeriods is how many clean periods would undo all strikes.
	debtPeriods uint16
}

// Halted reports whether the replica has disconnected the sender, and so must
// echo "halt" for it.
func (s Suspicion) Halted() bool {
	return s.equivocated || s.debtPeriods > (StrikeLimit-1)*ForgivePeriods
}

// Judge is the paper's Judge_Reliable. It compares what this replica heard from
// a sender with the echoes, and returns the opinion that follows. More than t
// dissenters include a healthy one, so the sender is to blame.
func (g Group) Judge(s Suspicion, heard string, echoes []Echo) Suspicion {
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
	const most = StrikeLimit * ForgivePeriods
	s.debtPeriods = min(s.debtPeriods, most)
	switch {
	case conflicts > g.Tolerate:
		s.equivocated = true
	case conflicts+gaps > g.Tolerate:
		s.debtPeriods = min(s.debtPeriods+ForgivePeriods, most)
	case s.debtPeriods > 0:
		s.debtPeriods--
	}
	return s
}
