package controller

import (
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// relayed is the protocol of every fault model but the default. It runs one of
// Ezhilchelvan's algorithms twice in a period, with each seat's holder as a general.
// Both agreements are exact, so 2t+1 slots are enough.
type relayed struct {
	*Replica `state:"fixed"`
	convoy   convoy
	// lately are those caught two-faced in this period, and in the last.
	lately [2]spares.Set
	// seats are those to go by in the second agreement.
	seats spares.Seats
	// newcomer says that the replica did not run in the last period. It may have missed
	// the running group's first frames, and must not found another with t like itself.
	newcomer bool
	ranIn    int64
	// stranded says that more than t holders were missing, so that only a plenary has a quorum.
	plenary, stranded bool
}

// Who holds the seats is corruptible state, and 2t+1 slots are too few for a roll
// call. So in every fourth period all processes take part in the agreement on the
// reports, whatever their rosters say. That plenary is what stabilizes the seats.
const plenaryEvery = 4

func newRelayed(r *Replica) *relayed { return &relayed{Replica: r, convoy: newConvoy(r)} }

func (p *relayed) sendReadings(m *wire.Readings) {
	leads := m.Leads
	m.Leads, p.lately, p.seats = "", [2]spares.Set{0, p.lately[0]}, p.roster.Seats()
	p.newcomer, p.ranIn = p.ranIn != p.period-1, p.period
	layout, holders, missing := p.group.layout, p.roster.Holders(), 0
	for process := range layout.Processes() {
		if holders.Has(process) && p.roster.Standing(process).Missing {
			missing++
		}
	}
	p.stranded = missing > layout.Tolerate
	p.plenary = layout.Processes() > layout.Slots && (p.period%plenaryEvery == 0 || p.stranded)
	p.convoy.open(holders, m.Encode(), leads)
}

func (p *relayed) sendReport(report *wire.Report) {
	if !p.found.unsure && !p.last.unsure {
		report.Accusations[spares.TwoFaced] = p.lately[0] | p.lately[1]
	}
	layout := p.group.layout
	members := layout.Everyone()
	if p.rollCall.Begin(p.seats); !p.plenary {
		members = 0
		for slot := range layout.Slots {
			members = members.With(layout.Holder(p.rollCall.Seats(), slot))
		}
	}
	m := wire.State{Seats: p.rollCall.Seats(), Report: report.Encode()}
	p.convoy.open(members, m.Encode(), "")
}

// attendance waits longer under an algorithm that counts on consistent faults. A
// frame that nobody waits for would reach some before they go on, and others after.
func (p *relayed) attendance() attendance {
	awaited, done := p.expected(), p.convoy.done
	if p.group.plan.Runs.Consistent {
		awaited |= p.known()
	}
	due := p.group.layout.Everyone() &^ done
	return attendance{awaited: awaited & due, due: due, done: done}
}

// known returns those that all healthy replicas wait for under such an algorithm.
func (p *relayed) known() spares.Set { return p.inbox.of(p.period-1).senders() | p.roster.Voting() }

func (p *relayed) hear(round int, heard spares.Set, bodies []string) {
	repairRound, legal := p.group.repairRound(), p.isState
	if round < repairRound {
		legal = p.isReadings
	}
	heard, over := p.convoy.hear(round, heard, bodies, legal)
	p.lately[0] |= p.convoy.twoFaced()
	switch round {
	case 0:
		p.takeReadings(heard, func(process int) string { return p.convoy.direct[process] })
		p.compareWithPeers(p.exchange.present)
		p.findGroup()
	case repairRound:
		p.takeReports()
	}
	switch {
	case over && round < repairRound:
		p.round = repairRound
		p.selectSamples()
		p.control()
	case over:
		p.end(p.conclude())
	}
}

// findGroup has a replica that is out of date go by the seats of those that are not.
// Its own may be the primaries', and t+1 repaired primaries would make a quorum.
func (p *relayed) findGroup() {
	x := &p.exchange
	if p.currency == wire.Current {
		return
	}
	var current spares.Set
	for process := range x.readings {
		if x.present.Has(process) && x.readings[process].Currency == wire.Current {
			current = current.With(process)
		}
	}
	p.rollCall.Announced(x.seats, current)
	p.seats = p.rollCall.Seats()
	x.behind = x.behind || p.newcomer || p.group.layout.SlotsOf(current).Len() > p.group.layout.Tolerate
}

func (p *relayed) conclude() outcome {
	digests, running := p.selectReports()
	if p.newcomer && !running {
		return abandoned
	}
	return p.adopt(digests, p.verdict)
}

func (p *relayed) isReadings(value string) bool {
	var m wire.Readings
	return m.Decode(value) && m.Leads == "" && len(m.Seats) <= MaxSlots && wire.HoldsSamples(m.Samples, len(p.caches))
}

func (p *relayed) isState(value string) bool {
	var m wire.State
	return m.Decode(value) && len(m.Seats) == p.group.layout.Slots && p.isReport(m.Report)
}

func (p *relayed) takeReports() {
	p.repair.forget()
	for process, value := range p.convoy.direct {
		var m wire.State
		m.Decode(value)
		p.repair.direct[process] = m.Report
	}
}

func (p *relayed) selectSamples() {
	x, voting := &p.exchange, p.roster.Voting()
	x.relayers, x.doubted = 0, 0
	for process := range p.group.layout.Processes() {
		var m wire.Readings
		if !m.Decode(p.convoy.decision(process)) {
			continue
		}
		if x.relayers++; voting.Has(process) {
			x.selected[p.group.layout.SlotOf(process)] = m.Samples
		}
	}
}

// selectReports returns the digest of each slot's report, and whether t+1 are current.
// A plenary goes by the seats that t+1 slots name in the agreed reports, the current
// ones having the last word, or else by the primaries.
func (p *relayed) selectReports() (digests []string, running bool) {
	var reports [spares.MaxProcesses]string
	var present, current spares.Set
	layout, seats := p.group.layout, p.exchange.seats
	for process := range seats {
		var m wire.State
		var report wire.Report
		if p.group.plan.Runs.Consistent && !p.known().Has(process) {
			continue // nobody waited for its report, so some may lack it
		}
		if m.Decode(p.convoy.decision(process)) && report.Decode(m.Report) {
			reports[process], seats[process], present = m.Report, m.Seats, present.With(process)
			if report.Currency == wire.Current {
				current = current.With(process)
			}
		}
	}
	if p.plenary {
		p.rollCall.Begin("")
		p.rollCall.Announced(seats, present)
		p.rollCall.Announced(seats, current)
	}
	return p.voices(present, reports[:layout.Processes()]), layout.SlotsOf(current).Len() > layout.Tolerate
}

// verdict amends the accusations of a plenary. Liars that were replaced take part
// in it, and with them there may be more than t, who could show an accusation to
// some and not to others. So it repeats the last verdict, which is agreed.
//
// If it lacks more than t holders, no other period has a quorum. It then holds
// their absence against them, so that their spares take over.
func (p *relayed) verdict(accusations []spares.Accusations) {
	if !p.plenary {
		return
	}
	var verdict spares.Accusations
	var absent spares.Set
	for process := range p.group.layout.Processes() {
		if offence := p.roster.Standing(process).Upheld; offence != spares.None && !p.stranded {
			verdict[offence] = verdict[offence].With(process)
		}
		if p.convoy.decision(process) == "" {
			absent = absent.With(process)
		}
	}
	if (absent & p.roster.Holders()).Len() > p.group.layout.Tolerate {
		verdict[spares.Absent] = absent
	}
	for slot := range accusations {
		accusations[slot] = verdict
	}
}
