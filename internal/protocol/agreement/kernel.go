package agreement

import (
	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// kernel is Zhao's section 4.5.1. Every process sends its readings, but only each
// slot's active replica goes on to decide. The bystanders listen, take the same votes,
// and so are ready to take over.
//
// A process keeps quiet only if it has just heard its slot's active replica, with the
// same roster. So no state, however corrupt, silences a slot that is healthy.
type kernel struct {
	*oral
	// members are the slots' active replicas. Quiet will say no more in this period,
	// and unneeded are not worth waiting for.
	members, quiet, unneeded spares.Set
}

func (k *kernel) sendReadings(m *wire.Readings) {
	k.members, k.quiet, k.unneeded = k.roster.Holders(), 0, 0
	k.oral.sendReadings(m)
}

func (k *kernel) sendReport(report wire.Report) {
	if k.oral.sendReport(report); k.quiet.Has(k.self) {
		k.rounds.Withhold()
	}
}

func (k *kernel) hear(c rounds.Closed) (*Readings, *reports) {
	c.Heard &^= k.quiet // a bystander must not count its own message, which nobody else gets
	readings, reports := k.oral.hear(c)
	if c.Round == int(wire.KindReadings) {
		k.findBystanders()
	}
	if k.quiet.Has(k.self) {
		if k.rounds.Withhold(); readings != nil {
			readings.Abstain = true
		}
	}
	return readings, reports
}

func (k *kernel) findBystanders() {
	p, layout := k.peers, k.config.Layout
	var alike spares.Set
	for process := range p.readings {
		m := &p.readings[process]
		member := layout.Holder(m.Membership, layout.SlotOf(process))
		if p.present.Has(process) && member >= 0 && member != process && p.present.Has(member) &&
			p.readings[member].Roster == m.Roster && p.readings[member].Membership == m.Membership {
			k.quiet = k.quiet.With(process)
		}
		if (k.members & p.present).Has(process) && m.Roster == p.readings[k.self].Roster {
			alike = alike.With(layout.SlotOf(process))
		}
	}
	// Once a quorum corroborates the roster, nobody waits for a liar that was replaced.
	for process := range p.readings {
		if alike.Len() >= layout.Quorum() && alike.Has(layout.SlotOf(process)) && !k.members.Has(process) {
			k.unneeded = k.unneeded.With(process)
		}
	}
}

// attendance blames only members after the first round. An equivocating member could
// otherwise make a bystander that it has silenced look absent.
func (k *kernel) attendance() rounds.Attendance {
	a := k.oral.attendance()
	if k.rounds.Round() != int(wire.KindReadings) {
		a.Awaited, a.Due = a.Awaited&^(k.quiet|k.unneeded), a.Due&k.members&^k.quiet
	}
	return a
}
