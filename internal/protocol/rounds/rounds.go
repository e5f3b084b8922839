// Package rounds divides time into periods, and each period into rounds of messages.
//
// It promises that a round never closes without a quorum of slots, that it closes as
// soon as all awaited messages are in or at its deadline, and that its memory is bounded
// whatever is sent to it. It knows nothing of what the messages say.
package rounds

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Rounds is one replica's clock, inbox and outbox, and its place in the period.
type Rounds struct {
	schedule *Schedule `state:"fixed"`
	self     int       `state:"fixed"`
	Clock    Clock
	inbox    Inbox

	period int64
	round  int           // the one being waited for
	opened time.Duration // when it began, from the start of the period
	// late says that the replica missed its turn in this period, and wasPunctual
	// that it ran the last period and did not.
	late, wasPunctual bool
	// first and second say that this is the replica's first period, or the one after. Resumed
	// says that it did not run the last one, and muted that it only listens in this one.
	first, second, resumed, muted bool
	// skipped is the last period that it ran before its memory was emptied.
	skipped int64
	// missed and lastMissed are the processes whose messages were awaited in vain.
	missed, lastMissed spares.Set

	outbox    []wire.Message
	malformed int
}

// Attendance says who has a part in the round that is open.
type Attendance struct {
	// Awaited are worth waiting for, and Due are to blame if they send nothing.
	Awaited, Due spares.Set
	// Done have said all that they had to, and count towards the quorum.
	Done spares.Set
}

// Closed is a round that is over.
type Closed struct {
	Round  int
	Heard  spares.Set
	Bodies []string // by process
}

// Change is what the passing of time has done to a replica's period.
type Change uint8

// The changes.
const (
	Unchanged Change = iota
	// Overran says that the period ended with a round still open.
	Overran
	// Began says that a new period has begun, with its first round open.
	Began
)

// New returns the rounds of process self, before its first period.
func New(s *Schedule, self int) *Rounds {
	return &Rounds{schedule: s, self: self, Clock: NewClock(s, false), inbox: NewInbox(len(s.Deadlines), s.Layout.Processes()), round: len(s.Deadlines)}
}

// Period returns the number of the period that the replica is in.
func (r *Rounds) Period() int64 { return r.period }

// Round returns the round that is open, counted from 0.
func (r *Rounds) Round() int { return r.round }

// Late reports whether the replica has missed its turn in this period.
func (r *Rounds) Late() bool { return r.late }

// First reports whether this is the replica's first period, of which it may have missed the start.
func (r *Rounds) First() bool { return r.first }

// New reports whether the replica has yet to hear a whole period: this is its first or second.
func (r *Rounds) New() bool { return r.first || r.second }

// Resumed reports whether the replica did not run the period before.
func (r *Rounds) Resumed() bool { return r.resumed }

// PastGrace reports whether the open round began more than half of its grace into the period.
func (r *Rounds) PastGrace() bool { return r.opened > r.schedule.Grace/2 }

// WasPunctual reports whether the replica ran the period before, and was not late in it.
func (r *Rounds) WasPunctual() bool { return r.wasPunctual }

// Mail returns this period's messages.
func (r *Rounds) Mail() *Mail { return r.inbox.Of(r.period) }

// LastMail returns the messages of the period before.
func (r *Rounds) LastMail() *Mail { return r.inbox.Of(r.period - 1) }

// PeekLastMail is LastMail for an onlooker: it is nil if a later period has taken its place.
func (r *Rounds) PeekLastMail() *Mail { return r.inbox.peek(r.period - 1) }

// Absent returns the processes that failed to send something in the period before. By
// now a message that was merely slow has had time to arrive.
func (r *Rounds) Absent() spares.Set {
	return (r.lastMissed | r.LastMail().omitters()) & r.schedule.Layout.Everyone()
}

// Receive takes a message from another process, or says why it was dropped.
func (r *Rounds) Receive(now time.Time, m wire.Message) error {
	if m.From == r.self {
		return wire.ErrUnexpected
	}
	var lead time.Duration
	if m.Kind == wire.KindReadings {
		lead = wire.Lead(m.Body, r.self)
	}
	r.Clock.Observe(now, m.From, m.Sent, lead)
	period, _ := r.Clock.Read(now)
	err := r.inbox.Put(period, int(m.Kind), m)
	if box, round := r.inbox.peek(m.Period), int(m.Kind); !errors.Is(err, wire.ErrRepeated) && box != nil && round < len(box.Late) &&
		now.After(r.Clock.When(m.Period, r.schedule.Deadlines[round])) {
		box.Late[round] = box.Late[round].With(m.From)
	}
	return err
}

// Turn starts a step: it empties the outbox, and follows the clock into a new period
// if it is time. The last two arguments are those of [Clock.Turn].
func (r *Rounds) Turn(now time.Time, active func() spares.Set, inStep bool) Change {
	r.outbox, r.malformed = r.outbox[:0], 0
	// Without a sample of its own clock, a replica would let another process stand in for its slot.
	r.Clock.Observe(now, r.self, now.UnixNano(), 0)
	switch period, elapsed := r.Clock.Turn(now, r.period, active, inStep); {
	case r.hasRun(period):
		return Unchanged
	case r.waiting():
		r.noteLateness(now.Sub(r.Clock.When(r.period+1, 0)))
		return Overran
	default:
		r.wasPunctual, r.late = !r.late && r.period == period-1, false
		r.first, r.second, r.resumed, r.muted = r.period == 0, r.first, r.period != period-1, false
		r.period, r.round, r.opened, r.lastMissed, r.missed = period, 0, elapsed, r.missed, 0
		r.noteLateness(elapsed)
		return Began
	}
}

// Ready reports whether the open round can close. Without a quorum there is nothing
// to be gained by going on, so it waits for one for as long as the period lasts.
func (r *Rounds) Ready(now time.Time, attendance func() Attendance) bool {
	period, elapsed := r.Clock.Read(now)
	if period != r.period || !r.waiting() {
		return false
	}
	heard, a, layout := r.Mail().Heard[r.round], attendance(), r.schedule.Layout
	return (a.Awaited&^heard == 0 || elapsed >= r.deadline()) && layout.SlotsOf(heard|a.Done).Len() >= layout.Quorum()
}

// Close ends the round that is ready, and opens the next.
func (r *Rounds) Close(now time.Time, a Attendance) Closed {
	_, elapsed := r.Clock.Read(now)
	box := r.Mail()
	c := Closed{r.round, box.Heard[r.round] & r.schedule.Layout.Everyone(), box.Bodies[r.round]}
	box.Absent[c.Round] = a.Due &^ c.Heard
	r.missed |= a.Awaited & box.Absent[c.Round]
	r.noteLateness(elapsed - r.deadline())
	r.round, r.opened = c.Round+1, elapsed
	return c
}

// SkipTo opens a later round, for a protocol that stops early.
func (r *Rounds) SkipTo(round int) { r.round = round }

// Finish leaves no round open until the next period.
func (r *Rounds) Finish() { r.round = len(r.schedule.Deadlines) }

// SkipThrough has a replica that has yet to begin its first period wait until the given one is over.
func (r *Rounds) SkipThrough(period int64) { r.skipped = period }

// Wake returns the open round's deadline if that is still to come, and otherwise the next period's start.
func (r *Rounds) Wake(now time.Time) time.Time {
	switch period, elapsed := r.Clock.Read(now); {
	case !r.hasRun(period):
		return now
	case r.waiting() && r.deadline() > elapsed:
		return r.Clock.When(period, r.deadline())
	default:
		return r.Clock.When(period+1, 0)
	}
}

// Broadcast sends the open round's message, to the replica itself too.
func (r *Rounds) Broadcast(body string) {
	box := r.Mail()
	box.Heard[r.round], box.Bodies[r.round][r.self] = box.Heard[r.round].With(r.self), body
	r.Send(wire.Kind(r.round), body)
}

// Send puts a message of this period into the outbox.
func (r *Rounds) Send(kind wire.Kind, body string) {
	if !r.muted {
		r.outbox = append(r.outbox, wire.Message{Kind: kind, From: r.self, Period: r.period, Body: body})
	}
}

// Mute has the replica send nothing in this period.
func (r *Rounds) Mute() { r.muted = true }

// Withhold takes all messages but the first round's out of the outbox again.
func (r *Rounds) Withhold() {
	r.outbox = slices.DeleteFunc(r.outbox, func(m wire.Message) bool { return m.Kind != wire.KindReadings })
}

// Outbox returns the messages sent since Turn, stamped with the time, and how many were found malformed.
func (r *Rounds) Outbox(now time.Time) (messages []wire.Message, malformed int) {
	for i := range r.outbox {
		r.outbox[i].Sent = now.UnixNano()
	}
	return r.outbox, r.malformed
}

// Decode calls decode for each of some senders, and returns those whose messages made
// sense. A malformed message counts as none.
func (r *Rounds) Decode(senders spares.Set, decode func(process int) bool) (whole spares.Set) {
	for process := range r.schedule.Layout.Processes() {
		if senders.Has(process) && decode(process) {
			whole = whole.With(process)
		}
	}
	r.Reject(senders &^ whole)
	return whole
}

// Reject notes that some senders' messages were malformed.
func (r *Rounds) Reject(senders spares.Set) {
	r.malformed, r.missed = r.malformed+senders.Len(), r.missed|senders
	r.Mail().Garbled |= senders
}

// hasRun reports whether a period is one of the latest that the replica has begun. After its clock is set
// back it waits those out. Their messages are still at hand, so it would run the laws on them again,
// and send its peers a second value for the same round.
func (r *Rounds) hasRun(period int64) bool {
	return uint64(cmp.Or(r.period, r.skipped)-period) < uint64(len(r.inbox))
}

func (r *Rounds) waiting() bool { return r.round >= 0 && r.round < len(r.schedule.Deadlines) }

func (r *Rounds) deadline() time.Duration {
	s := r.schedule
	return min(max(s.Deadlines[r.round], min(r.opened, s.Period)+s.Grace), s.Period)
}

func (r *Rounds) noteLateness(by time.Duration) { r.late = r.late || by > r.schedule.Share(lateness) }
