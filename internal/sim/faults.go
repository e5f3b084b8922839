package sim

import (
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/sim/judge"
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
	w.advancePlant()
	w.rig.Set(lasting)
	w.lasting, w.faulty = lasting, lasting.Processes()
	for process := range w.replicas {
		w.ahead[process] = w.skews[process] + lasting.ClockError(process)
		if running := w.replicas[process]; !lasting.Processes(fault.Crash).Has(process) {
			if running == nil {
				w.boot(process, lasting)
			}
			w.saboteurs[process].Set(lasting)
		} else if running != nil {
			w.replicas[process], w.dropped = nil, w.dropped+running.Drops.Total()
			w.disks[process].crash()
		}
	}
	switch down := lasting.Voter(fault.Crash); {
	case down && w.voter != nil:
		w.voter, w.dropped = nil, w.dropped+w.voter.Drops.Total()
		w.disks[len(w.replicas)].crash()
	case !down && w.voter == nil:
		w.bootVoter()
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

// boot starts a process with empty memory, and what is on its disk.
func (w *world) boot(process int, lasting fault.Schedule) {
	id := w.identity(process)
	w.replicas[process], w.wakes[process] = member.NewReplica(w.group, id), -1
	w.saboteurs[process] = sabotage.NewSaboteur(w.replicas[process], w.group, id, w.seed+uint64(w.period))
	w.replicas[process].SignWith(w.signer(id))
	w.saboteurs[process].SignWith(w.signer(id))
	if w.scenario.Disks {
		w.replicas[process].Mount(w.clockOf(process), sabotage.Disk(&w.disks[process], lasting.Processes(fault.Disk).Has(process)))
	}
	w.replayRetained(process)
	w.schedule(process, w.clockOf(process))
}

func (w *world) bootVoter() {
	who := len(w.replicas)
	w.voter, w.wakes[who] = member.NewVoter(w.group, w.identity(who), w.clockOf(who)), -1
	if w.scenario.Disks {
		w.voter.Mount(w.clockOf(who), &w.disks[who])
	}
	w.schedule(who, w.clockOf(who))
}

// scheduleCorruption draws the one moment at which this period's faults of memory strike. Half
// of the time it is early, since without faults all rounds are over in a tenth of the period.
func (w *world) scheduleCorruption() {
	if w.present.Corrupted = len(w.scenario.Faults.Striking(w.period)) > 0; !w.present.Corrupted {
		return
	}
	latest := 1.0
	if w.corruption.IntN(2) == 0 {
		latest = 0.1
	}
	w.corruptedAt = w.now + w.between(w.corruption, 0, latest)
	w.queue.push(event{at: w.corruptedAt, kind: memoryCorrupts})
}

// overwriteMemory strikes the processes that are running, which notice when they are next woken. Half of
// the time that is at once, as if by a stray frame.
func (w *world) overwriteMemory() {
	striking := w.scenario.Faults.Striking(w.period)
	var forged []any
	var struck []int
	strike := func(who int, memory any, corrupt, forge bool) {
		if corrupt {
			sabotage.Scramble(memory, w.corruption)
		} else if forge {
			forged = append(forged, memory)
		}
		if corrupt || forge {
			struck = append(struck, who)
		}
	}
	for process, replica := range w.replicas {
		if replica != nil {
			strike(process, replica.Replica, striking.Processes(fault.Corrupt).Has(process), striking.Processes(fault.Forge).Has(process))
		}
	}
	if w.voter != nil {
		strike(len(w.replicas), w.voter.Voter, striking.Voter(fault.Corrupt), striking.Voter(fault.Forge))
	}
	sabotage.Forge(w.group.Layout(), w.group.PeriodAt(w.start)+w.period, w.corruption.Uint64(), w.corruption, forged...)
	woken := w.corruption.IntN(2) == 0
	for _, who := range struck {
		for _, p := range []*judge.Period{w.present, w.future} {
			if who < len(w.replicas) && p.Summaries[who] != nil {
				p.Summaries[who].Agreed = false // the state that it had agreed on is gone
			}
		}
		if woken {
			w.handle(event{kind: frameArrives, who: who})
		}
	}
}
