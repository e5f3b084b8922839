package agreement

import (
	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
	"github.com/ballast-control/ballast/stabilize"
)

// peers is what a replica has seen of the other processes, under any protocol: who is
// there, who is ahead of it, and whom it has cause to accuse.
type peers struct {
	config       *Config                                 `state:"fixed"`
	self         int                                     `state:"fixed"`
	rounds       *rounds.Rounds                          `state:"fixed"`
	contradicted func(samples string, period int64) bool `state:"fixed"`

	// freshness is that of this replica's own state.
	freshness wire.Freshness
	// membership settles which process speaks for each slot in this period.
	membership *spares.RollCall
	// arbiter is the membership whose active replicas have a say in that, or "" if the voter was not heard.
	arbiter spares.Seats

	// These come from the first round, and are by process.
	readings []wire.Readings
	samples  []string
	named    []spares.Seats // the membership that each named in the latest round
	// present are those that were heard, and current those of them that ended the last period with the group's state.
	present, current spares.Set

	// behind says that more slots have a fresher state than can be lying, or may have.
	behind bool
	// differing says that some process may end the period with another state.
	differing bool
	// falseReadings are the processes whose samples of the last period were not the sensors'.
	falseReadings spares.Set
	// A replica reports its findings one period later, when all messages have had time to arrive.
	found, last findings
}

// findings are what a replica saw of the others in one period.
type findings struct {
	wrongState, otherSettings spares.Set
	// outlier says that too few shared this replica's roster, so it was probably corrupted.
	outlier bool
	// decided says that the agreement on the reports had a quorum.
	decided bool
}

func newPeers(c *Config, self int, r *rounds.Rounds, contradicted func(string, int64) bool) *peers {
	n := c.Layout.Processes()
	return &peers{
		config: c, self: self, rounds: r, contradicted: contradicted, membership: spares.NewRollCall(c.Layout),
		readings: make([]wire.Readings, n), samples: make([]string, n), named: make([]spares.Seats, n),
	}
}

func (p *peers) begin(freshness wire.Freshness, own, voters spares.Seats) {
	p.freshness, p.last, p.found = freshness, p.found, findings{}
	if p.arbiter = voters; freshness == wire.Current && voters == p.membership.Seats() {
		p.arbiter = own // the voter is with this group, and has yet to hear of its latest switch-over
	}
	p.membership.Trust(p.arbiter, own)
	p.membership.Begin(own)
}

// sure reports whether the replica can trust what it sees in this period. One that is
// late, new or corrupted would blame the others for its own fault.
func (p *peers) sure() bool { return !p.rounds.Late() && !p.rounds.First() && !p.found.outlier }

// sureOfLast is the same for what it saw in the period before.
func (p *peers) sureOfLast() bool {
	return p.rounds.WasPunctual() && p.last.decided && !p.last.outlier && !p.found.outlier
}

// alive returns the processes worth waiting for: those that were heard lately. The
// roster is not asked, since it may be what needs repair.
func (p *peers) alive() spares.Set {
	alive, everyone := p.rounds.Mail().Senders(), p.config.Layout.Everyone()
	if p.rounds.Round() == int(wire.KindReadings) {
		if p.freshness != wire.Current {
			return everyone
		}
		alive |= p.rounds.LastMail().Senders()
	}
	return alive & everyone
}

// take reads what each process sent in the first round.
func (p *peers) take(heard spares.Set, bodies []string) {
	p.falseReadings = 0
	for process, samples := range p.samples {
		if samples != p.samples[p.self] && p.contradicted(samples, p.rounds.Period()) {
			p.falseReadings = p.falseReadings.With(process)
		}
	}
	clear(p.samples)
	p.present = p.rounds.Decode(heard, func(process int) bool {
		m := &p.readings[process]
		if !m.Decode(bodies[process]) || !wire.HoldsSamples(m.Samples, p.config.Sensors) {
			return false
		}
		p.samples[process], p.named[process] = m.Samples, m.Membership
		return true
	})
	p.differing, p.current = false, 0
	for process := range p.readings {
		if m, own := &p.readings[process], &p.readings[p.self]; p.present.Has(process) {
			if m.Settings != own.Settings {
				// The odd one may be this replica, which must not accuse itself either.
				p.found.otherSettings = p.found.otherSettings.With(process).With(p.self)
			}
			if m.Freshness == wire.Current {
				p.current = p.current.With(process)
			}
			p.differing = p.differing || m.Freshness != wire.Current || m.Loops != own.Loops || m.Roster != own.Roster || m.Settings != own.Settings || m.Offer != 0
		}
	}
}

// announcers returns the processes whose memberships count in the first round. Processes that
// return together would make a quorum of their own, so they give way to one that was running.
func (p *peers) announcers() spares.Set {
	if layout := p.config.Layout; p.arbiter == "" && layout.SlotsOf(p.current).Len() >= layout.Quorum() {
		return p.current
	}
	return p.present
}

// currentSpeakers returns those of the current processes that have a say. A replaced liar always claims to be
// current, and must not speak for its slot merely because the active replica, though present, is not.
func (p *peers) currentSpeakers(present, current spares.Set) spares.Set {
	layout := p.config.Layout
	for process := range layout.Processes() {
		if holder := layout.Holder(p.arbiter, layout.SlotOf(process)); holder >= 0 && holder != process && present.Has(holder) {
			current &^= spares.Set(0).With(process)
		}
	}
	return current
}

// offerShared reports whether the speakers of all slots that were heard have been offered the same record as this replica.
func (p *peers) offerShared() bool {
	offer := p.readings[p.self].Offer
	for slot := 0; offer != 0 && slot < p.config.Layout.Slots; slot++ {
		if speaker := p.membership.Voice(slot, p.present); speaker >= 0 && p.readings[speaker].Offer != offer {
			return false
		}
	}
	return offer != 0
}

// compare finds out from the first round whether this replica is behind, or an outlier.
func (p *peers) compare() {
	layout, alike, ahead := p.config.Layout, 0, 0
	for slot := range layout.Slots {
		speaker := p.membership.Voice(slot, p.present)
		if speaker < 0 && p.freshness == wire.Blank {
			ahead++ // it may have spoken just before this process started
		}
		if speaker >= 0 && speaker != p.self {
			if p.readings[speaker].Roster == p.readings[p.self].Roster {
				alike++
			}
			if p.readings[speaker].Freshness > p.freshness {
				ahead++
			}
		}
	}
	// Blank processes that start together may make a quorum, having missed those that have the state.
	unsure := p.freshness == wire.Blank && p.rounds.First() && p.present != layout.Everyone()
	p.behind = unsure || ahead > p.config.Plan.Liars(layout.Slots-layout.SlotsOf(p.present).Len())
	p.found.outlier = alike < min(layout.Tolerate+1, layout.Quorum()-1)
}

// bySlot fills a slice with the value of each slot's speaker, given those of the processes heard.
func (p *peers) bySlot(into []string, heard spares.Set, values []string) []string {
	for slot := range into {
		into[slot] = mostly.Absent
		if speaker := p.membership.Voice(slot, heard); speaker >= 0 {
			into[slot] = values[speaker]
		}
	}
	return into
}

// conclude notes the processes that told this replica of another state than the majority's.
func (p *peers) conclude(v stabilize.Verdict, direct []string) {
	p.found.decided, p.found.wrongState = true, 0
	for process, value := range direct {
		if m := (wire.Report{}); v.Digest != "" && m.Decode(value) && (m.Roster != v.Roster || m.Digest != v.Digest) {
			p.found.wrongState = p.found.wrongState.With(process)
		}
	}
}

// accusations returns what this replica holds against the others from the period before.
func (p *peers) accusations() (a spares.Accusations) {
	if p.sureOfLast() {
		a[spares.Absent] = p.rounds.Absent()
		// A process with other settings is bound to differ, and is no liar.
		a[spares.FalseReadings], a[spares.WrongState] = p.falseReadings&^p.last.otherSettings, p.last.wrongState&^p.last.otherSettings
	}
	return a
}
