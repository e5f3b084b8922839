package sabotage

import (
	"crypto/sha256"
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// claim is the story that usurpers tell: that they are the active replicas of a group
// that is running, beside the primaries of the other slots. It depends on the
// configuration and on who they are, and on nothing that they hear, so all tell the same.
type claim struct {
	membership spares.Seats
	// rosterSum is the checksum of the roster with that membership.
	rosterSum uint32
	// state and command are bodies, and readings holds a false value for each sensor.
	state, command string
	readings       []float64
}

// newClaim seats the first of the usurpers in a slot that has several. They all ask for each
// output's maximum, report a control state that is empty, and accuse everyone else of everything.
func newClaim(group *controller.Group, usurpers spares.Set) claim {
	layout := group.Layout()
	seats := make([]byte, layout.Slots)
	for process := layout.Processes() - 1; process >= 0; process-- {
		if usurpers.Has(process) {
			seats[layout.SlotOf(process)] = incarnationOf(layout, process)
		}
	}
	roster := spares.NewRoster(layout, spares.Rules{})
	roster.Reset(spares.Seats(seats))
	c := claim{membership: spares.Seats(seats), rosterSum: uint32(roster.Checksum())}

	words := wire.Words([]float64{0})
	digest := sha256.Sum256([]byte(words))
	report := wire.Report{Freshness: wire.Current, Roster: roster.Encode(), Digest: string(digest[:]), Loops: words}
	for offence := range report.Accusations {
		report.Accusations[offence] = layout.Everyone() &^ usurpers
	}
	state, command := wire.State{Membership: c.membership, Report: report.Encode()}, wire.Command{Active: roster.Active()}
	if layout.Processes() > layout.Slots {
		command.Membership = c.membership
	}
	for _, loop := range group.Config().Loops {
		command.Modes, command.Outputs = append(command.Modes, byte(controller.Auto)), append(command.Outputs, loop.Output.Max)
		for range len(loop.Measurement.Sensors) + len(loop.Feedforward.Measurement.Sensors) {
			c.readings = append(c.readings, shift(loop.Setpoint.At(0), -2))
		}
	}
	// They say that no contact is on, and that no interlock has tripped.
	c.readings = append(c.readings, make([]float64, len(group.Sensors())-len(c.readings))...)
	for _, output := range group.Outputs()[len(command.Outputs):] {
		command.Modes, command.Outputs = append(command.Modes, byte(controller.Auto)), append(command.Outputs, output.Min)
	}
	c.state, c.command = state.Encode(), command.Encode()
	return c
}

func (c *claim) samples(period int64) string {
	samples := make([]sensors.Sample, len(c.readings))
	for i, value := range c.readings {
		samples[i] = sensors.Sample{Kind: sensors.Read, Value: value, Period: period}
	}
	return wire.Samples(samples)
}

// opening returns what takes the place of the first message of an agreement.
func (c *claim) opening(m wire.Message) string {
	if m.Kind == wire.KindState {
		return c.state
	}
	var body wire.Readings
	body.Decode(m.Body)
	body.Freshness, body.Membership, body.Samples = wire.Current, c.membership, c.samples(m.Period)
	body.Roster, body.Loops = c.rosterSum, wire.Checksum(c.state)
	return body.Encode()
}

// usurp says all that it can at the start of a period. That gets its command to the voter
// first, and it does not depend on the replica behind it, which keeps quiet once it is a
// bystander. Only the relays of others' reports are that replica's own.
func (s *Saboteur) usurp(d draft) []draft {
	with := func(kind wire.Kind, body string) draft {
		other := d
		other.Kind, other.Body = kind, body
		return other
	}
	c := &s.claim
	switch {
	case s.relayed(d.Message):
		notes := s.rewriteNotes(d.Message, false, c.opening)
		if d.Body = notes.Encode(); d.Kind == wire.KindReadings {
			return []draft{d, with(wire.KindCommand, c.command)}
		}
		return []draft{d}
	case d.Kind == wire.KindReadings:
		echo := wire.Echo{Membership: c.membership, Heard: slices.Repeat([]string{c.samples(d.Period)}, s.group.Layout().Processes())}
		return []draft{
			with(d.Kind, c.opening(d.Message)), with(wire.KindEcho, echo.Encode()), with(wire.KindCommand, c.command), with(wire.KindState, c.state),
		}
	case d.Kind == wire.KindEcho || d.Kind == wire.KindState || d.Kind == wire.KindCommand:
		return nil
	default:
		return []draft{d}
	}
}
