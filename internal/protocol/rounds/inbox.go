package rounds

import (
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Inbox holds the messages of the last, the present and the next period. Its
// size is fixed, whatever is sent to it.
type Inbox [3]Mail

// Mail is the messages of one period.
type Mail struct {
	period int64
	Heard  []spares.Set // by round
	Absent []spares.Set // by round: those due, and not heard when it closed
	Late   []spares.Set // by round: those heard after its deadline
	Bodies [][]string   // by round and sender
	// These sent a message that made no sense, one too many, or one of a distant period.
	Garbled, Stray, OffClock spares.Set
}

// NewInbox returns an empty inbox for periods of so many rounds.
func NewInbox(rounds, processes int) Inbox {
	var in Inbox
	for i := range in {
		in[i].Heard, in[i].Absent, in[i].Late = make([]spares.Set, rounds), make([]spares.Set, rounds), make([]spares.Set, rounds)
		for range rounds {
			in[i].Bodies = append(in[i].Bodies, make([]string, processes))
		}
	}
	return in
}

// Of returns a period's mail. If another period's was in its place, that is dropped.
func (in *Inbox) Of(period int64) *Mail {
	m := &in[uint64(period)%uint64(len(in))]
	if m.period != period {
		m.period, m.Garbled, m.Stray, m.OffClock = period, 0, 0, 0
		clear(m.Heard)
		clear(m.Absent)
		clear(m.Late)
		for _, bodies := range m.Bodies {
			clear(bodies)
		}
	}
	return m
}

// peek returns a period's mail, or nil if another's has its place.
func (in *Inbox) peek(period int64) *Mail {
	if m := &in[uint64(period)%uint64(len(in))]; m.period == period {
		return m
	}
	return nil
}

// Put keeps a sender's first message of a round. One of the last period is too
// late to use, but still shows that its sender is alive.
func (in *Inbox) Put(now int64, round int, m wire.Message) error {
	if m.Period < now-1 || m.Period > now+1 {
		in.Of(now).OffClock = in.Of(now).OffClock.With(m.From)
		return wire.ErrOutOfTime
	}
	box := in.Of(m.Period)
	if round < 0 || round >= len(box.Heard) || m.From < 0 || m.From >= len(box.Bodies[round]) {
		return wire.ErrUnexpected
	}
	if box.Heard[round].Has(m.From) {
		if box.Bodies[round][m.From] == m.Body {
			return wire.ErrRepeated
		}
		box.Stray = box.Stray.With(m.From)
		return wire.ErrUnexpected
	}
	box.Heard[round], box.Bodies[round][m.From] = box.Heard[round].With(m.From), m.Body
	if m.Period < now {
		return wire.ErrOutOfTime
	}
	return nil
}

// Senders returns who was heard in any round.
func (m *Mail) Senders() (some spares.Set) {
	for _, heard := range m.Heard {
		some |= heard
	}
	return some
}

// omitters returns who has yet to send a message that was due.
func (m *Mail) omitters() (some spares.Set) {
	for round, absent := range m.Absent {
		some |= absent &^ m.Heard[round]
	}
	return some
}
