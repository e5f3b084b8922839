package spares

// RollCall is the membership agreement: it settles, within one period, which
// incarnation is each slot's active replica.
//
// The agreement that repairs the roster needs all healthy processes to listen to the
// same replicas, and cannot take those from the roster that it repairs. This is one
// phase of Berman, Garay and Perry's phase king, carried by frames that are sent anyway.
// Processes that agree on the membership keep it, whoever is king; otherwise a healthy
// king makes them agree. Each slot is king in turn, for one period.
//
// That counts a slot as faulty if any of its processes is, so replaced liars would add up.
// From inside, a group that they besiege looks like one that has split. Trust settles it.
//
// Call Begin, Announced, Proposed and Crowned in that order. Each takes what
// every process said, by process number, and the set of those heard. Nothing
// but the last call of Trust carries over from one period to the next.
type RollCall struct {
	layout     *Layout `state:"fixed"`
	membership Seats
	firm       bool
	// arbiter and own are as given to Trust.
	arbiter, own Seats
	contested    bool
}

// NewRollCall returns a membership agreement for the group.
func NewRollCall(layout *Layout) *RollCall {
	return &RollCall{layout: layout, membership: layout.primaries()}
}

// Trust says whose word counts, so that replaced liars cannot outvote the group.
//
// The arbiter is a membership that all healthy processes are given alike, such as the one
// that the voter follows. Only its active replicas are then listened to. It need not be
// the right one: any with at most t faulty slots leads to agreement.
//
// Without an arbiter all processes are listened to, and the active replicas of the caller's
// own membership decide between rival claims. A group that has split may then stay so.
func (c *RollCall) Trust(arbiter, own Seats) { c.arbiter, c.own, c.contested = arbiter, own, false }

// Contested reports whether, since the last call of Trust, there were rival claims and no arbiter.
func (c *RollCall) Contested() bool { return c.contested }

// Backed reports whether a quorum of the membership's own active replicas names it.
func (c *RollCall) Backed(said []Seats, heard Set) bool {
	choice, backers, _ := c.claims(said, c.layout.speakers(c.Seats(), heard))
	return choice == c.membership && backers.Len() >= c.layout.Quorum()
}

// Begin starts from the membership in the caller's roster, which it announces.
func (c *RollCall) Begin(own Seats) { c.membership, c.firm = own, false }

// Seats returns the membership as far as it is settled.
func (c *RollCall) Seats() Seats {
	if !c.layout.legal(c.membership) {
		c.membership = c.layout.primaries()
	}
	return c.membership
}

// Announced takes the first round, and returns what to propose in the second,
// which may be nothing. No two healthy processes propose different memberships.
func (c *RollCall) Announced(said []Seats, heard Set) Seats {
	if c.follow(said, heard) {
		return c.membership
	}
	return ""
}

// Proposed takes the second round. Seats then gives what to say in the third.
func (c *RollCall) Proposed(said []Seats, heard Set) { c.firm = c.follow(said, heard) }

// Crowned takes the third round, which is the king's.
func (c *RollCall) Crowned(period int64, said []Seats, heard Set) {
	if c.layout.legal(c.arbiter) {
		heard = c.layout.speakers(c.arbiter, heard)
	}
	king := c.layout.firstAmong(int(uint64(period)%uint64(c.layout.Slots)), 0, heard)
	if !c.firm && king >= 0 && c.layout.legal(said[king]) {
		c.membership = said[king]
	}
}

// Voice returns the process that speaks for a slot: its active replica or, if that
// was not heard, the next incarnation that was. It is -1 for a silent slot. A process
// that is cut off still speaks here, though its readings and commands do not count.
func (c *RollCall) Voice(slot int, heard Set) int {
	return c.layout.firstAmong(slot, int(c.Seats()[slot]), heard)
}

// follow takes over the membership that more than t slots name, if there is just one
// such choice, and reports whether a quorum of those whose word counts names it.
func (c *RollCall) follow(said []Seats, heard Set) bool {
	jury := c.arbiter
	if !c.layout.legal(jury) {
		choice, backers, rivals := c.claims(said, heard)
		if rivals == 1 {
			c.membership = choice
			return (c.layout.speakers(choice, heard) & backers).Len() >= c.layout.Quorum()
		}
		c.contested = c.contested || rivals > 1
		if jury = c.own; rivals == 0 || !c.layout.legal(jury) {
			return false
		}
	}
	choice, backers, rivals := c.claims(said, c.layout.speakers(jury, heard))
	if rivals != 1 {
		return false
	}
	c.membership = choice
	return backers.Len() >= c.layout.Quorum()
}

// claims counts the memberships that more than t slots name, and returns one with its backers.
func (c *RollCall) claims(said []Seats, heard Set) (choice Seats, backers Set, count int) {
	for process, membership := range said {
		if !heard.Has(process) || !c.layout.legal(membership) {
			continue
		}
		var same Set
		for other := process; other < len(said); other++ {
			if heard.Has(other) && said[other] == membership {
				same = same.With(other)
			}
		}
		if heard &^= same; c.layout.SlotsOf(same).Len() > c.layout.Tolerate {
			choice, backers, count = membership, same, count+1
		}
	}
	return choice, backers, count
}
