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
	Offered string
	held    string
	sum     uint32
}

// Signed returns the record in force, or "".
func (c *Copy) Signed() string { return c.held }

func (c *Copy) hold(signed string) { c.held, c.sum = signed, wire.Checksum(signed) }

// InForce reads the record anew. An offered one waits for the agreement, so that all
// replicas apply it in the same period, unless this replica has no agreed one to go by.
// Current says that it took part in the last period's agreement.
func (c *Copy) InForce(current bool) Record {
	if c.sum != wire.Checksum(c.held) || (c.held == "" && !current) {
		signed, _ := Newer(c.held, c.Offered, c.Root)
		c.hold(signed)
	}
	return Reread(c.held)
}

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
