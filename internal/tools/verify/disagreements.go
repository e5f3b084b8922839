package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// unbounded stands for the documented figure where disagreements need not end.
const unbounded = -1

// disagreements returns a check that the most disagreements that a faulty sender can
// cause is the documented figure, with any number of colluders up to t-1.
func (f equivocation) disagreements(documented int) func(*search, mostly.Group) finding {
	return func(s *search, g mostly.Group) finding {
		most, f := 0, f
		var excess []string
		for f.group, f.colluders = g, g.Tolerate-1; f.colluders >= 0; f.colluders-- {
			steps := f.graph(s)
			if run, cycle := steps.endless(); run != nil {
				return finding{Summary: "unbounded", Counterexample: f.describe(s, run, cycle)}
			}
			runs := steps.worst()
			if most = max(most, len(runs)-1); documented != unbounded && len(runs)-1 > documented && excess == nil {
				excess = f.describe(s, runs[documented+1], 0)
			}
		}
		if documented != unbounded && most != documented {
			return finding{Summary: fmt.Sprintf("at most %d, where %d is documented", most, documented), Counterexample: excess, Unexpected: true}
		}
		return finding{Summary: fmt.Sprint("at most ", most)}
	}
}

// describe puts names and messages to a run of the graph, whose last steps may be a cycle.
func (f *equivocation) describe(s *search, run []step, cycle int) []string {
	faulty, everyone := spares.Set(1)<<(f.colluders+1)-1, spares.Set(1)<<f.group.Slots-1
	slots := members(everyone &^ faulty) // kept in the order of the replicas' levels
	lines := []string{fmt.Sprintf("Faulty: %s. The sender is r1.", replicas(members(faulty)))}
	levelOf := make([]int, f.group.Slots)
	from := tally(len(slots))
	for period, next := range run {
		deal, effects := f.realize(s, from, next)
		lines = append(lines, f.describePeriod(period+1, slots, from.sorted(), deal, effects)...)
		if next.disagreed {
			lines = append(lines, "  They disagree.")
		}
		for i, slot := range slots {
			levelOf[slot] = effects[i].level
		}
		slices.SortStableFunc(slots, func(x, y int) int { return levelOf[x] - levelOf[y] })
		from = next.to
	}
	switch {
	case cycle == 1:
		lines = append(lines, fmt.Sprintf("Period %d changes no replica's suspicion, so it can repeat for ever.", len(run)))
	case cycle > 1:
		lines = append(lines, fmt.Sprintf("Periods %d to %d end as they began, so they can repeat for ever.", len(run)-cycle+1, len(run)))
	}
	return lines
}

// realize finds a deal, and an effect for each replica, that make up a step.
func (f *equivocation) realize(s *search, from tally, want step) (deal []int, chosen []effect) {
	levels := from.sorted()
	for deal := range f.deals(levels) {
		effects := f.effects(s, levels, deal)
		if !slices.Contains(combine(effects), want) {
			continue
		}
		for a := range adversaries {
			var got step
			chosen = chosen[:0]
			for _, options := range effects {
				x := pick(a, options)
				chosen = append(chosen, x)
				got = step{got.to.with(x.level), got.disagreed || x.selected != chosen[0].selected}
			}
			if got == want {
				return deal, chosen
			}
		}
	}
	panic("verify: a step of the graph cannot be repeated")
}

func (f *equivocation) describePeriod(period int, slots, levels, deal []int, effects []effect) []string {
	var sent, halted, ends grouping
	for i, slot := range slots {
		if levels[i] != convicted {
			sent.add(slot, valueName(dealt(deal[i])))
		}
		if f.scale.suspicions[levels[i]].Halted() {
			halted.add(slot, strings.TrimPrefix(f.rule.describe(f.echoOf(levels[i], deal[i])), "echoes "))
		}
		end := valueName(effects[i].selected) + " is selected" + f.describeChange(levels[i], effects[i].level)
		if f.colluders > 0 {
			end = f.rule.describeAll(effects[i].collusion) + "; " + end
		}
		ends.add(slot, end)
	}
	opening := fmt.Sprintf("Period %d: r1 sends %s.", period, sent.recipients())
	if len(sent.remarks) == 0 {
		opening = fmt.Sprintf("Period %d: nobody listens to r1.", period)
	}
	return slices.Concat([]string{opening}, halted.each("  Echoed by %s, having left r1: %s."), ends.each("  At %s: %s."))
}

func (f *equivocation) describeChange(before, after int) string {
	switch halts := f.scale.suspicions[after].Halted() && !f.scale.suspicions[before].Halted(); {
	case halts && f.rule.incarnations > 1:
		return ", and r1 is left for its spare"
	case halts:
		return ", and r1 is disconnected"
	case after < before:
		return ", and after enough such periods a strike is forgiven"
	case after > before:
		return ", and r1 now has " + levelName(after) + " against it"
	default:
		return ""
	}
}

// graph holds every period that a faulty sender can bring about.
type graph struct {
	start  tally
	states []tally // in the order found, so that results repeat
	steps  map[tally][]step
}

// position is a state, with the disagreements on the way to it.
type position struct {
	state tally
	count int
}

// routes returns the positions that a state can reach, nearest first, and a shortest
// run to each. Unless it is counting disagreements, every count is 0.
func (g graph) routes(from tally, counting bool) (reached []position, routes map[position][]step) {
	reached, routes = []position{{state: from}}, map[position][]step{{state: from}: nil}
	for i := 0; i < len(reached); i++ {
		at := reached[i]
		for _, next := range g.steps[at.state] {
			to := position{next.to, at.count}
			if counting && next.disagreed {
				to.count++
			}
			if _, seen := routes[to]; !seen {
				routes[to], reached = append(slices.Clip(routes[at]), next), append(reached, to)
			}
		}
	}
	return reached, routes
}

// endless returns a shortest run that ends in a cycle with a disagreement, and
// the length of that cycle. The run is nil if disagreements must end.
func (g graph) endless() (run []step, cycle int) {
	routes := map[tally]map[position][]step{}
	for _, state := range g.states {
		_, routes[state] = g.routes(state, false)
	}
	for _, from := range g.states {
		for _, next := range g.steps[from] {
			back, closes := routes[next.to][position{state: from}]
			if !next.disagreed || !closes {
				continue
			}
			if lead := routes[g.start][position{state: from}]; run == nil || len(lead)+1+len(back) < len(run) {
				run, cycle = slices.Concat(lead, []step{next}, back), 1+len(back)
			}
		}
	}
	return run, cycle
}

// worst returns, for each number of disagreements that can happen, a shortest
// run with that many. The graph must have no endless run.
func (g graph) worst() (runs [][]step) {
	reached, routes := g.routes(g.start, true)
	for _, at := range reached {
		if at.count == len(runs) {
			runs = append(runs, routes[at])
		}
	}
	return runs
}
