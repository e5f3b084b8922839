package sabotage

import (
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// collusion is how colluders cause disagreements with no channel of their own: each
// works out the same plan from the frames of the period before.
//
// They take turns as the sender, since one that is replaced can help no more. The
// sender gives its true samples to one healthy relayer fewer than the threshold,
// and false ones to the rest. The helpers then echo to each side what it heard, so
// one side reaches the threshold, sees no more than t dissenters, and suspects
// nothing. A colluder that is cut off behaves, serves its probation, and resumes.
type collusion struct {
	layout *spares.Layout
	allies spares.Set
	// active is the roster, from the replica's own last command.
	active spares.Set
	// halted is whom each process disconnected, by its last echo.
	halted []spares.Set

	period   int64
	sender   int // or -1
	favoured spares.Set
}

func newCollusion(layout *spares.Layout) collusion {
	return collusion{layout: layout, halted: make([]spares.Set, layout.Processes()), sender: -1}
}

// members lists the processes of a set, in order.
func (c *collusion) members(set spares.Set) (processes []int) {
	for process := range c.layout.Processes() {
		if set.Has(process) {
			processes = append(processes, process)
		}
	}
	return processes
}

// overhear reads suspicions from the reports, which are sent after the senders have been judged.
func (c *collusion) overhear(m wire.Message) {
	var state wire.State
	var report wire.Report
	if m.Kind == wire.KindState && state.Decode(m.Body) && report.Decode(state.Report) {
		c.halted[m.From] = report.Accusations[spares.TwoFaced]
	}
}

func (c *collusion) plan(period int64) {
	if c.period == period {
		return
	}
	c.period, c.sender, c.favoured = period, -1, c.allies
	senders := c.members(c.allies & c.active)
	if len(senders) == 0 {
		return
	}
	c.sender = senders[period%int64(len(senders))]
	healthy := c.members(c.active &^ c.allies)
	trusting := slices.DeleteFunc(slices.Clone(healthy), func(process int) bool { return c.halted[process].Has(c.sender) })
	halts := len(healthy) - len(trusting)
	threshold := (c.layout.Slots - halts + 1) / 2
	for _, process := range trusting[:max(min(threshold-1, len(trusting)-1), 0)] {
		c.favoured = c.favoured.With(process)
	}
}

func (s *Saboteur) split(d draft) []draft {
	const by = 2
	if s.relayed(d.Message) {
		return s.splitNotes(d)
	}
	c := &s.collusion
	c.plan(d.Period)
	favoured, others := d.divide(uint64(c.favoured))
	switch d.Kind {
	case wire.KindReadings:
		if c.sender == s.self {
			var body wire.Readings
			body.Decode(d.Body)
			body.Samples = s.falseSamples(body.Samples, d.Period, by)
			others.Body = body.Encode()
		}
	case wire.KindEcho:
		var body wire.Echo
		if body.Decode(d.Body, c.layout.Processes()) && c.sender >= 0 {
			body.Halted = 0
			favoured.Body = body.Encode()
			body.Heard[c.sender] = s.falseSamples(body.Heard[c.sender], d.Period, by)
			others.Body = body.Encode()
		}
	case wire.KindState:
		d.Body = c.accuseTheHealthy(d.Body)
		return []draft{d}
	case wire.KindCommand:
		var body wire.Command
		body.Decode(d.Body)
		c.active = body.Active
		limits := s.group.Outputs()
		for i := range body.Outputs {
			body.Outputs[i] = limits[i].Max
		}
		d.Body = body.Encode()
		return []draft{d}
	}
	return []draft{favoured, others}
}

// accuseTheHealthy accuses every healthy process of everything, and no ally.
func (c *collusion) accuseTheHealthy(state string) string {
	return accuse(state, c.layout.Everyone()&^c.allies)
}

// accuse returns a state whose report accuses some processes of everything.
func accuse(encoded string, accused spares.Set) string {
	var state wire.State
	var report wire.Report
	state.Decode(encoded)
	report.Decode(state.Report)
	for offence := range report.Accusations {
		report.Accusations[offence] = accused
	}
	state.Report = report.Encode()
	return state.Encode()
}
