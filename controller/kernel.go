package controller

import (
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// kernel is Zhao's section 4.5.1. Every process sends its readings, but only those
// that hold a seat go on to decide. The bystanders hear them, take the same votes,
// and so are ready to take a seat.
//
// A process keeps quiet only if it has just heard the holder of its seat, with the
// same roster. So no state, however corrupt, silences a slot that is healthy.
type kernel struct {
	*oral
	// quiet will say no more in this period, and unneeded are not worth waiting for.
	quiet, unneeded, holders spares.Set
}

func (k *kernel) sendReadings(m *wire.Readings) {
	k.quiet, k.unneeded, k.holders = 0, 0, k.roster.Holders()
	k.oral.sendReadings(m)
}

func (k *kernel) sendReport(report *wire.Report) {
	defer k.hush(len(k.effects.Send))
	k.oral.sendReport(report)
}

func (k *kernel) hear(round int, heard spares.Set, bodies []string) {
	defer k.hush(len(k.effects.Send))
	// A bystander must not hear its own voice, which nobody else does.
	k.oral.hear(round, heard&^k.quiet, bodies)
	if round == int(wire.KindReadings) {
		k.findBystanders()
	}
}

func (k *kernel) findBystanders() {
	x, layout := &k.exchange, k.group.layout
	var alike spares.Set
	for process := range x.readings {
		m := &x.readings[process]
		holder := layout.Holder(m.Seats, layout.SlotOf(process))
		if x.present.Has(process) && holder >= 0 && holder != process && x.present.Has(holder) &&
			x.readings[holder].Roster == m.Roster && x.readings[holder].Seats == m.Seats {
			k.quiet = k.quiet.With(process)
		}
		if (k.holders & x.present).Has(process) && m.Roster == x.readings[k.self].Roster {
			alike = alike.With(layout.SlotOf(process))
		}
	}
	// Once a quorum bears the roster out, a liar that was replaced delays nobody.
	for process := range x.readings {
		if alike.Len() >= layout.Quorum() && alike.Has(layout.SlotOf(process)) && !k.holders.Has(process) {
			k.unneeded = k.unneeded.With(process)
		}
	}
}

// hush takes back what a bystander was about to send.
func (k *kernel) hush(sent int) {
	if k.quiet.Has(k.self) {
		k.effects.Send = k.effects.Send[:sent]
	}
}

// attendance blames only holders after the first round. A two-faced holder could
// otherwise make a bystander that it has silenced look absent.
func (k *kernel) attendance() attendance {
	a := k.oral.attendance()
	if k.round != int(wire.KindReadings) {
		a.awaited, a.due = a.awaited&^(k.quiet|k.unneeded), a.due&k.holders&^k.quiet
	}
	return a
}
