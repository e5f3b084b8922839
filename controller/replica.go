package controller

import (
	"time"

	"github.com/ballast-control/ballast/internal/protocol/agreement"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/seal"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// Message is what replicas send each other and the voter. Its body is opaque.
type Message = wire.Message

// Kind tells the rounds of a period apart, and those from commands.
type Kind = wire.Kind

// KindCommand marks a message for the voter. All others go to every replica and spare.
const KindCommand = wire.KindCommand

// The reasons for which Receive drops a message.
var (
	ErrOutOfTime  = wire.ErrOutOfTime
	ErrRepeated   = wire.ErrRepeated
	ErrUnexpected = wire.ErrUnexpected
)

// Signer signs for one process, and checks the signatures of all, by number. A
// signature must be good for its group and period only.
type Signer = wire.Signer

// Replica is one process of a group, primary or spare: spares do all the same
// work, which is why they take over without a bump.
//
// The caller passes on sensor samples and authenticated messages as they come,
// then calls Advance, and calls it again no later than Wake. It sends what Advance
// returns. A Replica is not safe for concurrent use.
//
// Any field not tagged as fixed, here or in a part, may hold any value at any time.
// Each is either written before it is read in a period, or has a corrector. Besides, a
// replica whose seal is broken knows that it was corrupted, and starts afresh.
type Replica struct {
	group     *Group `state:"fixed"`
	self      int    `state:"fixed"`
	signer    Signer `state:"fixed"`
	seal      seal.Seal
	rounds    *rounds.Rounds
	agreement *agreement.Agreement
	readings  *readings
	loops     *loops
	overrides overrides.Copy
	onDisk    onDisk
	pending   pending
	// After a corruption, corrupted is set until the caller has been told, and recovering
	// until the replica holds the group's state again.
	corrupted, recovering seal.Flag
	summary               Summary
}

// Effects is what a call of Advance asks of the caller. Its slices are valid
// until the next call.
type Effects struct {
	// Send holds the messages to send, in order.
	Send []Message
	// Malformed counts the messages dropped because their bodies made no sense.
	Malformed int
	// Ended is set when a period is over, agreed or not.
	Ended *Summary
	// Save says that it is time to store [Replica.Checkpoint].
	Save bool
	// Corrupted says that the replica has found its memory overwritten, and has emptied it.
	// Give it its last checkpoint with [Replica.Recover].
	Corrupted bool
}

// NewReplica returns the process of the given number, with empty memory.
func (g *Group) NewReplica(process int) *Replica {
	r := &Replica{group: g, self: process}
	r.blank()
	return r
}

// blank empties the memory.
func (r *Replica) blank() {
	g := r.group
	*r = Replica{
		group: g, self: r.self, signer: r.signer, rounds: rounds.New(&g.schedule, r.self), readings: newReadings(g, r.self), loops: newLoops(g),
		overrides: overrides.Copy{Root: g.config.OperatorKey},
	}
	r.agreement = agreement.New(&g.agreement, r.self, r.rounds, r.readings.contradict)
	r.agreement.SignWith(r.signer)
	r.seal = seal.New(func() uint64 { return seal.Mix(r.agreement.Checksum(), uint64(wire.ChecksumWords(r.loops.words))) })
}

// startAfresh is the answer to a broken seal. Like a process that has restarted, the replica
// then begins the period that is running, so that it need not cost a command.
func (r *Replica) startAfresh(now time.Time) {
	readings := r.readings
	r.blank()
	r.readings.salvage(readings, r.group.PeriodAt(now))
	r.group.doubtLatches(r.loops.words)
	r.seal.Set()
	r.corrupted, r.recovering = seal.Raised, seal.Raised
}

// SignWith gives the replica its keys, before its first Advance. Under a fault
// model with signatures, a replica without them is believed by nobody.
func (r *Replica) SignWith(signer Signer) {
	r.signer = signer
	r.agreement.SignWith(signer)
}

// Sense takes what was decoded from a message of the sensor with that number.
func (r *Replica) Sense(now time.Time, sensor int, result sensors.Result) {
	period, _ := r.rounds.Clock.Read(now)
	taken, _ := r.rounds.Clock.Read(result.At)
	replaced := r.readings.caches[sensor].Latest()
	if r.readings.put(sensor, result, taken, period) {
		r.notePending(now, period, replaced)
	}
}

// Receive takes a message from another process or the voter, or says why it was dropped.
func (r *Replica) Receive(now time.Time, m Message) error {
	if r.seal.Broken() {
		r.startAfresh(now)
	}
	if m.Kind != wire.KindMembership {
		return r.rounds.Receive(now, m)
	}
	switch period, _ := r.rounds.Clock.Read(now); {
	case m.From != len(r.group.ids) || r.group.layout.Holder(spares.Seats(m.Body), 0) < 0:
		return ErrUnexpected
	case m.Period < period-1 || m.Period > period+1:
		return ErrOutOfTime
	}
	r.agreement.HearVoter(m.Period, spares.Seats(m.Body))
	return nil
}

// Offer hands over the latest operator's record that the caller has, which takes
// effect once the group has agreed on it. Offer it again before every Advance:
// that is what restores it when all replicas lose it at once.
func (r *Replica) Offer(signed string) { r.overrides.Offered = signed }

// Orders returns the signed record of the operator's overrides in force, or "".
func (r *Replica) Orders() string { return r.overrides.Signed() }

// Advance does what is due. It stops at a command, so that the caller can send
// that at once, and at the end of a period. Wake then says that more is due.
func (r *Replica) Advance(now time.Time) (effects Effects) {
	change, due := rounds.Unchanged, false
	if r.corrupted != seal.Raised {
		change = r.rounds.Turn(now, r.agreement.Timekeepers, r.agreement.InStep())
		due = change != rounds.Unchanged || r.agreement.ReportDue() || r.agreement.Ready(now)
	}
	if r.seal.Broken() || due && !r.seal.Intact() {
		r.startAfresh(now)
	}
	effects.Save = r.pending.due(now) && r.onDisk.words != nil && r.seal.Intact()
	if effects.Corrupted = r.corrupted.Lower(); effects.Corrupted || !due {
		return effects
	}
	switch {
	case change == rounds.Overran:
		effects.Ended = r.end(now, &agreement.Outcome{})
		effects.Save = r.checkpointDue(false) || effects.Save
	case change == rounds.Began:
		r.agreement.Begin(now, r.readings.take(r.rounds.Period()), r.loops.words, r.overrides.Offer())
	case r.agreement.ReportDue():
		r.agreement.Report(r.loops.words, r.overrides.Newest(r.rounds.Period()))
	}
	// This stops after a command, since no round is ready until the report has followed it.
	for r.agreement.Ready(now) {
		if readings, outcome := r.agreement.Hear(now); readings != nil {
			r.control(readings)
		} else if outcome != nil {
			effects.Ended = r.end(now, outcome)
			effects.Save = r.checkpointDue(outcome.Agreed) || effects.Save
		}
	}
	r.seal.Set()
	effects.Send, effects.Malformed = r.rounds.Outbox(now)
	return effects
}

// Wake returns when Advance is next due, if no message comes first. That is
// never after the start of the next period.
func (r *Replica) Wake(now time.Time) time.Time {
	if r.corrupted == seal.Raised || r.agreement.ReportDue() || r.agreement.Ready(now) {
		return now
	}
	return r.pending.wake(r.rounds.Wake(now))
}

// control runs the loops on the agreed readings, and sends the voter the result.
func (r *Replica) control(agreed *agreement.Readings) {
	period, record := r.rounds.Period(), r.overrides.InForce(r.agreement.Current(), agreed.OfferShared)
	r.loops.correct(period, record)
	samples := r.readings.fuse(agreed, period)
	if !agreed.Quorum {
		return
	}
	command := r.loops.run(period, samples, record, r.readings.tooFew(agreed))
	if command.Active, command.Membership = agreed.Voting, ""; r.group.hasSpares() {
		command.Membership = r.agreement.Roster().Seats()
	}
	if !agreed.Abstain {
		r.rounds.Send(KindCommand, command.Encode())
	}
}

// end takes over the state that the group has agreed on, if any, and closes the period.
func (r *Replica) end(now time.Time, o *agreement.Outcome) *Summary {
	s, period := &r.summary, r.rounds.Period()
	*s = Summary{
		Period: period, Agreed: o.Agreed, Took: now.Sub(r.rounds.Clock.When(period, 0)), Late: r.rounds.Late(),
		Accusations: o.Accusations, Changes: o.Changes,
	}
	if r.rounds.Round() >= r.group.agreement.Plan.ReadingRounds() {
		s.Readings = checksum(r.readings.used...)
	}
	if r.overrides.Adopt(o.Overrides); !o.Agreed {
		r.overrides.InForce(false, false) // a replica that has just started shows the record on its disk
	}
	if o.Words != nil {
		s.Deviation = r.loops.adopt(o.Words)
	}
	if o.Agreed {
		r.offerPending(period)
		s.Repaired = r.recovering.Lower() || o.Repaired
		s.State = checksum(r.Orders()) + r.agreement.Roster().Checksum() + uint64(wire.ChecksumWords(r.loops.words))<<16
	}
	r.rounds.Finish()
	return s
}
