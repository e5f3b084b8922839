package verify

import "slices"

// graph holds every period that a faulty sender can bring about.
type graph struct {
	start  tally
	states []tally // in the order found, so that results repeat
	steps  map[tally][]step
}

// routes returns a shortest run from a state to each that it can reach.
func (g graph) routes(from tally) map[tally][]step {
	routes := map[tally][]step{from: nil}
	for queue := []tally{from}; len(queue) > 0; queue = queue[1:] {
		for _, next := range g.steps[queue[0]] {
			if _, seen := routes[next.to]; !seen {
				routes[next.to], queue = append(slices.Clip(routes[queue[0]]), next), append(queue, next.to)
			}
		}
	}
	return routes
}

// endless returns a shortest run that ends in a cycle with a disagreement, and
// the length of that cycle. The run is nil if disagreements must end.
func (g graph) endless() (run []step, cycle int) {
	routes := map[tally]map[tally][]step{}
	for _, state := range g.states {
		routes[state] = g.routes(state)
	}
	for _, from := range g.states {
		for _, next := range g.steps[from] {
			back, closes := routes[next.to][from]
			if !next.disagreed || !closes {
				continue
			}
			if lead := routes[g.start][from]; run == nil || len(lead)+1+len(back) < len(run) {
				run, cycle = slices.Concat(lead, []step{next}, back), 1+len(back)
			}
		}
	}
	return run, cycle
}

// worst returns, for each number of disagreements that can happen, a shortest
// run with that many. The graph must have no endless run.
func (g graph) worst() (runs [][]step) {
	type position struct {
		state tally
		count int
	}
	start := position{state: g.start}
	routes := map[position][]step{start: nil}
	for queue := []position{start}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		if at.count == len(runs) {
			runs = append(runs, routes[at])
		}
		for _, next := range g.steps[at.state] {
			to := position{next.to, at.count}
			if next.disagreed {
				to.count++
			}
			if _, seen := routes[to]; !seen {
				routes[to], queue = append(slices.Clip(routes[at]), next), append(queue, to)
			}
		}
	}
	return runs
}
