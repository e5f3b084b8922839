package spares

// RollCall settles, within one period, which incarnation speaks for each slot.
//
// The agreement that repairs the roster needs all healthy processes to listen
// to the same voices, and cannot take those from the roster that it repairs.
// The roll call is one phase of Berman, Garay and Perry's phase king, carried by
// frames that are sent anyway. Processes that agree on the seats keep them,
// whoever is king; otherwise a healthy king makes them agree. The crown passes
// from slot to slot with the period.
//
// Call Begin, Announced, Proposed and Crowned in that order. Each takes what
// every process said, by process number, and the set of those heard. Nothing
// carries over from one period to the next.
type RollCall struct {
	layout *Layout `state:"fixed"`
	seats  Seats
	firm   bool
}

// NewRollCall returns a roll call for the group.
func NewRollCall(layout *Layout) *RollCall {
	return &RollCall{layout: layout, seats: layout.primaries()}
}

// Begin starts from the seats in the caller's roster, which it announces.
func (c *RollCall) Begin(own Seats) { c.seats, c.firm = own, false }

// Seats returns the seats as far as they are settled.
func (c *RollCall) Seats() Seats {
	if !c.layout.legal(c.seats) {
		c.seats = c.layout.primaries()
	}
	return c.seats
}

// Announced takes the first round, and returns what to propose in the second,
// which may be nothing. No two healthy processes propose different seats.
func (c *RollCall) Announced(said []Seats, heard Set) Seats {
	if c.follow(said, heard) {
		return c.seats
	}
	return ""
}

// Proposed takes the second round. Seats then gives what to say in the third.
func (c *RollCall) Proposed(said []Seats, heard Set) { c.firm = c.follow(said, heard) }

// Crowned takes the third round.
func (c *RollCall) Crowned(period int64, said []Seats, heard Set) {
	king := c.layout.firstAmong(int(uint64(period)%uint64(c.layout.Slots)), 0, heard)
	if !c.firm && king >= 0 && c.layout.legal(said[king]) {
		c.seats = said[king]
	}
}

// Voice returns the process that speaks for a slot: its seat holder or, if that
// was not heard, the next incarnation that was. It is -1 for a silent slot.
// Being cut off does not take away a voice; it takes away readings and a vote.
func (c *RollCall) Voice(slot int, heard Set) int {
	return c.layout.firstAmong(slot, int(c.Seats()[slot]), heard)
}

// follow takes over the seats that more than t slots name, if there is just one
// such choice, and reports whether a quorum of its own voices names it.
func (c *RollCall) follow(said []Seats, heard Set) bool {
	var choice Seats
	var backers, counted Set
	for process, seats := range said {
		if !heard.Has(process) || counted.Has(process) || !c.layout.legal(seats) {
			continue
		}
		var same Set
		for other := process; other < len(said); other++ {
			if heard.Has(other) && said[other] == seats {
				same = same.With(other)
			}
		}
		counted |= same
		if c.layout.SlotsOf(same).Len() > c.layout.Tolerate {
			if choice != "" {
				return false
			}
			choice, backers = seats, same
		}
	}
	if choice == "" {
		return false
	}
	c.seats = choice
	voices := 0
	for slot := range c.layout.Slots {
		if voice := c.Voice(slot, heard); voice >= 0 && backers.Has(voice) {
			voices++
		}
	}
	return voices >= c.layout.Quorum()
}
