package stabilize

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

type behaviour int

const (
	healthy behaviour = iota
	silent            // manifest
	symmetric
	arbitrary
)

// system is n slots and one more process that only listens, as a spare does.
type system struct {
	tolerate   int
	behaviours []behaviour
	processes  []*Agreement
	random     *rand.Rand
	period     int64
	correct    func(*Agreement, int64)
}

func newSystem(tolerate int, behaviours []behaviour, seed uint64) *system {
	s := &system{tolerate: tolerate, behaviours: behaviours, random: rand.New(rand.NewPCG(seed, 0)), period: 1000}
	s.correct = func(a *Agreement, period int64) { a.Correct(period) }
	for range len(behaviours) + 1 {
		s.processes = append(s.processes, New(len(behaviours), tolerate))
	}
	return s
}

func (s *system) valueOf(general int) string { return fmt.Sprint("value ", general, " in ", s.period) }

// hear returns, by listener, what one slot is heard to say.
func hear[T any](s *system, slot int, truth T, lie func() T) []T {
	heard := make([]T, len(s.processes))
	for listener := range heard {
		switch b := s.behaviours[slot]; {
		case b == healthy:
			heard[listener] = truth
		case b == symmetric && listener > 0:
			heard[listener] = heard[0]
		case b != silent:
			heard[listener] = lie()
		}
	}
	return heard
}

// run plays one period, and returns each process's vector.
func (s *system) run() (vectors [][]string) {
	s.period++
	var values [][]string
	for slot := range s.behaviours {
		values = append(values, hear(s, slot, s.valueOf(slot), func() string { return []string{"x", "y", ""}[s.random.IntN(3)] }))
	}
	for listener, a := range s.processes {
		s.correct(a, s.period)
		var heard []string
		for slot := range s.behaviours {
			heard = append(heard, values[slot][listener])
		}
		a.Hear(s.period, heard)
	}
	for round := 1; round <= s.tolerate; round++ {
		var relays [][]Relay
		for slot := range s.behaviours {
			truth := s.processes[slot].Relay(round, nil)
			truth.Values = slices.Clone(truth.Values)
			relays = append(relays, hear(s, slot, truth, func() Relay { return s.falseRelay(len(truth.Cells)) }))
		}
		for listener, a := range s.processes {
			for slot := range s.behaviours {
				a.Copy(round, slot, relays[slot][listener])
			}
		}
	}
	for _, a := range s.processes {
		vectors = append(vectors, a.Decide(nil))
	}
	return vectors
}

func (s *system) falseRelay(cells int) Relay {
	relay := Relay{Values: []string{"x", "y"}, Cells: make([]uint32, cells)}
	for i := range relay.Cells {
		relay.Cells[i] = []uint32{0, 1, 2, 3, FirstValue, FirstValue, FirstValue + 1, FirstValue + 1, 99}[s.random.IntN(9)]
	}
	return relay
}

// check plays one period, and says how it broke agreement or validity.
func (s *system) check() error {
	vectors := s.run()
	spare := vectors[len(s.behaviours)]
	for slot, b := range s.behaviours {
		switch {
		case b == healthy && !slices.Equal(vectors[slot], spare):
			return fmt.Errorf("agreement: %q and %q", vectors[slot], spare)
		case b == healthy && spare[slot] != s.valueOf(slot), b == silent && spare[slot] != "":
			return fmt.Errorf("validity: general %d in %q", slot, spare)
		}
	}
	return nil
}

func TestOMHMasksEveryMixWithinItsBound(t *testing.T) {
	for tolerate, sizes := range map[int][]int{1: {4, 5, 6}, 2: {5, 6, 7, 8}, 3: {10}} {
		for _, n := range sizes {
			for a := 0; a <= tolerate; a++ {
				for sym := 0; 2*a+2*sym+tolerate < n; sym++ {
					c := n - 1 - 2*a - 2*sym - tolerate
					behaviours := slices.Concat(slices.Repeat([]behaviour{arbitrary}, a), slices.Repeat([]behaviour{symmetric}, sym),
						slices.Repeat([]behaviour{silent}, c), make([]behaviour, n-a-sym-c))
					s := newSystem(tolerate, behaviours, uint64(n))
					for range 300 / (tolerate * tolerate * tolerate) {
						s.random.Shuffle(n, func(i, j int) { behaviours[i], behaviours[j] = behaviours[j], behaviours[i] })
						if err := s.check(); err != nil {
							t.Fatalf("t=%d, %v: %v", tolerate, behaviours, err)
						}
					}
				}
			}
		}
	}
}

func TestOneLiarTooManyBreaksIt(t *testing.T) {
	s := newSystem(1, []behaviour{healthy, healthy, arbitrary, arbitrary}, 1)
	for range 100 {
		if s.check() != nil {
			return
		}
	}
	t.Error("the adversary of these tests is too weak to show anything")
}

func (s *system) corrupt() {
	near := func() int64 { return s.period + s.random.Int64N(7) - 3 }
	for _, a := range s.processes {
		for general := range a.generals {
			a.generals[general] = progress{code(s.random.IntN(12)), s.random.IntN(2) == 0, near(), near()}
		}
		for _, copies := range a.copies {
			for i := range copies {
				copies[i] = code(s.random.IntN(12))
			}
		}
	}
}

func TestEveryPeriodIsRightAfterAnyCorruption(t *testing.T) {
	for tolerate, behaviours := range map[int][]behaviour{1: {0, arbitrary, 0, 0}, 2: {0, arbitrary, 0, 0, 0, arbitrary, 0}} {
		s := newSystem(tolerate, behaviours, 1)
		for range 300 {
			s.corrupt()
			if err := s.check(); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestCorrectorsNeverActWithoutCorruption(t *testing.T) {
	s := newSystem(1, []behaviour{0, arbitrary, 0, 0}, 1)
	s.run()
	s.correct = func(a *Agreement, period int64) {
		if a.Correct(period) {
			t.Fatalf("a corrector acted in period %d", period)
		}
	}
	for range 100 {
		s.run()
	}
}

func TestEachCorrectorIsNeeded(t *testing.T) {
	const periods = 30
	for name, c := range map[string]struct {
		others       func(p *progress, sequence int64)
		corrupt      func(p *progress)
		wrongPeriods int
	}{
		"all of them": {func(*progress, int64) {}, func(p *progress) { p.finished += 1000 }, periods},
		"section 7's": {
			func(p *progress, sequence int64) { p.dropLeftOverDecision(sequence); p.alignPublished() },
			func(p *progress) { p.finished -= 2 }, periods,
		},
		"MRO7": {
			func(p *progress, sequence int64) { p.catchUp(sequence); p.dropLeftOverDecision(sequence) },
			func(p *progress) { p.published -= 5 }, periods,
		},
		// A deadline ends the round that the paper's program would wait in for ever.
		"MRO8": {
			func(p *progress, sequence int64) { p.catchUp(sequence); p.alignPublished() },
			func(p *progress) { p.decided, p.decision = true, FirstValue }, 1,
		},
	} {
		s := newSystem(1, make([]behaviour, 4), 1)
		s.run()
		s.correct = func(a *Agreement, period int64) {
			for general := range a.generals {
				c.others(&a.generals[general], period-1)
			}
		}
		for _, a := range s.processes {
			c.corrupt(&a.generals[2])
		}
		wrong := 0
		for range periods {
			if s.check() != nil {
				wrong++
			}
		}
		if wrong != c.wrongPeriods {
			t.Errorf("without %s, %d of %d periods were wrong; want %d", name, wrong, periods, c.wrongPeriods)
		}
	}
}
