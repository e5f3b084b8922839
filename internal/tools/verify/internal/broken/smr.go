package broken

import "fmt"

// SMR is the control flow of Kulkarni and Arora's program for a general and three
// others, with a choice of its correctors. With both it is the paper's, and sound.
// It is a model: the shipped program has deadlines where this one waits.
type SMR struct{ MRO7, MRO8 bool }

// State has the general's sequence number in its lowest bit, and then five bits
// for each other process j: whether d.j is set, sn.j, and SN.j.k for each k.
// The zero State is the start of a round.
type State uint16

// States is how many there are.
const States = 1 << 16

const (
	others        = 3
	general State = 1
)

func decided(j int) State         { return 2 << (5 * j) }
func sequence(j int) State        { return 4 << (5 * j) }
func copyOf(j, k int) State       { return 8 << (5*j + k) }
func (s State) is(bit State) bool { return s&bit != 0 }

func (s State) same(x, y State) bool { return s.is(x) == s.is(y) }

// Moves returns the states to which the enabled actions lead. MRO4 changes only the
// value of a decision, so it is part of MRO5 here.
func (p SMR) Moves(s State) (moves []State) {
	when := func(guard bool, flipped State) {
		if guard {
			moves = append(moves, s^flipped)
		}
	}
	caughtUp := true
	for j := range others {
		own, set, current := copyOf(j, j), s.is(decided(j)), s.same(sequence(j), general)
		copiedByAll, copiedFromAll := true, true
		for k := range others {
			copiedByAll, copiedFromAll = copiedByAll && s.same(own, copyOf(k, j)), copiedFromAll && s.same(own, copyOf(j, k))
			when(!s.same(copyOf(j, k), copyOf(k, k)), copyOf(j, k)) // MRO3
		}
		published := !s.same(own, sequence(j))
		when(!set && !current, decided(j))                                             // MRO1
		when(set && !published && copiedByAll, own)                                    // MRO2
		when(set && published && copiedByAll && copiedFromAll, decided(j)|sequence(j)) // MRO5
		when(p.MRO7 && !set && published, own)
		when(p.MRO8 && set && current, decided(j))
		caughtUp = caughtUp && current
	}
	when(caughtUp, general) // RG1
	return moves
}

// Describe gives each process's variables, in the paper's names.
func (s State) Describe() []string {
	bit := func(b State) State { return min(s&b, 1) }
	lines := []string{fmt.Sprintf("g: sn=%d", bit(general))}
	for j := range others {
		lines = append(lines, fmt.Sprintf("p%d: sn=%d, d %s, SN=[%d %d %d]", j+1, bit(sequence(j)),
			[]string{"unset", "set"}[bit(decided(j))], bit(copyOf(j, 0)), bit(copyOf(j, 1)), bit(copyOf(j, 2))))
	}
	return lines
}
