package judge

import (
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/spares"
)

// rosterRecord is the group's own roster, as last seen.
type rosterRecord struct {
	// active have a vote, out are off the roster, and halted are suspected by a healthy slot.
	active, out, halted spares.Set
	// followed had a vote in the period before. The voter has yet to announce any others.
	followed spares.Set
	// framed have been cut off on an old suspicion, which that cut has cleared.
	framed spares.Set
	// cutBeyond were cut off while the faults were beyond t, which can happen to any process.
	cutBeyond spares.Set
	// usurpers hold a slot that they may not, which has been told.
	usurpers spares.Set
	// By process: how long it has been healthy and off the roster, and how long it
	// has held its slot with a fault that must be detected.
	waitedPeriods, offendingPeriods []int64
}

func (r *rosterRecord) take(p *Period) {
	if p.Active != 0 {
		r.followed, r.active = r.active, p.Active
	}
	if r.framed &^= p.Faulty; p.Corrupted {
		r.framed = 0
	}
	if agreed := p.agreed(); agreed != nil {
		r.out, r.halted = 0, agreed.Halted
		for process, standing := range agreed.Standings {
			if standing.Out != spares.None {
				r.out = r.out.With(process)
			}
		}
	}
}

// watchCuts tells of the roster's changes, and judges each cut of a healthy process.
func (j *Judge) watchCuts(p *Period, counted bool) {
	var blamed spares.Set
	for _, faulty := range j.faulty {
		blamed |= faulty
	}
	var changes []spares.Change
	for process, s := range p.Summaries {
		for i := 0; j.healthy.Has(process) && s != nil && i < len(s.Changes); i++ {
			if !slices.Contains(changes, s.Changes[i]) {
				changes = append(changes, s.Changes[i])
			}
		}
	}
	for _, c := range changes {
		j.tell(p.Number, status.Change(j.group, c))
		if c.Kind == spares.Switched {
			j.report.Switchovers++
		}
		if j.roster.cutBeyond &^= spares.Set(0).With(c.Process); c.Kind == spares.Cut && p.Number < j.beyondUntil {
			j.roster.cutBeyond = j.roster.cutBeyond.With(c.Process)
		}
		if c.Kind == spares.Cut && !blamed.Has(c.Process) && counted {
			j.report.WronglyCut++
			j.judgeCut(p, c, blamed)
		}
	}
}

// judgeCut allows for a process that is still catching up, and for one that liars frame
// with the help of a suspicion that has yet to expire.
func (j *Judge) judgeCut(p *Period, c spares.Change, blamed spares.Set) {
	id, record := j.group.IDs()[c.Process], &j.tolerance.records[c.Process]
	framed := p.Number < record.suspectUntil && c.Offence == spares.TwoFaced && blamed != 0 && !j.roster.framed.Has(c.Process)
	switch {
	case p.Number < j.beyondUntil:
	case p.Number >= j.stalledUntil && (p.Number < record.catchingUpUntil || framed):
		j.roster.framed = j.roster.framed.With(c.Process)
		j.report.Excuses[excuseEarlierFault]++
		j.tell(p.Number, id+" is healthy now, but was cut off because of an earlier fault")
	default:
		j.breach(p, status.Stabilization, id+" is healthy and was cut off")
	}
}

// watchSeats holds the roster to what the faults allow: offenders are cut off in time,
// a spare in good standing takes over, and nobody else does.
func (j *Judge) watchSeats(p *Period, judged bool) {
	t, layout := &j.tolerance, j.group.Layout()
	if judged = judged && !j.recovering(p); !judged || p.Number < j.stalledUntil {
		clear(j.roster.offendingPeriods)
		return
	}
	seated := p.Active &^ j.roster.out
	usurpers := seated &^ t.mayHold
	for process := range j.roster.offendingPeriods {
		offending := &j.roster.offendingPeriods[process]
		limit, _ := t.limit(p, process)
		if *offending++; limit == 0 || !seated.Has(process) {
			*offending = 0
		}
		switch {
		case limit > 0 && *offending == limit+1:
			j.breach(p, status.FiniteDisagreement, fmt.Sprintf("%s has offended for more than %d periods, and is not cut off", j.group.IDs()[process], limit))
		case (usurpers &^ j.roster.usurpers).Has(process):
			j.breach(p, status.Masking, j.group.IDs()[process]+" holds a slot to which it has no right")
		case p.Active != 0 && !(t.mayBeOut | j.roster.cutBeyond).Has(process) && !layout.SlotsOf(p.Active).Has(layout.SlotOf(process)):
			j.breach(p, status.Stabilization, j.group.IDs()[process]+" must be in good standing by now, yet its slot is vacant")
		}
	}
	j.roster.usurpers = usurpers
}

// watchProbation times each healthy process's way back into the roster.
func (j *Judge) watchProbation(p *Period) {
	layout := j.group.Layout()
	filled := layout.SlotsOf(j.roster.active)
	for process := range j.roster.waitedPeriods {
		waited := &j.roster.waitedPeriods[process]
		// A slot is vacant only while none of its processes is in good standing.
		out := j.roster.out.Has(process) || !filled.Has(layout.SlotOf(process))
		if !out || !j.healthy.Has(process) || p.Corrupted || j.beyond {
			*waited = 0
			continue
		}
		if *waited++; !j.recovering(p) {
			j.report.ReturnPeriods = max(j.report.ReturnPeriods, *waited)
		}
		if *waited == returnLimitPeriods(j.tolerance.period)+1 {
			j.breach(p, status.Stabilization, j.group.IDs()[process]+" is healthy and still off the roster after the longest probation")
		}
	}
}
