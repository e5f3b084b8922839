package sabotage

import (
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// slander is the worst that a process can do without giving evidence against itself. Its own
// readings, state and command are right. It accuses everyone else, and misreports them to some peers.
func (s *Saboteur) slander(d draft) []draft {
	truthful, misled := d.divide(s.random.Uint64())
	by := oneOf(s.random, -2.0, 2.0)
	switch first, valueKind := s.opening(d.Message); {
	case d.Kind == wire.KindCommand, d.Kind == wire.KindReadings:
		return []draft{d}
	case s.relayed(d.Message) && d.Kind == first && valueKind == wire.KindState:
		body := s.rewriteNotes(d.Message, false, func(value wire.Message) string { return s.accuseTheRest(value.Body) })
		d.Body = body.Encode()
		return []draft{d}
	case s.relayed(d.Message):
		// A false value would lack its general's signature, so it can only withhold true ones.
		var body wire.Notes
		body.Decode(d.Body, len(d.Body))
		body.Notes = slices.DeleteFunc(body.Notes, func(note broadcast.Note) bool { return note.General != s.self && s.random.IntN(2) == 0 })
		misled.Body = body.Encode()
	case d.Kind == wire.KindEcho:
		var body wire.Echo
		body.Decode(d.Body, s.group.Layout().Processes())
		for process, samples := range body.Heard {
			if process != s.self {
				body.Heard[process] = oneOf(s.random, s.falseSamples(samples, d.Period, by), samples, "")
			}
		}
		body.Halted = spares.Set(s.random.Uint64()&s.random.Uint64()) &^ spares.Set(0).With(s.self)
		misled.Body = body.Encode()
	case d.Kind == wire.KindState:
		d.Body = s.accuseTheRest(d.Body)
		return []draft{d}
	default:
		var body wire.Relay
		body.Decode(d.Body)
		for i, value := range body.Values {
			if body.Values[i] = falseDigest(value, by); d.Kind == wire.KindRelay {
				body.Values[i] = s.falseReport(value, by, true)
			}
		}
		misled.Body = body.Encode()
	}
	return []draft{truthful, misled}
}

func (s *Saboteur) accuseTheRest(state string) string {
	return accuse(state, s.group.Layout().Everyone()&^spares.Set(0).With(s.self))
}
