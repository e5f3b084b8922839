package status

import (
	"slices"

	"github.com/ballast-control/ballast/spares"
)

const (
	keptRecoveries = 20
	// settlingPeriods is how long the states must stay identical before a recovery is over.
	// A corruption also upsets the clocks, so some processes repair theirs later than others.
	settlingPeriods = 3
)

// tracker follows the group's convergence. It cannot know who is healthy, so it
// goes by what several slots report.
type tracker struct {
	Convergence
	// During a recovery, apart is the period in which the states came apart, and together
	// the one since which a quorum has held identical state. Each is zero otherwise.
	apart, together int64
	// counted is the latest repair that is part of a recovery.
	counted int64
	// repaired are the processes that repaired their state in their last report.
	repaired spares.Set
	took     float64
}

// disagreementBound returns the most disagreements that t equivocating processes can cause.
func (ag *Aggregator) disagreementBound() int {
	switch t := ag.config.Group.Tolerate; {
	case ag.config.Plan().Exact():
		return 0
	case ag.group.Layout().Slots >= 4*t:
		return t
	default:
		return 2 * t
	}
}

func (ag *Aggregator) convergence() Convergence {
	c := ag.tracker.Convergence
	c.DisagreementBound, c.Recoveries = ag.disagreementBound(), append([]Recovery{}, c.Recoveries...)
	return c
}

func share(x float64) float64 { return min(max(x, 0), 1) }

// vouched returns the largest figure that more than t slots reach, and the largest of all.
func (ag *Aggregator) vouched(round *Round, figure func(*Report) float64) (vouched, largest float64) {
	layout := ag.group.Layout()
	bySlot := make([]float64, layout.Slots)
	for process, report := range round.Reports {
		if slot := layout.SlotOf(process); report != nil {
			bySlot[slot] = max(bySlot[slot], figure(report))
		}
	}
	slices.Sort(bySlot)
	return bySlot[layout.Slots-1-layout.Tolerate], bySlot[layout.Slots-1]
}

// sides counts the checksums that at least the given number of slots report.
func (ag *Aggregator) sides(round *Round, slots int, checksum func(*Report) uint64) (count int) {
	backers := map[uint64]spares.Set{}
	for process, report := range round.Reports {
		if report != nil && checksum(report) != 0 {
			backers[checksum(report)] = backers[checksum(report)].With(ag.group.Layout().SlotOf(process))
		}
	}
	for _, set := range backers {
		if set.Len() >= slots {
			count++
		}
	}
	return count
}

func (ag *Aggregator) track(round *Round) {
	t := &ag.tracker
	t.Spread, t.LargestSpread = ag.vouched(round, func(r *Report) float64 { return share(r.Deviation) })
	if round.Shared != nil {
		t.took, _ = ag.vouched(round, func(r *Report) float64 { return r.Took.Seconds() })
	}
	ag.trackRecovery(round)
	// Each side of a disagreement needs two slots, so that no single liar can make one up.
	// One that comes with a repair is put down to the corruption.
	if !t.Recovering && t.together != round.Period && ag.sides(round, 2, func(r *Report) uint64 { return r.Readings }) > 1 {
		t.Disagreements++
		ag.tell(round.Period, "disagreement", "", Warning, "the replicas ended the exchange with different readings")
	}
}

// trackRecovery opens a recovery when more than t slots have lately repaired their
// state, and closes it once the states have stayed identical for settlingPeriods.
func (ag *Aggregator) trackRecovery(round *Round) {
	t := &ag.tracker
	latest, _ := ag.vouched(round, func(r *Report) float64 {
		switch {
		case r.Repaired:
			return float64(round.Period)
		case r.RepairedIn > round.Period:
			return 0 // from before the clocks were set back
		default:
			return float64(r.RepairedIn)
		}
	})
	if max(t.counted, t.together) > round.Period { // the clocks were set back
		t.apart, t.together, t.counted = 0, 0, 0
	}
	if in := int64(latest); in > t.counted && round.Period-in <= settlingPeriods+Stride(ag.config.Group.Period) {
		if t.counted, t.together = in, 0; t.apart == 0 {
			t.apart = in
			ag.tell(round.Period, "diverged", "", Warning, "the replicas' states have come apart")
		}
	}
	repaired := round.Those(func(r *Report) bool { return r.Repaired })
	for process, id := range ag.ids {
		if (repaired &^ t.repaired).Has(process) && t.apart == 0 {
			ag.tell(round.Period, "repaired", id, Info, id+" reports that its state differed from the group's, and is repaired")
		}
	}
	t.repaired = repaired
	if t.apart != 0 && t.together == 0 && ag.sides(round, ag.group.Layout().Quorum(), func(r *Report) uint64 { return r.State }) == 1 {
		t.together = round.Period
	}
	t.Recovering = t.apart != 0 && t.together == 0
	if t.together != 0 && round.Period >= t.together+settlingPeriods {
		recovery := Recovery{Time: ag.group.StartOf(t.together).UTC(), Periods: t.together - t.apart + 1}
		t.apart, t.together, t.Recoveries = 0, 0, append(t.Recoveries[max(len(t.Recoveries)+1-keptRecoveries, 0):], recovery)
		ag.tell(round.Period, "recovered", "", Info, "the replicas hold identical state again after "+Count(recovery.Periods, "period"))
	}
}
