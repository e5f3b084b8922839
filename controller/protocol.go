package controller

import (
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// protocol is the part of a period that depends on the fault model: how the
// replicas agree, first on their readings and then on their reports. The default
// is oral; kernel is the same for large groups, and relayed serves the other models.
type protocol interface {
	// sendReadings opens the first agreement, which ends in a call of control.
	sendReadings(m *wire.Readings)
	// sendReport opens the second, which ends in a call of adopt.
	sendReport(report *wire.Report)
	// hear acts on the messages of a round, and opens the next.
	hear(round int, heard spares.Set, bodies []string)
	// attendance says who has a part in the round that is open.
	attendance() attendance
}

type attendance struct {
	// awaited are worth waiting for, and due are to blame if they send nothing.
	awaited, due spares.Set
	// done have said all that they had to, and count towards the quorum.
	done spares.Set
}

func newProtocol(r *Replica) protocol {
	switch g := r.group; {
	case g.plan.Runs != nil:
		return newRelayed(r)
	case g.config.Kernel:
		return &kernel{oral: newOral(r)}
	default:
		return newOral(r)
	}
}

// Signer signs for one process, and checks the signatures of all, by number. A
// signature must be good for its group and period only.
type Signer = wire.Signer

// SignWith gives the replica its keys, before its first Advance. Under a fault
// model with signatures, a replica without them is believed by nobody.
func (r *Replica) SignWith(signer Signer) { r.notary.Signer = signer }
