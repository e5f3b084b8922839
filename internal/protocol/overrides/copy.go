package overrides

import (
	"crypto/ed25519"

	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// Checking the record's signature takes longer than the rest of a period's work.
// So before each use a checksum shows that it is still the record that was
// checked, and the signature is checked again this often, off the control path.
const recheckPeriods = 8

// Copy is one replica's copy of the signed record.
type Copy struct {
	// Root is the key that a record is checked against.
	Root ed25519.PublicKey `state:"fixed"`
	// Offered is the latest record that the process has. It waits for the group to agree on it.
	Offered         string
	announced, held string
	// sum is the checksum of held, and applied that of the record that InForce last returned.
	sum, applied uint32
}

// Signed returns the record in force, or "".
func (c *Copy) Signed() string { return c.held }

func (c *Copy) hold(signed string) { c.held, c.sum = signed, wire.Checksum(signed) }

// Offer returns a checksum of the offered record if that is not the one in force, and otherwise zero.
func (c *Copy) Offer() uint32 {
	if c.announced = c.Offered; c.Offered == c.held || c.Offered == "" {
		return 0
	}
	return wire.Checksum(c.Offered) | 1
}

// InForce reads the record anew. All replicas are to apply an offered one in the same period. So it
// waits for the agreement, unless all have the one of the last call of Offer, which shared says,
// or this replica has no agreed one to go by. Current says that it took part in the last agreement.
func (c *Copy) InForce(current, shared bool) Record {
	if shared {
		signed, _ := Newer(c.held, c.announced, c.Root)
		c.hold(signed)
	}
	if c.sum != wire.Checksum(c.held) || (c.held == "" && !current) {
		signed, _ := Newer(c.held, c.Offered, c.Root)
		c.hold(signed)
	}
	c.applied = c.sum
	return Reread(c.held)
}

// Pending reports whether the record was adopted after the last call of InForce.
func (c *Copy) Pending() bool { return c.applied != c.sum }

// Newest returns the record to put to the group in a period.
func (c *Copy) Newest(period int64) string {
	if c.Offered == c.held && period%recheckPeriods != 0 {
		return c.held
	}
	newest, _ := Newer(c.held, c.Offered, c.Root)
	return newest
}

// Adopt takes the latest authentic record among those that the slots agreed on having.
// Of two with one revision it takes the commoner, which is the one in force.
func (c *Copy) Adopt(agreed []string) {
	copies := func(signed string) (count int) {
		for _, other := range agreed {
			if other == signed {
				count++
			}
		}
		return count
	}
	if copies(c.held) == len(agreed) {
		return
	}
	best, revision := "", int64(0)
	for _, signed := range agreed {
		if signed == best {
			continue
		}
		record, err := Open(signed, c.Root)
		if err == nil && (record.Revision > revision || record.Revision == revision && copies(signed) > copies(best)) {
			best, revision = signed, record.Revision
		}
	}
	c.hold(best)
}
