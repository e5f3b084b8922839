package agreement

import (
	"cmp"
	"crypto/sha256"
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
	"github.com/ballast-control/ballast/stabilize"
)

// oral is the default protocol, which needs no signatures: the two rounds of package
// mostly for the readings, and then the t+1 of package stabilize for the reports. The
// first three rounds also carry the membership agreement of package spares.
type oral struct {
	environment `state:"fixed"`
	exchange    *mostly.Exchange
	agreement   *stabilize.ByDigest
	echoes      []wire.Echo // by process
	relayers    []mostly.Echoes
	relay       wire.Relay
	readings    Readings
	reports     reports
}

func newOral(e environment) *oral {
	layout := e.config.Layout
	slotOf := make([]int, layout.Processes())
	for process := range slotOf {
		slotOf[process] = layout.SlotOf(process)
	}
	exchange := mostly.NewExchange(layout.Group, slotOf, e.self)
	exchange.ForgiveWithin(cmp.Or(e.config.ForgivePeriods, mostly.ForgivePeriods))
	return &oral{
		environment: e, exchange: exchange, echoes: make([]wire.Echo, len(slotOf)),
		agreement: stabilize.NewByDigest(layout.Slots, layout.Tolerate, e.config.isReport),
		readings:  Readings{Samples: make([]string, layout.Slots)}, reports: reports{direct: make([]string, len(slotOf))},
	}
}

func maxOralBody(c *Config) int {
	const perPath = 3*(sha256.Size+1) + 5 // values so far, and a cell
	paths := 1
	for round := range c.Layout.Tolerate {
		paths *= c.Layout.Slots - round
	}
	echo := c.Layout.Processes() * (wire.SampleSize*c.Sensors + 8)
	return max(echo, c.Layout.Slots*(c.maxReport()+16), paths*perPath)
}

func (o *oral) sendReadings(m *wire.Readings) { o.rounds.Broadcast(m.Encode()) }

func (o *oral) sendReport(report wire.Report) {
	if o.peers.sure() {
		report.Accusations[spares.TwoFaced] = o.exchange.Halted(o.roster.Active())
	}
	m := wire.State{Membership: o.peers.membership.Seats(), Report: report.Encode()}
	o.rounds.Broadcast(m.Encode())
}

func (o *oral) attendance() rounds.Attendance {
	return rounds.Attendance{Awaited: o.peers.alive(), Due: o.config.Layout.Everyone()}
}

func (o *oral) hear(c rounds.Closed) (*Readings, *reports) {
	switch kind := wire.Kind(c.Round); kind {
	case wire.KindReadings:
		o.hearReadings(c)
	case wire.KindEcho:
		return o.hearEchoes(c), nil
	case wire.KindState:
		o.hearReports(c)
	default:
		return nil, o.hearRelays(int(kind-wire.KindState), c)
	}
	return nil, nil
}

// hearReadings takes each process's samples, and echoes them to all.
func (o *oral) hearReadings(c rounds.Closed) {
	p := o.peers
	p.take(c.Heard, c.Bodies)
	proposal := p.membership.Announced(p.named, p.announcers())
	if p.freshness == wire.Blank && p.arbiter == "" && !p.membership.Contested() {
		// It has missed the voter's word, and would otherwise take a replaced liar for the king.
		p.membership.Trust(p.membership.Seats(), p.membership.Seats())
	}
	if p.compare(); p.found.outlier {
		o.exchange.Forgive(o.config.Layout.Everyone()) // its suspicions may have been corrupted too
	}
	echoes := o.exchange.Echo(p.samples, o.roster.Active())
	m := wire.Echo{Membership: proposal, Halted: echoes.Halted, Heard: echoes.Heard}
	o.rounds.Broadcast(m.Encode())
}

// hearEchoes selects as each slot's samples those that a majority of the other slots
// heard from it, if any. It also judges every sender, those on probation and on standby too.
func (o *oral) hearEchoes(c rounds.Closed) *Readings {
	p, layout := o.peers, o.config.Layout
	heard := o.rounds.Decode(c.Heard, func(process int) bool {
		whole := o.echoes[process].Decode(c.Bodies[process], layout.Processes())
		p.named[process] = o.echoes[process].Membership
		return whole
	})
	p.membership.Proposed(p.named, heard)
	o.relayers = o.relayers[:0]
	for slot := range layout.Slots {
		if speaker := p.membership.Voice(slot, heard); speaker >= 0 {
			said, own := &o.echoes[speaker], &o.echoes[o.self]
			p.differing = p.differing || said.Halted != own.Halted || !slices.Equal(said.Heard, own.Heard)
			o.relayers = append(o.relayers, mostly.Echoes{Slot: slot, Halted: said.Halted, Heard: said.Heard})
		}
	}
	r := &o.readings
	*r = Readings{Samples: r.Samples, Quorum: len(o.relayers) >= layout.Quorum(), Abstain: p.behind, OfferShared: p.offerShared()}
	for slot := range r.Samples {
		var quarantined bool
		if r.Samples[slot], quarantined = o.roster.Select(slot, o.relayers); quarantined {
			r.Quarantined = r.Quarantined.With(slot)
		}
	}
	if p.sure() {
		o.exchange.Judge(o.relayers)
	}
	return r
}

// hearReports takes each process's own report, which is also the king's round of the membership agreement.
func (o *oral) hearReports(c rounds.Closed) {
	p, direct := o.peers, o.reports.direct
	clear(direct)
	heard := o.rounds.Decode(c.Heard, func(process int) bool {
		var m wire.State
		if !m.Decode(c.Bodies[process]) || !o.config.isReport(m.Report) {
			return false
		}
		direct[process], p.named[process] = m.Report, m.Membership
		return true
	})
	p.membership.Crowned(o.rounds.Period(), p.named, heard)
	o.agreement.Hear(o.rounds.Period(), p.bySlot(make([]string, o.config.Layout.Slots), heard, direct))
	o.sendRelay(1)
}

func (o *oral) sendRelay(round int) {
	relay := wire.Relay(o.agreement.Relay(round))
	o.rounds.Broadcast(relay.Encode())
}

func (o *oral) hearRelays(round int, c rounds.Closed) *reports {
	for slot := range o.config.Layout.Slots {
		speaker := o.peers.membership.Voice(slot, c.Heard)
		if speaker >= 0 && o.relay.Decode(c.Bodies[speaker]) && o.agreement.Copy(round, slot, stabilize.Relay(o.relay)) {
			continue
		}
		if o.agreement.Copy(round, slot, stabilize.Relay{}); speaker >= 0 {
			o.rounds.Reject(spares.Set(0).With(speaker))
		}
	}
	if round < o.config.Layout.Tolerate {
		o.sendRelay(round + 1)
		return nil
	}
	o.reports.decided, o.reports.seen = o.agreement.Decide()
	o.reports.newcomer = o.rounds.First() && o.peers.present != o.config.Layout.Everyone()
	return &o.reports
}

func (o *oral) liars(silent int) int { return o.config.Plan.Liars(silent) }

func (o *oral) advanceRoster(accusations []spares.Accusations) []spares.Change {
	changes, recorded := o.roster.Advance(accusations)
	if !o.roster.Holders().Has(o.self) {
		// The group never hears a spare's suspicions, so nothing else would clear them.
		recorded = o.config.Layout.Everyone()
	}
	o.exchange.Forgive(recorded)
	return changes
}
