package spares_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ballast-control/ballast/spares"
)

// assembly runs membership agreements in which the faulty processes tell each listener
// whatever some process holds, or nothing.
type assembly struct {
	layout     *spares.Layout
	random     *rand.Rand
	faulty     spares.Set
	membership []spares.Seats
}

func newAssembly(t int, seed uint64) *assembly {
	a := &assembly{layout: spares.NewLayout(t, slices.Repeat([]int{2}, 3*t+1)), random: rand.New(rand.NewPCG(seed, 0))}
	rivals := make([]spares.Seats, 2+a.random.IntN(2))
	for i := range rivals {
		membership := make([]byte, a.layout.Slots)
		for slot := range membership {
			membership[slot] = byte(a.random.IntN(2))
		}
		rivals[i] = spares.Seats(membership)
	}
	for process := range a.layout.Processes() {
		// Mostly each believes a roster that makes it active, which is how two halves come to ignore each other.
		a.membership = append(a.membership, rivals[a.random.IntN(len(rivals))])
		if at := slices.IndexFunc(rivals, func(s spares.Seats) bool { return int(s[process/2]) == process%2 }); at >= 0 && seed%2 == 0 {
			a.membership[process] = rivals[at]
		}
	}
	for _, slot := range a.random.Perm(a.layout.Slots)[:t] {
		a.faulty = a.faulty.With(2 * slot).With(2*slot + 1)
	}
	return a
}

func (a *assembly) heardBy(listener int, said []spares.Seats) ([]spares.Seats, spares.Set) {
	said, heard := slices.Clone(said), a.layout.Everyone()
	for process := range said {
		if a.faulty.Has(process) {
			said[process] = a.membership[[]int{listener, listener, a.random.IntN(len(said))}[a.random.IntN(3)]]
			if a.random.IntN(8) == 0 {
				heard &^= spares.Set(0).With(process)
			}
		}
	}
	return said, heard
}

func (a *assembly) call(period int64) {
	calls := make([]*spares.RollCall, len(a.membership))
	proposed, settled := make([]spares.Seats, len(calls)), make([]spares.Seats, len(calls))
	for p := range calls {
		calls[p] = spares.NewRollCall(a.layout)
		calls[p].Begin(a.membership[p])
		proposed[p] = calls[p].Announced(a.heardBy(p, a.membership))
	}
	for p, call := range calls {
		call.Proposed(a.heardBy(p, proposed))
		settled[p] = call.Seats()
	}
	for p, call := range calls {
		said, heard := a.heardBy(p, settled)
		call.Crowned(period, said, heard)
	}
	for p, call := range calls {
		if !a.faulty.Has(p) {
			a.membership[p] = call.Seats()
		}
	}
}

func (a *assembly) healthyMemberships() (distinct []spares.Seats) {
	for p, membership := range a.membership {
		if !a.faulty.Has(p) && !slices.Contains(distinct, membership) {
			distinct = append(distinct, membership)
		}
	}
	return distinct
}

func TestTheMembershipIsAgreedWithinTPlusOnePeriodsAndThenKept(t *testing.T) {
	for tolerate := 1; tolerate <= 3; tolerate++ {
		for seed := range uint64(400) {
			a := newAssembly(tolerate, seed)
			period := int64(seed)
			for range tolerate + 1 {
				period++
				a.call(period)
			}
			agreed := a.healthyMemberships()
			for range a.layout.Slots {
				period++
				a.call(period)
			}
			if len(agreed) != 1 || !slices.Equal(a.healthyMemberships(), agreed) {
				t.Fatalf("t=%d, seed %d: %q, and later %q", tolerate, seed, agreed, a.healthyMemberships())
			}
		}
	}
}
