package sim

import (
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/spares"
)

// applyFaults puts the faults of the period that starts now into force, and starts
// every process that is not crashed.
func (w *world) applyFaults() {
	changed := w.period == 0
	for _, f := range w.scenario.Faults {
		if f.At == w.period {
			w.tell(w.period, "fault: "+f.Onset())
		}
		if f.Until == w.period {
			w.tell(w.period, "cleared: "+f.End())
		}
		changed = changed || f.At == w.period || f.Until == w.period
	}
	if !changed {
		return
	}
	lasting := w.scenario.Faults.InForce(w.period)
	for sensor := range w.probes {
		w.probes[sensor].Set(lasting.OfSensor(sensor))
	}
	w.lasting, w.faulty = lasting, lasting.Processes()
	for process := range w.replicas {
		w.ahead[process] = w.skews[process] + lasting.ClockError(process)
		if running := w.replicas[process]; !lasting.Processes(fault.Crash).Has(process) {
			if running == nil {
				w.boot(process)
			}
			w.saboteurs[process].Set(lasting)
		} else if running != nil {
			w.replicas[process], w.dropped = nil, w.dropped+running.Drops.Total()
		}
	}
}

// stepping returns the processes whose clocks are set right in this period. That
// step counts as a fault, like the one that set them wrong.
func (w *world) stepping() (processes spares.Set) {
	for _, f := range w.scenario.Faults {
		if f.Kind == fault.Clock && f.Until == w.period {
			processes |= f.Processes
		}
	}
	return processes
}

// boot starts a process with empty memory.
func (w *world) boot(process int) {
	id := w.identity(process)
	w.replicas[process], w.wakes[process] = member.NewReplica(w.group, id), -1
	w.saboteurs[process] = sabotage.NewSaboteur(w.replicas[process], w.group, id, w.seed+uint64(w.period))
	w.replicas[process].SignWith(signer{id, w.signatures})
	w.schedule(process, w.clockOf(process))
}

// scheduleCorruption strikes at one moment, early in the period, which may fall
// before, between or after the rounds. Striking all processes includes the voter.
func (w *world) scheduleCorruption() {
	struck := w.scenario.Faults.Corrupted(w.period)
	if struck == 0 {
		return
	}
	w.present.Corrupted = true
	w.corruptedAt = w.now + w.between(w.corruption, 0, 0.1)
	for who := range len(w.replicas) + 1 {
		if struck.Has(who) || struck == w.group.Layout().Everyone() {
			w.queue.push(event{at: w.corruptedAt, kind: memoryCorrupts, who: who})
		}
	}
}
