package spares_test

import (
	"math"
	"slices"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

const (
	unbounded  = math.MaxInt
	spareValue = "spare"
	halted     = mostly.StrikeLimit
)

// rule selects a slot's value. An echo of incarnation 1 is "halt" where there is no spare.
type rule func(g mostly.Group, echoes []spares.Echo) string

// search finds the most disagreements that one faulty sender can cause with t-1
// faulty relayers, by trying every choice that they have. Its state is each
// healthy replica's strikes against the sender, sorted, one byte each.
type search struct {
	group mostly.Group
	rule  rule
	// values are what the sender may give a replica.
	values []string
	// blind turns suspicion off.
	blind bool
	most  map[string]int
}

type outcome struct {
	value   string
	strikes byte
}

func (s *search) run() int {
	s.most = map[string]int{}
	return s.from(string(make([]byte, s.group.Quorum())))
}

func (s *search) from(state string) int {
	if most, known := s.most[state]; known {
		return most
	}
	steps := map[string]bool{} // each next state, and whether a disagreement can lead there
	s.eachDeal(state, nil, func(given []string) { s.explore(state, given, steps) })
	most := 0
	for next, disagreed := range steps {
		switch {
		case next == state && disagreed:
			most = unbounded
		case next == state:
		case disagreed && s.from(next) != unbounded:
			most = max(most, s.from(next)+1)
		default:
			most = max(most, s.from(next))
		}
	}
	s.most[state] = most
	return most
}

// eachDeal tries every way to hand out values, up to the order of alike replicas.
func (s *search) eachDeal(state string, given []string, try func([]string)) {
	i, choices := len(given), s.values
	switch {
	case i == len(state):
		try(given)
		return
	case state[i] == halted:
		choices = choices[:1]
	case i > 0 && state[i] == state[i-1]:
		choices = choices[slices.Index(choices, given[i-1]):]
	}
	for _, value := range choices {
		s.eachDeal(state, append(given, value), try)
	}
}

// explore combines what the faulty relayers can do to each replica, which is independent.
func (s *search) explore(state string, given []string, steps map[string]bool) {
	var healthy []spares.Echo
	for i, value := range given {
		if state[i] == halted {
			healthy = append(healthy, spares.Echo{Incarnation: 1, Value: spareValue})
		} else {
			healthy = append(healthy, spares.Echo{Value: value})
		}
	}
	type partial struct {
		tally     [halted + 1]int
		value     string
		disagreed bool
	}
	partials := map[partial]bool{{}: true}
	for i := range given {
		outcomes := map[outcome]bool{}
		s.eachHelp(healthy, 0, s.group.Tolerate-1, func(echoes []spares.Echo) {
			outcomes[outcome{s.rule(s.group, echoes), s.judge(state[i], given[i], echoes)}] = true
		})
		longer := map[partial]bool{}
		for p := range partials {
			for o := range outcomes {
				next := p
				next.tally[o.strikes]++
				if next.disagreed = p.disagreed || (i > 0 && o.value != p.value); !next.disagreed {
					next.value = o.value
				} else {
					next.value = ""
				}
				longer[next] = true
			}
		}
		partials = longer
	}
	for p := range partials {
		var next []byte
		for strikes, count := range p.tally {
			next = append(next, slices.Repeat([]byte{byte(strikes)}, count)...)
		}
		steps[string(next)] = steps[string(next)] || p.disagreed
	}
}

// eachHelp adds every choice of echoes from the faulty relayers, silence included.
func (s *search) eachHelp(echoes []spares.Echo, from, helpers int, try func([]spares.Echo)) {
	try(echoes)
	choices := []spares.Echo{{Incarnation: 1, Value: spareValue}, {Incarnation: 1, Value: "forged"}, {Incarnation: 2}, {Value: mostly.Absent}}
	for _, value := range s.values {
		choices = append(choices, spares.Echo{Value: value})
	}
	for i := from; helpers > 0 && i < len(choices); i++ {
		s.eachHelp(append(slices.Clip(echoes), choices[i]), i, helpers-1, try)
	}
}

func (s *search) judge(strikes byte, heard string, echoes []spares.Echo) byte {
	switch verdict := s.group.Judge(mostly.Suspicion{}, heard, aboutPrimary(echoes)); {
	case s.blind || verdict == mostly.Suspicion{}:
		return strikes
	case verdict.Halted():
		return halted
	default:
		return min(strikes+1, halted)
	}
}

func aboutPrimary(echoes []spares.Echo) (about []mostly.Echo) {
	for _, echo := range echoes {
		about = append(about, mostly.Echo{Halt: echo.Incarnation > 0, Value: echo.Value})
	}
	return about
}
