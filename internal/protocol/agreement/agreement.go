// Package agreement takes one replica through the two agreements of a period: first on
// the sensors' readings, and then on the reports, which hold each replica's state and
// accusations. From the reports it repairs the state and advances the roster.
//
// With at most t faulty slots, it promises that all healthy replicas end a period with
// the same roster and state. How they agree depends on the fault model, and is behind
// the interface in protocol.go. Readings and control state are opaque here.
package agreement

import (
	"cmp"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/seal"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
	"github.com/ballast-control/ballast/stabilize"
)

// MaxSlots is the most slots in a group.
const MaxSlots = 32

// Config is what all replicas of a group have in common.
type Config struct {
	Layout *spares.Layout
	Plan   faultmodel.Plan
	Kernel bool
	Rules  spares.Rules
	// ForgivePeriods is how long a suspicion lasts, or zero for package mostly's own figure.
	ForgivePeriods int
	// Sensors is the number of samples in a replica's readings, and Words the length of the control state.
	Sensors, Words int
	// Dated are as for stabilize.Repair.Date.
	Dated []int
	// Settings is a checksum of what may differ between processes while a change is rolled out.
	Settings uint32
}

// Agreement is one replica's part. In each period the caller calls Begin, then Hear
// whenever it is Ready, and Report between the two agreements, when that is due.
type Agreement struct {
	config   *Config        `state:"fixed"`
	rounds   *rounds.Rounds `state:"fixed"` // the caller's
	protocol protocol
	notary   wire.Notary
	peers    *peers
	arbiter  arbiter
	roster   *spares.Roster `state:"replicated"`
	repair   *stabilize.Repair
	// agreedIn is the last period that it ended with the group's state, or zero.
	// restored says that the state has come from a checkpoint since.
	agreedIn int64
	restored bool
	// reportDue says that the readings are agreed, and this replica has yet to report.
	reportDue bool
	outcome   Outcome
	snapshots []stabilize.Snapshot
	freshness []wire.Freshness // of each snapshot
}

// Readings is the result of the agreement on the readings.
type Readings struct {
	// Samples holds each slot's, or "". Those of the Quarantined slots are to be used only for want of others.
	Samples     []string
	Quarantined spares.Set
	// Corroboration is how many slots must report a value close to a median of fewer than 2t+1 values, for it to count.
	Corroboration int
	// Voting are the replicas whose commands count, and Quorum says that enough took part to compute one.
	Voting spares.Set
	Quorum bool
	// Abstain says that this replica is not to send its command.
	Abstain bool
	// OfferShared says that all slots that took part have the operator's record that this replica has been offered.
	OfferShared bool
}

// Outcome is the result of the agreement on the reports. It is the zero value if that had no quorum.
type Outcome struct {
	// Agreed says that the replica holds the group's state, once it has taken over the verdict's Words.
	Agreed bool
	stabilize.Verdict
	// Overrides holds the operator's record from each agreed report.
	Overrides []string
	// Accusations are each slot's, and Changes what the roster made of them.
	Accusations []spares.Accusations
	Changes     []spares.Change
}

// New returns the part of process self, which talks through the given rounds. Contradicted
// reports whether a peer's samples of the period before cannot have come from the sensors.
func New(c *Config, self int, r *rounds.Rounds, contradicted func(samples string, period int64) bool) *Agreement {
	a := &Agreement{config: c, rounds: r, peers: newPeers(c, self, r, contradicted)}
	d, rules := c.design(), c.Rules
	rules.Lenient = d.lenient
	a.roster = spares.NewRoster(c.Layout, rules)
	a.protocol = d.start(environment{c, self, r, a.roster, a.peers, &a.notary})
	a.repair = stabilize.NewRepair(c.Layout.Slots, c.Words, a.protocol.liars)
	a.repair.Date(c.Dated)
	return a
}

// SignWith gives the replica its keys, for a fault model with signatures.
func (a *Agreement) SignWith(signer wire.Signer) { a.notary.Signer = signer }

// Restored marks the state as one that was agreed in an earlier period, with the given
// active replicas. A later one outranks it, and it outranks none at all.
func (a *Agreement) Restored(agreedIn int64, active spares.Set) {
	a.agreedIn, a.restored = max(agreedIn, 1), true
	a.roster.Reset(a.config.Layout.SeatsOf(active))
}

// AgreedIn returns the last period that the replica ended with the group's state.
func (a *Agreement) AgreedIn() int64 { return a.agreedIn }

// Checksum sums up what the agreement carries over from one period to the next, and cannot work out again.
func (a *Agreement) Checksum() uint64 { return seal.Mix(a.roster.Checksum(), uint64(a.agreedIn)) }

// HearVoter takes the membership that the voter followed in a period.
func (a *Agreement) HearVoter(period int64, membership spares.Seats) {
	a.arbiter.hear(period, membership)
}

// Roster returns the roster, which the caller must not change.
func (a *Agreement) Roster() *spares.Roster { return a.roster }

// Timekeepers returns the processes by whose clocks to correct this one: those that the voter
// follows, if it has said so. A group that split could otherwise keep two times, and never meet.
func (a *Agreement) Timekeepers() (processes spares.Set) {
	period := a.rounds.Period()
	voters := cmp.Or(a.arbiter.of(period), a.arbiter.of(period-1), a.arbiter.of(period+1))
	if layout := a.config.Layout; layout.Holder(voters, 0) >= 0 {
		for slot := range layout.Slots {
			processes = processes.With(layout.Holder(voters, slot))
		}
		return processes
	}
	return a.roster.Active()
}

// InStep reports whether the replica has ended its period in time and with the group's state, and
// is not missed. One whose clock lags by a round still hears all, and learns of it only so.
func (a *Agreement) InStep() bool {
	return a.agreedIn == a.rounds.Period() && !a.rounds.Late() && !a.roster.Standing(a.peers.self).Missing
}

// Current reports whether the replica ended the last period with the group's state.
func (a *Agreement) Current() bool { return a.peers.freshness == wire.Current }

// Falsifiers returns the processes whose readings of the last period were not the
// sensors'. Sure is false if the replica was itself late or corrupted, and cannot tell.
func (a *Agreement) Falsifiers() (processes spares.Set, sure bool) {
	return a.peers.falseReadings &^ a.peers.last.otherSettings, a.peers.sureOfLast()
}

// Begin runs the correctors, and opens the first agreement with the replica's samples.
// Offer is as in wire.Readings.
func (a *Agreement) Begin(now time.Time, samples string, words []float64, offer uint32) {
	freshness := wire.FreshnessOf(a.agreedIn, a.restored, a.rounds.Period())
	a.roster.Correct()
	a.peers.begin(freshness, a.roster.Seats(), a.arbiter.of(a.rounds.Period()-1))
	m := wire.Readings{
		Freshness: freshness, Roster: uint32(a.roster.Checksum()), Loops: wire.ChecksumWords(words),
		Settings: a.config.Settings, Offer: offer, Samples: samples, Leads: a.rounds.Clock.Leads(now),
	}
	if freshness != wire.Blank {
		m.Membership = a.peers.membership.Seats()
	}
	a.protocol.sendReadings(&m)
}

// ReportDue reports whether the agreement is waiting for a call of Report.
func (a *Agreement) ReportDue() bool {
	return a.reportDue && a.rounds.Round() == a.config.Plan.ReadingRounds()
}

// Report opens the second agreement with the replica's control state and its copy of the operator's record.
func (a *Agreement) Report(words []float64, overrides string) {
	a.reportDue = false
	s := a.repair.Snapshot(0, a.roster.Encode(), words, a.peers.differing)
	a.protocol.sendReport(wire.Report{
		Freshness: a.peers.freshness, Accusations: a.peers.accusations(), Roster: s.Roster, Overrides: overrides, Digest: s.Digest, Loops: s.Words,
	})
}

// Ready reports whether a round can close.
func (a *Agreement) Ready(now time.Time) bool {
	return !a.ReportDue() && a.rounds.Ready(now, a.protocol.attendance)
}

// Hear closes the round that is ready, and sends what follows from it. If that ends one
// of the agreements, it returns the result, which is valid until the next call.
func (a *Agreement) Hear(now time.Time) (*Readings, *Outcome) {
	readings, reports := a.protocol.hear(a.rounds.Close(now, a.protocol.attendance()))
	if readings != nil {
		a.reportDue, readings.Voting = true, a.roster.Voting()
		readings.Quorum = readings.Quorum && readings.Voting.Len() >= a.config.Layout.Quorum()
	}
	if reports != nil {
		return nil, a.adopt(reports)
	}
	return readings, nil
}

// adopt takes over the group's roster, advances it, and says which control state goes with it.
func (a *Agreement) adopt(reports *reports) *Outcome {
	o := &a.outcome
	*o, a.snapshots = Outcome{Overrides: o.Overrides[:0], Accusations: o.Accusations[:0]}, a.snapshots[:0]
	a.freshness = a.freshness[:0]
	for slot, value := range reports.decided {
		var m wire.Report
		if o.Accusations = append(o.Accusations, spares.Accusations{}); m.Decode(value) {
			a.snapshots, o.Overrides, o.Accusations[slot] = append(a.snapshots, snapshotOf(&m)), append(o.Overrides, m.Overrides), m.Accusations
			a.freshness = append(a.freshness, m.Freshness)
		}
	}
	// A new process may have missed the voter's word on which of two claims is the group's, and waits for the next.
	undecided := a.rounds.New() && a.peers.membership.Contested()
	if len(a.snapshots) < a.config.Layout.Quorum() || undecided || reports.newcomer && !a.hasRunningGroup() {
		return &Outcome{}
	}
	// A snapshot's freshness is its rank among the others.
	for i, own := range a.freshness {
		for _, other := range a.freshness {
			if other < own {
				a.snapshots[i].Freshness++
			}
		}
	}
	o.Verdict = a.repair.Decide(a.snapshots, reports.snapshots)
	a.peers.conclude(o.Verdict, reports.direct)
	if !a.roster.Decode(o.Roster) {
		// Rosters cannot be averaged, so start afresh; a faulty replica will be detected again.
		a.roster.Reset(a.peers.membership.Seats())
	}
	o.Changes = a.protocol.advanceRoster(o.Accusations)
	if o.Agreed = !o.Behind; o.Agreed {
		a.agreedIn, a.restored = a.rounds.Period(), false
	}
	return o
}

// hasRunningGroup reports whether more than t of the snapshots are current and alike. Newcomers
// that settled for less could form a group of their own, which would then be as current as the real one.
func (a *Agreement) hasRunningGroup() bool {
	for _, s := range a.snapshots {
		alike := 0
		for i, other := range a.snapshots {
			if a.freshness[i] == wire.Current && other.Digest == s.Digest {
				alike++
			}
		}
		if alike > a.config.Layout.Tolerate {
			return true
		}
	}
	return false
}

func snapshotOf(m *wire.Report) stabilize.Snapshot {
	return stabilize.Snapshot{Roster: m.Roster, Digest: m.Digest, Words: m.Loops}
}
