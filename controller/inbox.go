package controller

import (
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Message is what replicas send each other and the voter. Its body is opaque.
type Message = wire.Message

// Kind tells the rounds of a period apart, and those from commands.
type Kind = wire.Kind

// KindCommand marks a message for the voter. All others go to every process.
const KindCommand = wire.KindCommand

// The reasons for which Receive drops a message.
var (
	ErrOutOfTime  = wire.ErrOutOfTime
	ErrRepeated   = wire.ErrRepeated
	ErrUnexpected = wire.ErrUnexpected
)

// inbox holds the messages of the last, the present and the next period. Its
// size is fixed, whatever is sent to it.
type inbox [3]mail

// mail is the messages of one period.
type mail struct {
	period int64
	heard  []spares.Set // by round
	absent []spares.Set // by round: those due, and not heard when it closed
	late   []spares.Set // by round: those heard after its deadline
	bodies [][]string   // by round and sender
	// These sent a message that made no sense, one too many, or one of a far period.
	garbled, stray, offClock spares.Set
}

func newInbox(rounds, processes int) inbox {
	var in inbox
	for i := range in {
		in[i].heard, in[i].absent, in[i].late = make([]spares.Set, rounds), make([]spares.Set, rounds), make([]spares.Set, rounds)
		for range rounds {
			in[i].bodies = append(in[i].bodies, make([]string, processes))
		}
	}
	return in
}

// of returns a period's mail, clearing out whatever had its place.
func (in *inbox) of(period int64) *mail {
	m := &in[uint64(period)%uint64(len(in))]
	if m.period != period {
		m.period, m.garbled, m.stray, m.offClock = period, 0, 0, 0
		clear(m.heard)
		clear(m.absent)
		clear(m.late)
		for _, bodies := range m.bodies {
			clear(bodies)
		}
	}
	return m
}

// peek returns a period's mail, or nil if another's has its place.
func (in *inbox) peek(period int64) *mail {
	if m := &in[uint64(period)%uint64(len(in))]; m.period == period {
		return m
	}
	return nil
}

// put keeps a sender's first message of a round. One of the last period is too
// late to use, but still shows that its sender is alive.
func (in *inbox) put(now int64, round int, m Message) error {
	if m.Period < now-1 || m.Period > now+1 {
		in.of(now).offClock = in.of(now).offClock.With(m.From)
		return ErrOutOfTime
	}
	box := in.of(m.Period)
	if round < 0 || round >= len(box.heard) || m.From < 0 || m.From >= len(box.bodies[round]) {
		return ErrUnexpected
	}
	if box.heard[round].Has(m.From) {
		if box.bodies[round][m.From] == m.Body {
			return ErrRepeated
		}
		box.stray = box.stray.With(m.From)
		return ErrUnexpected
	}
	box.heard[round], box.bodies[round][m.From] = box.heard[round].With(m.From), m.Body
	if m.Period < now {
		return ErrOutOfTime
	}
	return nil
}

// senders returns who was heard in any round.
func (m *mail) senders() (some spares.Set) {
	for _, heard := range m.heard {
		some |= heard
	}
	return some
}

// omitters returns who has yet to send a message that was due.
func (m *mail) omitters() (some spares.Set) {
	for round, absent := range m.absent {
		some |= absent &^ m.heard[round]
	}
	return some
}
