// Package mostly is the two-round agreement of Zhao's "Byzantine Agreement:
// Algorithms and Applications", Figs. 4.1 to 4.3.
//
// Each replica sends its value, then echoes what it heard from every other.
// With at most t faulty slots among n ≥ 3t+1, the package promises that
//
//   - every healthy replica selects a healthy sender's value,
//   - no healthy replica suspects a healthy sender, and
//   - whenever healthy replicas select different values for a sender, one more
//     of them holds evidence against it, so that disagreements end.
//
// Values are opaque strings, so one exchange can carry a vector of any length.
// [Exchange] is one process's part; the caller moves the messages and says when a round is over.
package mostly

// Absent is the value of a sender that was not heard, and the paper's DEFAULT.
// It means "no value", never zero.
const Absent = ""

// Group gives the paper's n (Slots) and t (Tolerate).
type Group struct {
	Slots    int
	Tolerate int
}

// Quorum is the number of slots that can be counted on to answer.
func (g Group) Quorum() int { return g.Slots - g.Tolerate }

// Echo is what one relayer says about one sender.
//
// The functions here take the echoes of every slot but the sender's, the
// caller's own included. Leave out a relayer that was silent: its silence says
// nothing about the sender.
type Echo struct {
	// Halt says that the relayer has disconnected the sender.
	Halt bool
	// Value is what the relayer heard, and is ignored with Halt.
	Value string
}

// Select is Fig. 4.3: the value that a majority of the relayers still connected
// to the sender heard, or Absent. Disconnected is true when so many relayers
// say "halt" that every healthy replica is about to.
func (g Group) Select(echoes []Echo) (value string, disconnected bool) {
	halts := 0
	for _, echo := range echoes {
		if echo.Halt {
			halts++
		}
	}
	if halts > 2*g.Tolerate {
		return Absent, true
	}
	return carriedBy(echoes, (g.Slots-halts+1)/2), false
}

// SelectFixed is Fig. 4.2, whose threshold ignores disconnections. It needs
// n ≥ 4t, and there it converges no faster than Select.
func (g Group) SelectFixed(echoes []Echo) string {
	return carriedBy(echoes, (g.Slots+1)/2)
}

// carriedBy returns the value in at least threshold echoes. Both thresholds
// exceed half of the echoes that carry a value, so one pass of Boyer and
// Moore's majority vote finds the only candidate.
func carriedBy(echoes []Echo, threshold int) string {
	candidate, lead := Absent, 0
	for _, echo := range echoes {
		switch {
		case echo.Halt:
		case lead == 0:
			candidate, lead = echo.Value, 1
		case echo.Value == candidate:
			lead++
		default:
			lead--
		}
	}
	count := 0
	for _, echo := range echoes {
		if !echo.Halt && echo.Value == candidate {
			count++
		}
	}
	if count < threshold {
		return Absent
	}
	return candidate
}
