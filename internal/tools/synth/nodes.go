package synth

import "slices"

// marks is a set of small numbers that grows as the graph does.
type marks[N ~int | ~int32] struct{ in []bool }

func (m *marks[N]) has(n N) bool { return int(n) < len(m.in) && m.in[n] }

// add says whether n is new.
func (m *marks[N]) add(n N) bool {
	if m.has(n) {
		return false
	}
	if missing := int(n) + 1 - len(m.in); missing > 0 {
		m.in = append(m.in, make([]bool, missing)...)
	}
	m.in[n] = true
	return true
}

func (m *marks[N]) remove(n N) { m.in[n] = false }

// spread adds the seeds and all that next leads to from them, and returns what is new.
func (m *marks[N]) spread(seeds []N, next func(N) []N) (added []N) {
	visit := func(list []N) {
		for _, n := range list {
			if m.add(n) {
				added = append(added, n)
			}
		}
	}
	visit(seeds)
	for i := 0; i < len(added); i++ {
		visit(next(added[i]))
	}
	return added
}

// filter returns a new list of the nodes that pass a test.
func filter(nodes []node, test func(node) bool) (passed []node) {
	for _, n := range nodes {
		if test(n) {
			passed = append(passed, n)
		}
	}
	return passed
}

// shortestPath returns nil if no goal can be reached.
func shortestPath(starts []node, next func(node) []node, goal func(node) bool) (path []node) {
	queue, parents := slices.Clone(starts), slices.Repeat([]int{-1}, len(starts))
	var seen marks[node]
	for _, n := range starts {
		seen.add(n)
	}
	for i := 0; i < len(queue); i++ {
		if goal(queue[i]) {
			for ; i >= 0; i = parents[i] {
				path = append(path, queue[i])
			}
			slices.Reverse(path)
			return path
		}
		for _, to := range next(queue[i]) {
			if seen.add(to) {
				queue, parents = append(queue, to), append(parents, i)
			}
		}
	}
	return nil
}
