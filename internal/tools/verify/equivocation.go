package verify

import (
	"iter"
	"slices"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// spareValue is what the faulty sender's healthy spare tells everyone.
const spareValue = "S"

// forgeries are values that only faulty relayers send.
var forgeries = []string{"X", "Y", "Z"}

// equivocation is the setting in which the sender r1 is faulty, and has faulty
// relayers that collude with it. It gives the steps that one period can take.
type equivocation struct {
	rule      rule
	group     mostly.Group
	colluders int
	// silent lets the sender leave replicas out.
	silent bool
	// forgiving lets any clean period be the one that undoes a strike. Otherwise none is.
	forgiving bool

	scale      *levelScale
	collusions map[int][][]spares.Echo // by the number of values dealt
	heard      echoes
}

// tally counts the healthy replicas at each level, five bits a level. Replicas
// of one level are alike, so it is the whole state of the search.
type tally uint64

func (t tally) with(level int) tally { return t + 1<<(5*level) }

// sorted returns the level of each replica.
func (t tally) sorted() (replicas []int) {
	for level := range levels {
		for range t >> (5 * level) & 31 {
			replicas = append(replicas, level)
		}
	}
	return replicas
}

// step is one period: where it ends, and whether healthy replicas disagreed in it.
type step struct {
	to        tally
	disagreed bool
}

// effect is how a period can end for one replica, with the colluders' echoes that bring it about.
type effect struct {
	selected  string
	level     int
	collusion []spares.Echo
}

// deals yields each way to hand values to replicas at the given levels, as an
// index into letters or -1 for none. It yields one of those that differ only in
// the values' names, or by swapping replicas of one level.
func (f *equivocation) deals(replicas []int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		deal, seen := make([]int, len(replicas)), map[[16]tally]bool{}
		for a := range adversaries {
			var takers [16]tally // by value, after those who get none
			used := 0
			for i, level := range replicas {
				least := 0
				if i > 0 && level == replicas[i-1] {
					least = deal[i-1]
				} else if f.silent {
					least = -1
				}
				if deal[i] = -1; level != convicted {
					deal[i] = least + a.Choose(used+1-least)
				}
				used = max(used, deal[i]+1)
				takers[deal[i]+1] = takers[deal[i]+1].with(level)
			}
			if slices.Sort(takers[1 : used+1]); !seen[takers] {
				if seen[takers] = true; !yield(deal) {
					return
				}
			}
		}
	}
}

func dealt(value int) string {
	if value < 0 {
		return mostly.Absent
	}
	return letters[value]
}

// collusionsFor returns all that the colluders can tell one replica, up to their order.
func (f *equivocation) collusionsFor(values int) [][]spares.Echo {
	if f.collusions[values] != nil {
		return f.collusions[values]
	}
	var options []spares.Echo
	for incarnation := range 2 {
		for _, value := range slices.Concat(letters[:values], []string{mostly.Absent}, forgeries[:f.colluders], []string{spareValue}) {
			options = append(options, spares.Echo{Incarnation: incarnation, Value: value})
		}
	}
	if options = append(options, silence); f.rule.incarnations > 1 {
		options = append(options, spares.Echo{Incarnation: f.rule.incarnations})
	}
	for a := range adversaries {
		collusion, at := make([]spares.Echo, f.colluders), 0
		for i := range collusion {
			at += a.Choose(len(options) - at)
			collusion[i] = options[at]
		}
		f.collusions[values] = append(f.collusions[values], collusion)
	}
	return f.collusions[values]
}

func (f *equivocation) echoOf(level, value int) spares.Echo {
	if f.scale.suspicions[level].Halted() {
		return spares.Echo{Incarnation: 1, Value: spareValue}
	}
	return spares.Echo{Value: dealt(value)}
}

// effects runs the shipped code, for each replica and each collusion.
func (f *equivocation) effects(s *search, replicas, deal []int) [][]effect {
	f.heard.keep(0)
	for i, level := range replicas {
		f.heard.add(f.echoOf(level, deal[i]))
	}
	asBefore := func(i int) bool { return i > 0 && replicas[i] == replicas[i-1] && deal[i] == deal[i-1] }
	effects := make([][]effect, len(replicas))
	for _, collusion := range f.collusionsFor(slices.Max(deal) + 1) {
		s.Visit()
		f.heard.keep(len(replicas))
		f.heard.add(collusion...)
		selected := f.rule.choose(f.group, &f.heard)
		for i, level := range replicas {
			if asBefore(i) {
				effects[i] = effects[i-1]
				continue
			}
			lowest, next := f.nextLevels(level, dealt(deal[i]))
			for ; next >= lowest; next-- {
				if !slices.ContainsFunc(effects[i], func(x effect) bool { return x.level == next && x.selected == selected }) {
					effects[i] = append(effects[i], effect{selected, next, collusion})
				}
			}
		}
	}
	return effects
}

func (f *equivocation) nextLevels(level int, heard string) (lowest, highest int) {
	if level == convicted {
		return convicted, convicted
	}
	next, lowest := f.scale.step(f.rule, level, heard, f.heard.aboutPrimary)
	if !f.forgiving {
		lowest = next
	}
	return lowest, next
}

// combine returns the steps that the replicas' effects add up to. The colluders
// speak to each replica separately, so any effect goes with any other.
func combine(effects [][]effect) (steps []step) {
	// A partial step is a tally shifted left by a byte. The low byte is 0 once two values
	// were selected, and otherwise one more than the index of the only one.
	var values []string
	partials, longer := []uint64{0}, []uint64(nil)
	for i, options := range effects {
		for _, x := range options {
			if !slices.Contains(values, x.selected) {
				values = append(values, x.selected)
			}
			value := uint64(slices.Index(values, x.selected) + 1)
			for _, p := range partials {
				next := uint64(tally(p>>8).with(x.level)) << 8
				if i == 0 || p&0xff == value {
					next |= value
				}
				longer = append(longer, next)
			}
		}
		slices.Sort(longer)
		partials, longer = slices.Compact(longer), partials[:0]
	}
	for _, p := range partials {
		steps = append(steps, step{tally(p >> 8), p&0xff == 0})
	}
	return steps
}

// graph returns the steps from every state that can be reached.
func (f *equivocation) graph(s *search) graph {
	f.scale, f.collusions = newLevelScale(f.group), map[int][][]spares.Echo{}
	g := graph{start: tally(f.group.Slots - 1 - f.colluders), steps: map[tally][]step{}}
	for queue := []tally{g.start}; len(queue) > 0; queue = queue[1:] {
		from, seen := queue[0], map[step]bool{}
		if g.steps[from] != nil {
			continue
		}
		replicas := from.sorted()
		for deal := range f.deals(replicas) {
			for _, next := range combine(f.effects(s, replicas, deal)) {
				if !seen[next] {
					seen[next], g.steps[from], queue = true, append(g.steps[from], next), append(queue, next.to)
				}
			}
		}
		g.states = append(g.states, from)
	}
	return g
}
