package agreement

import (
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
	"github.com/ballast-control/ballast/stabilize"
)

// protocol is the part of a period that depends on the fault model. The default is
// oral; kernel is the same for large groups, and relayed serves the other models.
type protocol interface {
	// sendReadings opens the first agreement.
	sendReadings(m *wire.Readings)
	// sendReport opens the second. It adds the accusations of equivocation.
	sendReport(report wire.Report)
	// attendance says who has a part in the round that is open.
	attendance() rounds.Attendance
	// hear acts on a round, and sends the next. It returns an agreement's result if that is over.
	hear(c rounds.Closed) (*Readings, *reports)
	// liars returns how many of the agreed reports may be false, when so many slots have none.
	liars(silent int) int
	// advanceRoster applies each slot's agreed accusations, which it may amend.
	advanceRoster(accusations []spares.Accusations) []spares.Change
}

// environment is all that a protocol is given. It borrows these parts: a corruption
// reaches them through their owners.
type environment struct {
	config *Config
	self   int
	rounds *rounds.Rounds
	roster *spares.Roster
	peers  *peers
	notary *wire.Notary
}

// reports is the result of a protocol's second agreement, as encoded wire.Reports.
type reports struct {
	// decided holds each slot's, or "". All healthy replicas have the same.
	decided []string
	// direct holds what each process sent to this replica, and seen all that it came across.
	direct, seen []string
	// newcomer says that the replica has just joined, and may have missed the frames of a running group.
	newcomer bool
}

func (r *reports) snapshots(yield func(stabilize.Snapshot) bool) {
	for _, value := range r.seen {
		if m := (wire.Report{}); m.Decode(value) && !yield(snapshotOf(&m)) {
			return
		}
	}
}

// design is what a group's choice of protocol decides.
type design struct {
	start   func(environment) protocol
	maxBody func(*Config) int
	// lenient is as in spares.Rules.
	lenient bool
}

// design is the one place where a replica asks which fault model it is under.
func (c *Config) design() design {
	switch {
	case c.Plan.Runs != nil:
		return design{newRelayed, maxRelayedBody, true}
	case c.Kernel:
		return design{func(e environment) protocol { return &kernel{oral: newOral(e)} }, maxOralBody, false}
	default:
		return design{func(e environment) protocol { return newOral(e) }, maxOralBody, false}
	}
}

// MaxBody returns the size of the largest body that a healthy process can send.
func (c *Config) MaxBody() int { return 2048 + c.design().maxBody(c) }

func (c *Config) maxReport() int { return 1024 + overrides.MaxSize + wire.MaxWordSize*c.Words }

func (c *Config) isReport(value string) bool {
	var report wire.Report
	return len(value) <= c.maxReport() && report.Decode(value)
}
