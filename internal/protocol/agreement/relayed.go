package agreement

import (
	"crypto/ed25519"

	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// relayed is the protocol of every fault model but the default. It runs one of the
// algorithms of package broadcast twice in a period, with each slot's active replica
// as a general. Both agreements are exact, so 2t+1 slots are enough.
type relayed struct {
	environment `state:"fixed"`
	batch       batch
	// equivocators are those caught in this period, and in the last.
	equivocators [2]spares.Set
	// followed is the membership to go by in the second agreement.
	followed spares.Seats
	// allMembers says that this period has an all-member round, and stranded that more
	// than t active replicas were missing, so that only such a round has a quorum.
	allMembers, stranded          bool
	withoutSamples, withoutReport silences
	readings                      Readings
	reports                       reports
}

// Which process is active in each slot is corruptible state, and 2t+1 slots are too few
// for a membership agreement. So in every fourth period all processes take part in the
// agreement on the reports, whatever their rosters say: an all-member round.
const allMembersEvery = 4

func newRelayed(e environment) protocol {
	layout := e.config.Layout
	return &relayed{
		environment: e, batch: newBatch(e), readings: Readings{Samples: make([]string, layout.Slots)},
		reports: reports{decided: make([]string, layout.Slots), direct: make([]string, layout.Processes())},
	}
}

func maxRelayedBody(c *Config) int {
	const perNote, perSignature = 16, ed25519.SignatureSize + 2
	value := 128 + max(c.maxReport(), wire.SampleSize*c.Sensors)
	return 2*c.Layout.Processes()*(value+c.Plan.ReadingRounds()*perSignature) + mostNotes(c.Layout)*perNote
}

func (p *relayed) sendReadings(m *wire.Readings) {
	leads, period := m.Leads, p.rounds.Period()
	m.Leads, p.equivocators, p.followed = "", [2]spares.Set{0, p.equivocators[0]}, p.roster.Seats()
	// Most of these algorithms rule out frames that are in time for some peers only, as those of a late start are.
	if p.rounds.First() && p.rounds.PastGrace() {
		p.rounds.Mute()
	}
	layout, members, missing := p.config.Layout, p.roster.Holders(), 0
	for process := range layout.Processes() {
		if members.Has(process) && p.roster.Standing(process).Missing {
			missing++
		}
	}
	p.stranded = missing > layout.Tolerate
	p.allMembers = layout.Processes() > layout.Slots && (period%allMembersEvery == 0 || p.stranded)
	p.batch.open(members, m.Encode(), leads)
}

func (p *relayed) sendReport(report wire.Report) {
	if p.peers.sure() && p.peers.sureOfLast() {
		report.Accusations[spares.TwoFaced] = p.equivocators[0] | p.equivocators[1]
	}
	layout, membership := p.config.Layout, p.peers.membership
	members := layout.Everyone()
	if membership.Begin(p.followed); !p.allMembers {
		members = 0
		for slot := range layout.Slots {
			members = members.With(layout.Holder(membership.Seats(), slot))
		}
	}
	m := wire.State{Membership: membership.Seats(), Report: report.Encode()}
	p.batch.open(members, m.Encode(), "")
}

// attendance waits longer under an algorithm that counts on consistent faults. A
// frame that nobody waits for would reach some before they go on, and others after.
func (p *relayed) attendance() rounds.Attendance {
	awaited, due := p.peers.alive(), p.config.Layout.Everyone()&^p.batch.done
	if p.config.Plan.Runs.Consistent {
		awaited |= p.awaitedByAll()
	}
	return rounds.Attendance{Awaited: awaited & due, Due: due, Done: p.batch.done}
}

// awaitedByAll returns those that all healthy replicas wait for under such an algorithm.
func (p *relayed) awaitedByAll() spares.Set { return p.rounds.LastMail().Senders() | p.roster.Voting() }

func (p *relayed) hear(c rounds.Closed) (*Readings, *reports) {
	reportRound, legal := p.config.Plan.ReadingRounds(), p.isState
	if c.Round < reportRound {
		legal = p.isReadings
	}
	heard, over := p.batch.hear(c, legal)
	p.equivocators[0] |= p.batch.equivocators()
	switch c.Round {
	case 0:
		p.peers.take(heard, p.batch.direct)
		p.peers.compare()
		p.findGroup()
	case reportRound:
		for process, value := range p.batch.direct {
			var m wire.State
			m.Decode(value)
			p.reports.direct[process] = m.Report
		}
	}
	switch {
	case !over:
		return nil, nil
	case c.Round < reportRound:
		p.rounds.SkipTo(reportRound)
		return p.selectSamples(), nil
	default:
		return nil, p.selectReports()
	}
}

// findGroup has a replica that is out of date, or that the voter contradicts, follow the active
// replicas that the others name. Its own roster may name the primaries, and t+1 repaired ones
// would make a quorum.
func (p *relayed) findGroup() {
	peers, layout := p.peers, p.config.Layout
	if peers.freshness == wire.Current && (peers.arbiter == "" || peers.arbiter == p.followed) {
		return
	}
	current := p.followNamed(peers.present, peers.current)
	// If they name its own, it is the voter that is out of date, and only commands can tell it so.
	confirmed := peers.freshness == wire.Current && peers.membership.Seats() == p.followed
	p.followed = peers.membership.Seats()
	peers.behind = peers.behind || p.rounds.Resumed() || !confirmed && layout.SlotsOf(current).Len() > layout.Tolerate
}

// followNamed takes the membership that the present processes name, with the current ones, if any,
// having the last word. It returns those of the current ones that had a say.
func (p *relayed) followNamed(present, current spares.Set) spares.Set {
	peers := p.peers
	current = peers.currentSpeakers(present, current)
	peers.membership.Announced(peers.named, present)
	peers.membership.Announced(peers.named, current)
	return current
}

func (p *relayed) isReadings(value string) bool {
	var m wire.Readings
	return m.Decode(value) && m.Leads == "" && len(m.Membership) <= MaxSlots && wire.HoldsSamples(m.Samples, p.config.Sensors)
}

func (p *relayed) isState(value string) bool {
	var m wire.State
	return m.Decode(value) && len(m.Membership) == p.config.Layout.Slots && p.config.isReport(m.Report)
}

// selectSamples returns the agreed samples of the processes that vote.
//
// A group of 2t+1 has fewer than 2t+1 values as soon as one slot has none, and that slot
// may be a healthy one that has just restarted. Liars could then choose the median, so
// it must be corroborated by more slots than can be lying.
func (p *relayed) selectSamples() *Readings {
	r, layout, voting := &p.readings, p.config.Layout, p.roster.Voting()
	clear(r.Samples)
	generals, offer := 0, p.peers.readings[p.self].Offer
	for process := range layout.Processes() {
		if m := (wire.Readings{}); m.Decode(p.batch.decision(process)) {
			if m.Offer != offer {
				offer = 0
			}
			if generals++; voting.Has(process) {
				r.Samples[layout.SlotOf(process)] = m.Samples
			}
		}
	}
	p.withoutSamples.note(r.Samples)
	*r = Readings{
		Samples: r.Samples, Corroboration: p.config.Plan.Liars(p.withoutSamples.lasting(layout.Slots)) + 1, Quorum: generals >= layout.Quorum(),
		Abstain: p.peers.behind, OfferShared: offer != 0,
	}
	return r
}

// selectReports returns each slot's agreed report. In an all-member round, a slot's is
// that of the process which t+1 slots name, with the current ones having the last word,
// or else that of the voter's choice or its primary.
func (p *relayed) selectReports() *reports {
	var agreed [spares.MaxProcesses]string
	var present, current spares.Set
	layout, named, membership := p.config.Layout, p.peers.named, p.peers.membership
	counted := layout.Everyone()
	// A report that nobody waited for may have reached only some. A new replica cannot tell which that is.
	if p.config.Plan.Runs.Consistent && !p.rounds.New() {
		counted = p.awaitedByAll()
	}
	for process := range named {
		var m wire.State
		var report wire.Report
		if counted.Has(process) && m.Decode(p.batch.decision(process)) && report.Decode(m.Report) {
			agreed[process], named[process], present = m.Report, m.Membership, present.With(process)
			if report.Freshness == wire.Current {
				current = current.With(process)
			}
		}
	}
	if p.allMembers {
		membership.Begin(p.peers.arbiter)
		p.followNamed(present, current)
		// Two halves that each take the other for the active replicas send no commands, so the voter cannot choose.
		if membership.Contested() && !membership.Backed(named, present) {
			membership.Begin("")
		}
	}
	// One that did not run in the last period may have missed the running group's first frames.
	p.reports.seen, p.reports.newcomer = p.peers.bySlot(p.reports.decided, present, agreed[:]), p.rounds.Resumed()
	p.withoutReport.note(p.reports.decided)
	return &p.reports
}

func (p *relayed) liars(silent int) int {
	return p.config.Plan.Liars(min(silent, p.withoutReport.lasting(p.config.Layout.Slots)))
}

// advanceRoster ignores the accusations of an all-member round. Liars that were replaced
// take part in it, and with them there may be more than t, who could show an accusation
// to some replicas and not to others. It repeats those last upheld, which are agreed.
//
// If more than t active replicas are missing, no other period has a quorum. Their
// absence is then held against them here, so that their spares take over.
func (p *relayed) advanceRoster(accusations []spares.Accusations) []spares.Change {
	if p.allMembers {
		var upheld spares.Accusations
		var absent spares.Set
		for process := range p.config.Layout.Processes() {
			if offence := p.roster.Standing(process).Upheld; offence != spares.None && !p.stranded {
				upheld[offence] = upheld[offence].With(process)
			}
			if p.batch.decision(process) == "" {
				absent = absent.With(process)
			}
		}
		if (absent & p.roster.Holders()).Len() > p.config.Layout.Tolerate {
			upheld[spares.Absent] = absent
		}
		for slot := range accusations {
			accusations[slot] = upheld
		}
	}
	changes, _ := p.roster.Advance(accusations)
	return changes
}
