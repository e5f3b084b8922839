package sim

import (
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/sim/judge"
	"github.com/ballast-control/ballast/spares"
)

// newPeriod returns an empty record, with room for what only a simulator knows.
func (w *world) newPeriod(number int64) *judge.Period {
	p := judge.NewPeriod(w.group, number)
	p.Truth = &judge.Truth{SlotsByRoster: map[spares.Set]spares.Set{}}
	return p
}

// beginTruth tells the judge how the processes and sensors fail in this period.
func (w *world) beginTruth() {
	truth := w.present.Truth
	truth.Crashed = w.lasting.Processes(fault.Crash)
	truth.Punctual = w.faulty &^ w.lasting.Processes(fault.Crash, fault.Omit, fault.Late, fault.Babble, fault.Clock, fault.Skip, fault.Slow)
	truth.Class = w.lasting.Class()
	first := 0
	for i, loop := range w.scenario.Group.Loops {
		readings := readingsOf(w.probes[first:][:len(loop.Measurement.Sensors)])
		if readings == judge.Usable && loop.SetpointFrom != "" {
			readings = judge.Uncertain // it needs its outer loop's too
		}
		truth.Readings = append(truth.Readings, readings)
		first += len(w.scenario.Loops[i].Sensors)
	}
}

func readingsOf(probes []probe) judge.Readings {
	usable := 0
	for _, p := range probes {
		if p.usable {
			usable++
		}
	}
	switch {
	case 2*usable > len(probes):
		return judge.Usable
	case slices.ContainsFunc(probes, func(p probe) bool { return !p.silent }):
		return judge.Uncertain
	default:
		return judge.None
	}
}

// noteReading keeps what a sensor gave. A sensor with a rate limit, or with few readers,
// may be rejected or lost without any fault of its own, and so is not counted on.
func (w *world) noteReading(sensor int, value float64, sent bool) {
	p, spec := &w.probes[sensor], w.sensors[sensor]
	inRange := len(spec.Checks.Range) == 0 || spec.Checks.Range[0] <= value && value <= spec.Checks.Range[1]
	p.silent = !sent
	p.usable = inRange && spec.Checks.MaxRate == 0 && spec.Readers.Len() == w.group.Layout().Slots && len(w.lasting.OfSensor(sensor)) == 0
}

// noteActive takes the roster that t+1 slots report, since a single process that
// has just started may have another.
func (w *world) noteActive(p *judge.Period, process int, active spares.Set) {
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
	truth.OutOfStep = slices.Max(truth.Starts)-slices.Min(truth.Starts)+slack > w.scenario.Plan().Window(w.step)
}

// noteRoster takes the roster from the first healthy process to end a period in agreement.
func (w *world) noteRoster(p *judge.Period, process int, summary *controller.Summary) {
	truth := p.Truth
	if truth.RosterKnown || !summary.Agreed || w.faulty.Has(process) {
		return
	}
	truth.RosterKnown = true
	view, layout := w.replicas[process].View(summary.Period), w.group.Layout()
	healthySlots := layout.SlotsOf(view.Active&^w.faulty) | ^layout.SlotsOf(w.faulty)
	for slot, accusations := range summary.Accusations {
		if healthySlots.Has(slot) {
			truth.Halted |= accusations[spares.TwoFaced]
		}
	}
	for other, standing := range view.Standings {
		if standing.Out != spares.None {
			truth.Out = truth.Out.With(other)
		}
	}
}
