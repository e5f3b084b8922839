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
// Call Begin, Announced, Proposed and Crowned in that order. Each takes what
// every process said, by process number, and the set of those heard. Nothing
// carries over from one period to the next.
type RollCall struct {
	layout     *Layout `state:"fixed"`
	membership Seats
	firm       bool
}

// NewRollCall returns a membership agreement for the group.
func NewRollCall(layout *Layout) *RollCall {
	return &RollCall{layout: layout, membership: layout.primaries()}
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
// such choice, and reports whether a quorum of the processes that it makes active names it.
func (c *RollCall) follow(said []Seats, heard Set) bool {
	var choice Seats
	var backers, counted Set
	for process, membership := range said {
		if !heard.Has(process) || counted.Has(process) || !c.layout.legal(membership) {
			continue
		}
		var same Set
		for other := process; other < len(said); other++ {
			if heard.Has(other) && said[other] == membership {
				same = same.With(other)
			}
		}
		counted |= same
		if c.layout.SlotsOf(same).Len() > c.layout.Tolerate {
			if choice != "" {
				return false
			}
			choice, backers = membership, same
		}
	}
	if choice == "" {
		return false
	}
	c.membership = choice
	speakers := 0
	for slot := range c.layout.Slots {
		if speaker := c.Voice(slot, heard); speaker >= 0 && backers.Has(speaker) {
			speakers++
		}
	}
	return speakers >= c.layout.Quorum()
}
