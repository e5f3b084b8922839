package sizing

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

func within(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= share) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func outlookOf(t *testing.T, g group) Outlook {
	t.Helper()
	o, err := g.outlook(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestTripleRedundancyMeetsItsClosedForms(t *testing.T) {
	within(t, "the MTTF without repair", *outlookOf(t, group{Failures{MTTF: 600}, 3, 1}).MTTF, 500, 1e-14)
	// The last of these has an unavailability of 3e-30.
	for _, mttf := range []float64{0.01, 10, 1e5, 1e15} {
		o := outlookOf(t, group{Failures{MTTF: mttf, MTTR: new(1.0)}, 3, 1})
		up, down := mttf/(mttf+1), 1/(mttf+1)
		within(t, "the MTTF", *o.MTTF, 5*mttf/6+mttf*mttf/6, 1e-13)
		within(t, "the availability", *o.Availability, up*up*(3-2*up), 1e-13)
		within(t, "the unavailability", *o.Unavailability, down*down*(3-2*down), 1e-13)
	}
}

// One slot with spares that take over at once is a parallel system: a birth-and-death chain.
func TestOneSlotWithSparesIsAParallelSystem(t *testing.T) {
	const mttf = 1e6
	for spares := range mostSpares + 1 {
		var step, total float64
		for down := range spares + 1 {
			step = (1 + float64(down)*step) * mttf / float64(spares+1-down)
			total += step
		}
		o := outlookOf(t, group{Failures{MTTF: mttf, MTTR: new(1.0), Spares: spares}, 1, 0})
		within(t, "the MTTF", *o.MTTF, total, 1e-12)
		within(t, "the unavailability", *o.Unavailability, math.Pow(mttf+1, -float64(spares+1)), 1e-12)
	}
}

// Without repair the MTTF is the integral of the reliability, in which slots are independent.
func TestSparesWithoutRepairMeetTheIntegralOfReliability(t *testing.T) {
	const step = 1e-3
	var want float64
	for at := step / 2; at < 30; at += step {
		gone := math.Pow(-math.Expm1(-at), 3)
		want += step * (1 - gone) * (1 - gone) * (1 - gone) * (1 + 3*gone)
	}
	within(t, "the MTTF", *outlookOf(t, group{Failures{MTTF: 1, Spares: 2}, 4, 1}).MTTF, want, 1e-6)
}

// With spares to burn, a group of four fails when a second slot does during a switch-over.
func TestTheSwitchoverBoundsWhatSparesCanDo(t *testing.T) {
	const mttf, switchover = 3e7, 0.5
	o := outlookOf(t, group{Failures{MTTF: mttf, MTTR: new(3e4), Switchover: switchover, Spares: 4}, 4, 1})
	within(t, "the MTTF", *o.MTTF, mttf*mttf/(4*3*switchover), 1e-3)
	within(t, "the unavailability", *o.Unavailability, 6*switchover*switchover/(mttf*mttf), 1e-3)
}

// plainSlot follows each process by its own clock, and shares nothing with the chain.
type plainSlot struct {
	broken   []bool
	changeAt []float64
	// serving is the process in the slot, or -1; one takes over at takeover.
	serving  int
	takeover float64
}

func (s *plainSlot) next() (at float64, process int) {
	at, process = s.takeover, -1
	for p, change := range s.changeAt {
		if change < at {
			at, process = change, p
		}
	}
	return at, process
}

func (s *plainSlot) step(f Failures, random *rand.Rand) {
	now, process := s.next()
	if process >= 0 {
		mean := *f.MTTR
		if s.broken[process] = !s.broken[process]; !s.broken[process] {
			mean = f.MTTF
		}
		s.changeAt[process] = now + mean*random.ExpFloat64()
	}
	var healthy []int
	for p, broken := range s.broken {
		if !broken {
			healthy = append(healthy, p)
		}
	}
	repaired := process >= 0 && !s.broken[process]
	switch {
	case len(healthy) == 0:
		s.serving, s.takeover = -1, math.Inf(1)
	case process >= 0 && process == s.serving:
		s.serving, s.takeover = -1, now+f.Switchover*random.ExpFloat64()
	case process < 0, s.serving < 0 && repaired && (len(healthy) == 1 || len(healthy) == len(s.broken)):
		s.serving, s.takeover = healthy[0], math.Inf(1)
	}
}

// live runs a new group until the time given, or if that is infinite until it first fails.
func live(g group, random *rand.Rand, until float64) (now, down float64) {
	slots := make([]plainSlot, g.replicas)
	for i := range slots {
		slots[i] = plainSlot{broken: make([]bool, g.Spares+1), takeover: math.Inf(1)}
		for range g.Spares + 1 {
			slots[i].changeAt = append(slots[i].changeAt, g.MTTF*random.ExpFloat64())
		}
	}
	for now < until {
		first, soonest, faulty := 0, math.Inf(1), 0
		for i := range slots {
			if at, _ := slots[i].next(); at < soonest {
				first, soonest = i, at
			}
			if slots[i].serving < 0 {
				faulty++
			}
		}
		// A switch-over that takes no time is no failure.
		if faulty > g.tolerate && soonest > now {
			if math.IsInf(until, 1) {
				break
			}
			down += soonest - now
		}
		now = soonest
		slots[first].step(g.Failures, random)
	}
	return now, down
}

func TestTheChainAgreesWithASimulation(t *testing.T) {
	for _, g := range []group{
		{Failures{MTTF: 10, MTTR: new(2.0)}, 4, 1},
		{Failures{MTTF: 10, MTTR: new(4.0), Spares: 1}, 4, 1},
		{Failures{MTTF: 10, MTTR: new(4.0), Spares: 1, Switchover: 1}, 3, 1},
		{Failures{MTTF: 10, MTTR: new(6.0), Spares: 2, Switchover: 2}, 7, 2},
	} {
		const lives = 8000
		name, random, o := fmt.Sprint(g.replicas, " slots with ", g.Spares, " spares"), rand.New(rand.NewPCG(1, 1)), outlookOf(t, g)
		var total float64
		for range lives {
			life, _ := live(g, random, math.Inf(1))
			total += life
		}
		// Both tolerances are about three standard errors.
		within(t, name+": the simulated MTTF", total/lives, *o.MTTF, 0.035)
		elapsed, down := live(g, random, 300_000)
		within(t, name+": the simulated unavailability", down/elapsed, *o.Unavailability, 0.05)
	}
}

func TestSolvingCanBeStopped(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := (group{Failures{MTTF: 1}, 4, 1}).outlook(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
