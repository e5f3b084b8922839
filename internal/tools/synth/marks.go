package synth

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
