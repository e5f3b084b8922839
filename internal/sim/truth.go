package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/sim/judge"
	"github.com/ballast-control/ballast/spares"
)

// newPeriod returns an empty record, with room for what only a simulator knows.
func (w *world) newPeriod(number int64) *judge.Period {
	p := judge.NewPeriod(w.group, number)
	p.Truth = &judge.Truth{SlotsByRoster: map[spares.Set]spares.Set{}, Held: make([]judge.State, 0, len(p.Commands))}
	return p
}

// beginTruth tells the judge of this period's faults.
func (w *world) beginTruth() {
	p := w.present
	p.Lasting, p.Striking, p.Crashed = w.lasting, w.scenario.Faults.Striking(w.period), w.lasting.Processes(fault.Crash)
	p.Truth.NoDisks, p.Truth.VoterAhead = !w.scenario.Disks, w.skews[len(w.replicas)]
	w.witnesses = w.findWitnesses()
}

// findWitnesses returns the processes from which the judge learns the group's roster and state.
// Those that have just been repaired or overwritten may agree among themselves for a moment, unheard by the
// voter, so they count only if the others make no quorum.
func (w *world) findWitnesses() spares.Set {
	layout := w.group.Layout()
	settled := layout.Everyone() &^ w.faulty
	for _, f := range w.scenario.Faults {
		over := f.Until
		if f.Kind.Once() {
			over = f.At
		}
		if f.Kind != fault.Disk && over <= w.period && w.period < over+judge.RecoveryLimitPeriods {
			settled &^= f.Processes
		}
	}
	if layout.SlotsOf(settled).Len() >= layout.Quorum() {
		return settled
	}
	return layout.Everyone() &^ w.faulty
}

// noteReport keeps what a sensor sent. Its report before the run counts as one of the first period.
func (w *world) noteReport(report judge.Report) {
	truth := cmp.Or(w.present, w.future).Truth
	truth.Reports = append(truth.Reports, report)
}

// noteHeld keeps the state that a process puts to the agreement, if it does so in this message.
func (w *world) noteHeld(process int, m wire.Message) {
	if int(m.Kind) == w.plan.ReadingRounds() {
		held := &w.recordOf(m.Period).Truth.Held
		if m.Period-w.group.PeriodAt(w.start) == w.future.Number+1 {
			held = &w.heldEarly
		}
		*held = append(*held, judge.State{Process: process, Loops: w.replicas[process].Save(m.Period)})
	}
}

// noteUnsent keeps the state of a process that has run its laws while it only listened, and carries on from it.
func (w *world) noteUnsent(p *judge.Period, process int, s *controller.Summary) {
	if s.Readings != 0 && !s.Agreed && !slices.ContainsFunc(p.Truth.Held, func(held judge.State) bool { return held.Process == process }) {
		p.Truth.Held = append(p.Truth.Held, judge.State{Process: process, Loops: w.replicas[process].Save(s.Period)})
	}
}

func (w *world) noteCommand(p *judge.Period, process int, command *wire.Command) {
	if earlier := p.Commands[process]; earlier != nil {
		if p.Superseded == nil {
			p.Superseded = map[int][][]float64{}
		}
		p.Superseded[process] = append(p.Superseded[process], earlier)
	}
	if p.Commands[process] = command.Outputs; w.witnesses.Has(process) {
		w.noteActive(p, process, command.Active)
	}
}

// noteActive takes the roster that t+1 slots report, since a single process that
// has just started may have another.
func (w *world) noteActive(p *judge.Period, process int, active spares.Set) {
	if p == w.past && w.justOverwritten(process) {
		return // an overwritten clock can have it run a period again that is over
	}
	truth, layout := p.Truth, w.group.Layout()
	if truth.SlotsByRoster[active] = truth.SlotsByRoster[active].With(layout.SlotOf(process)); truth.SlotsByRoster[active].Len() > layout.Tolerate {
		p.Active = active
	}
}

// noteStart watches how far apart the healthy processes begin a period, where only
// their correction keeps the clocks in step, and a fault has just moved the group's time.
func (w *world) noteStart(p *judge.Period, process int, at time.Duration) {
	const settlingPeriods = 4
	if w.scenario.Skew <= w.step*judge.SafeSkew/100 {
		return
	}
	moved := false
	for _, f := range w.scenario.Faults {
		// A process whose fault has just cleared has yet to set its clock.
		if !f.Kind.Once() && f.Kind != fault.Disk && f.Processes.Has(process) && f.At <= w.period && w.period-2 < f.Until {
			return
		}
		for _, change := range [...]int64{f.At, f.Until} {
			moved = moved || f.Processes != 0 && change <= w.period && w.period-settlingPeriods <= change
		}
	}
	if !moved {
		return
	}
	truth := p.Truth
	truth.Starts = append(truth.Starts, at)
	slack := time.Duration((latestTimer + longestDelay) * float64(w.step))
	truth.OutOfStep = slices.Max(truth.Starts)-slices.Min(truth.Starts)+slack > w.plan.Window(w.step)
}

// noteAgreed keeps a state that was repaired, and takes the group's from the first healthy
// process to end a period in agreement.
func (w *world) noteAgreed(p *judge.Period, process int, summary *controller.Summary) {
	truth, replica := p.Truth, w.replicas[process]
	if !summary.Agreed || w.faulty.Has(process) || p.Faulty.Has(process) {
		return
	}
	if summary.Repaired {
		truth.Repaired = append(truth.Repaired, judge.State{Process: process, Loops: replica.Save(summary.Period)})
	}
	if truth.Agreed != nil || !w.witnesses.Has(process) || w.justOverwritten(process) {
		return
	}
	truth.Agreed = &judge.Agreed{View: replica.View(summary.Period), State: replica.Save(summary.Period)}
	layout := w.group.Layout()
	healthySlots := layout.SlotsOf(truth.Agreed.Active&^w.faulty) | ^layout.SlotsOf(w.faulty)
	for slot, accusations := range summary.Accusations {
		if healthySlots.Has(slot) {
			truth.Agreed.Halted |= accusations[spares.TwoFaced]
		}
	}
}

// justOverwritten reports whether a process may think that it agrees, though its memory
// was overwritten in the middle of the agreement.
func (w *world) justOverwritten(process int) bool {
	return w.present.Striking.Processes().Has(process) && w.now >= w.corruptedAt ||
		w.past != nil && w.past.Striking.Processes().Has(process) && w.now < w.corruptedAt+w.step
}
