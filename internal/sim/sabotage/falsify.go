package sabotage

import (
	"crypto/sha256"
	"math"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// shift moves a number by an amount that matters, and that is not absurd.
func shift(x, by float64) float64 { return x + by*max(5, math.Abs(x)/10) }

// falsify returns a well-formed body with wrong content. Equal amounts give equal
// lies. If accuse is set, it also misreports and accuses the other processes.
func (s *Saboteur) falsify(m wire.Message, by float64, accuse bool) string {
	if s.relayed(m) {
		return s.falseNotes(m, by, accuse)
	}
	return s.falseBody(m, by, accuse)
}

func (s *Saboteur) falseLeads() string {
	return wire.Leads(slices.Repeat([]time.Duration{s.group.Config().Period}, s.group.Layout().Processes()))
}

func (s *Saboteur) falseBody(m wire.Message, by float64, accuse bool) string {
	switch m.Kind {
	case wire.KindReadings:
		var body wire.Readings
		body.Decode(m.Body)
		body.Samples, body.Membership = s.falseSamples(body.Samples, m.Period, by), s.claimSlot(body.Membership)
		if accuse && by < 0 && s.plan.Runs == nil {
			body.Leads = s.falseLeads()
		}
		return body.Encode()
	case wire.KindEcho:
		return s.falseEcho(m, by, accuse)
	case wire.KindState:
		var body wire.State
		body.Decode(m.Body)
		body.Report, body.Membership = s.falseReport(body.Report, by, accuse), s.claimSlot(body.Membership)
		return body.Encode()
	case wire.KindCommand:
		return s.falseCommand(m.Body, by)
	default:
		var body wire.Relay
		if body.Decode(m.Body) && accuse {
			for i, value := range body.Values {
				if body.Values[i] = s.falseReport(value, by, true); m.Kind > wire.KindRelay {
					body.Values[i] = falseDigest(value, by)
				}
			}
			for range len(body.Cells) / 8 {
				body.Cells[s.random.IntN(len(body.Cells))] = s.random.Uint32N(12)
			}
		}
		return body.Encode()
	}
}

func (s *Saboteur) falseSamples(encoded string, period int64, by float64) string {
	samples := make([]sensors.Sample, len(s.binary))
	for i := range samples {
		actual := wire.Sample(encoded, i, period).Value
		if samples[i] = (sensors.Sample{Kind: sensors.Read, Value: shift(actual, by), Period: period}); s.binary[i] && by > -1.5 {
			samples[i].Value = 1 - actual // the other position of a contact is the lie that could pass
		}
	}
	return wire.Samples(samples)
}

func (s *Saboteur) falseEcho(m wire.Message, by float64, accuse bool) string {
	var body wire.Echo
	body.Decode(m.Body, s.group.Layout().Processes())
	for process, samples := range body.Heard {
		if accuse || process == s.self {
			body.Heard[process] = s.falseSamples(samples, m.Period, by)
		}
	}
	if body.Membership = s.claimSlot(body.Membership); accuse {
		body.Halted = spares.Set(s.random.Uint64())
	}
	return body.Encode()
}

func (s *Saboteur) falseReport(value string, by float64, accuse bool) string {
	var report wire.Report
	report.Decode(value)
	var words []float64
	for report.Loops != "" {
		var word float64
		word, report.Loops = wire.NextWord(report.Loops)
		words = append(words, shift(word, by))
	}
	report.Loops, report.Digest, report.Freshness = wire.Words(words), falseDigest(report.Digest, by), wire.Current
	if sum := sha256.Sum256([]byte(report.Loops)); len(words) > 0 {
		report.Digest = string(sum[:])
	}
	if accuse {
		for offence := range report.Accusations {
			report.Accusations[offence] = s.group.Layout().Everyone()
		}
	}
	return report.Encode()
}

func falseDigest(digest string, by float64) string {
	sum := sha256.Sum256([]byte(digest + wire.Words([]float64{by})))
	return string(sum[:])
}

// falseCommand also claims that this process has a vote.
func (s *Saboteur) falseCommand(encoded string, by float64) string {
	var body wire.Command
	body.Decode(encoded)
	limits := s.group.Outputs()
	for i, output := range body.Outputs {
		// It hides a trip, or else may claim one.
		mode := controller.Auto
		if by < 0 && body.Modes[i] != byte(controller.Tripped) && len(s.group.Config().Interlocks) > 0 {
			mode = controller.Tripped
		}
		body.Modes[i], body.Outputs[i] = byte(mode), output+by*(limits[i].Max-limits[i].Min)/4
	}
	layout := s.group.Layout()
	for process := range layout.Processes() {
		if layout.SlotOf(process) == layout.SlotOf(s.self) {
			body.Active &^= spares.Set(0).With(process)
		}
	}
	body.Active, body.Membership = body.Active.With(s.self), s.claimSlot(body.Membership)
	return body.Encode()
}

// claimSlot claims that this process is its slot's active replica.
func (s *Saboteur) claimSlot(membership spares.Seats) spares.Seats {
	layout := s.group.Layout()
	if len(membership) != layout.Slots {
		return membership
	}
	claimed := []byte(membership)
	claimed[layout.SlotOf(s.self)] = incarnationOf(layout, s.self)
	return spares.Seats(claimed)
}

// incarnationOf returns a process's place in its slot, which is zero for the primary.
func incarnationOf(layout *spares.Layout, process int) (incarnation byte) {
	for earlier := range process {
		if layout.SlotOf(earlier) == layout.SlotOf(process) {
			incarnation++
		}
	}
	return incarnation
}
