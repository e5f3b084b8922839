package controller

import (
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// Checking the record's signature takes longer than the rest of a period's work.
// So before each use a checksum shows that it is still the record that was
// checked, and the signature is checked again this often, off the control path.
const recheckOrdersPeriods = 8

// Offer hands over the latest operator's record that the caller has, which takes
// effect once the group has agreed on it. Offer it again before every Advance:
// that is what restores it when all replicas lose it at once.
func (r *Replica) Offer(signed string) { r.offered = signed }

// Orders returns the signed operator's record in force, or "".
func (r *Replica) Orders() string { return r.orders }

func (r *Replica) holdOrders(signed string) { r.orders, r.ordersSum = signed, wire.Checksum(signed) }

// ordersInForce reads the operator's record anew. An offered one waits for the
// agreement, so that all replicas apply it in the same period, unless this
// replica has no agreed one to go by.
func (r *Replica) ordersInForce() overrides.Record {
	if r.ordersSum != wire.Checksum(r.orders) || (r.orders == "" && r.currency != wire.Current) {
		signed, _ := overrides.Newer(r.orders, r.offered, r.group.config.OperatorKey)
		r.holdOrders(signed)
	}
	return overrides.Reread(r.orders)
}

// newestOrders returns the record to put to the group.
func (r *Replica) newestOrders() string {
	if r.offered == r.orders && r.period%recheckOrdersPeriods != 0 {
		return r.orders
	}
	newest, _ := overrides.Newer(r.orders, r.offered, r.group.config.OperatorKey)
	return newest
}

// adoptOrders takes the latest authentic record that any slot has. Of two with
// one revision it takes the commoner, which is the one in force.
func (r *Replica) adoptOrders(reports []wire.Report) {
	holders := func(signed string) (count int) {
		for i := range reports {
			if reports[i].Orders == signed {
				count++
			}
		}
		return count
	}
	if holders(r.orders) == len(reports) {
		return
	}
	best, revision := "", int64(0)
	for i := range reports {
		signed := reports[i].Orders
		if signed == best {
			continue
		}
		record, err := overrides.Open(signed, r.group.config.OperatorKey)
		if err == nil && (record.Revision > revision || record.Revision == revision && holders(signed) > holders(best)) {
			best, revision = signed, record.Revision
		}
	}
	r.holdOrders(best)
}
