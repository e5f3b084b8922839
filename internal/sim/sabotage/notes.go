package sabotage

import (
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// relayed reports whether a message is a frame of notes, as under every fault
// model but the default.
func (s *Saboteur) relayed(m wire.Message) bool {
	return s.plan.Runs != nil && m.Kind != wire.KindCommand
}

// opening returns the first round of a message's agreement, and the kind of body
// that its values are.
func (s *Saboteur) opening(m wire.Message) (first, valueKind wire.Kind) {
	if rounds := wire.Kind(s.plan.ReadingRounds()); m.Kind >= rounds {
		return rounds, wire.KindState
	}
	return 0, wire.KindReadings
}

// rewriteNotes changes the values in a frame of notes. The process signs its own
// anew. It cannot sign for others, so where signatures count, theirs are spoilt.
func (s *Saboteur) rewriteNotes(m wire.Message, othersToo bool, rewrite func(value wire.Message) string) wire.Notes {
	var body wire.Notes
	body.Decode(m.Body, len(m.Body))
	first, valueKind := s.opening(m)
	setting := broadcast.Setting{Algorithm: s.plan.Runs, Tolerate: s.plan.Tolerate}
	for i, note := range body.Notes {
		value := wire.Message{Kind: valueKind, Period: m.Period, Body: note.Value}
		switch {
		case note.Word != broadcast.Value:
		case note.General == s.self:
			body.Notes[i] = setting.Open(&wire.Notary{Signer: s.signer, Period: m.Period, First: first}, s.self, rewrite(value))
		case othersToo:
			body.Notes[i].Value = rewrite(value)
		}
	}
	return body
}

func (s *Saboteur) falseNotes(m wire.Message, by float64, accuse bool) string {
	body := s.rewriteNotes(m, accuse, func(value wire.Message) string { return s.falseBody(value, by, accuse) })
	if m.Kind == 0 && accuse && by < 0 {
		body.Leads = s.falseLeads()
	}
	return body.Encode()
}

// splitNotes is the worst that colluders can do to a relay of signed values. They
// take turns as the general, who tells only its allies, or tells them a second
// value. Each ally then passes that on to one healthy process, and to no other.
func (s *Saboteur) splitNotes(d draft) []draft {
	const by = 2
	c := &s.collusion
	allies, healthy := c.members(c.allies), c.members(c.active&^c.allies)
	first, valueKind := s.opening(d.Message)
	if valueKind == wire.KindState {
		body := s.rewriteNotes(d.Message, false, func(value wire.Message) string { return c.accuseTheHealthy(value.Body) })
		d.Body = body.Encode()
	}
	if len(healthy) == 0 || len(allies) == 0 {
		return []draft{d}
	}
	turn := int(d.Period % int64(len(allies)*len(healthy)*2))
	general, recipient, equivocates := allies[turn%len(allies)], healthy[turn/len(allies)%len(healthy)], turn/len(allies)/len(healthy) == 1
	told := c.allies
	if d.Kind != first || len(allies) == 1 {
		told = told.With(recipient)
	}
	insiders, others := d.divide(uint64(told))
	switch {
	case d.Kind != first:
		var body wire.Notes
		body.Decode(d.Body, len(d.Body))
		body.Notes = slices.DeleteFunc(body.Notes, func(note broadcast.Note) bool { return note.General == general })
		others.Body = body.Encode()
	case general != s.self:
	case equivocates:
		insiders.Body = s.falseNotes(d.Message, by, false)
	default:
		return []draft{insiders}
	}
	return []draft{insiders, others}
}
