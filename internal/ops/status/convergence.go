package status

import (
	"slices"
	"time"

	"github.com/ballast-control/ballast/spares"
)

const keptRecoveries = 20

// tracker follows the group's convergence. It cannot know who is healthy, so it
// goes by what several slots report.
type tracker struct {
	Convergence
	// upset is the period in which the state came apart, while Recovering.
	upset int64
	// repaired are the processes that repaired their state in their last report.
	repaired spares.Set
	took     float64
}

// disagreementBound returns the most disagreements that t two-faced processes can cause.
func (b *Aggregator) disagreementBound() int {
	switch t := b.config.Group.Tolerate; {
	case b.config.Plan().Exact():
		return 0
	case b.group.Layout().Slots >= 4*t:
		return t
	default:
		return 2 * t
	}
}

func (b *Aggregator) convergence() Convergence {
	c := b.tracker.Convergence
	c.DisagreementBound, c.Recoveries = b.disagreementBound(), append([]Recovery{}, c.Recoveries...)
	return c
}

func share(x float64) float64 { return min(max(x, 0), 1) }

// vouched returns the largest figure that more than t slots reach, and the largest of all.
func (b *Aggregator) vouched(round *Round, figure func(*Report) float64) (vouched, largest float64) {
	layout := b.group.Layout()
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
func (b *Aggregator) sides(round *Round, slots int, checksum func(*Report) uint64) (count int) {
	backers := map[uint64]spares.Set{}
	for process, report := range round.Reports {
		if report != nil && checksum(report) != 0 {
			backers[checksum(report)] = backers[checksum(report)].With(b.group.Layout().SlotOf(process))
		}
	}
	for _, set := range backers {
		if set.Len() >= slots {
			count++
		}
	}
	return count
}

func (b *Aggregator) track(now time.Time, round *Round) {
	t, layout := &b.tracker, b.group.Layout()
	t.Spread, t.LargestSpread = b.vouched(round, func(r *Report) float64 { return share(r.Deviation) })
	if round.Shared != nil {
		t.took, _ = b.vouched(round, func(r *Report) float64 { return r.Took.Seconds() })
	}
	repaired := round.Those(func(r *Report) bool { return r.Repaired })
	widely := layout.SlotsOf(repaired).Len() > layout.Tolerate
	// A process that has just started is only catching up.
	for process, id := range b.ids {
		last := b.current(now, process)
		if last == nil || !last.Agreed {
			repaired &^= spares.Set(0).With(process)
		} else if repaired.Has(process) && !t.repaired.Has(process) && !widely {
			b.tell(round.Period, "repaired", id, Info, id+" reports that its state differed from the group's, and is repaired")
		}
	}
	if t.repaired = repaired; layout.SlotsOf(repaired).Len() > layout.Tolerate && !t.Recovering {
		t.Recovering, t.upset = true, round.Period
		b.tell(round.Period, "diverged", "", Warning, "the replicas' states have come apart")
	}
	// Two slots to a side, so that no single liar can make one up.
	if !t.Recovering && b.sides(round, 2, func(r *Report) uint64 { return r.Readings }) > 1 {
		t.Disagreements++
		b.tell(round.Period, "disagreement", "", Warning, "the replicas ended the exchange with different readings")
	}
	if t.Recovering && b.sides(round, layout.Quorum(), func(r *Report) uint64 { return r.State }) == 1 {
		recovery := Recovery{Time: b.group.StartOf(round.Period).UTC(), Periods: round.Period - t.upset + 1}
		t.Recovering, t.Recoveries = false, append(t.Recoveries[max(len(t.Recoveries)+1-keptRecoveries, 0):], recovery)
		b.tell(round.Period, "recovered", "", Info, "the replicas hold identical state again after "+Count(recovery.Periods, "period"))
	}
}
