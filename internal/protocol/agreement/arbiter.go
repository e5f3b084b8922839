package agreement

import "github.com/ballast-control/ballast/spares"

// arbiter keeps the membership that the voter followed in each of the latest periods. The
// voter is trusted already, and follows exactly one, so it can say which claim is the group's.
type arbiter [3]struct {
	period     int64
	membership spares.Seats
}

// hear keeps the lower of two memberships, so that all replicas go by the same one of two voters.
func (a *arbiter) hear(period int64, membership spares.Seats) {
	if said := &a[uint64(period)%uint64(len(a))]; said.period != period || membership < said.membership {
		said.period, said.membership = period, membership
	}
}

// of returns what the voter said in a period, or "".
func (a *arbiter) of(period int64) spares.Seats {
	if said := &a[uint64(period)%uint64(len(a))]; said.period == period {
		return said.membership
	}
	return ""
}
