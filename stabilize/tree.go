package stabilize

import "math/bits"

// path is the set of slots that a value has passed through, its general included.
type path uint64

func (p path) has(slot int) bool { return p>>uint(slot)&1 != 0 }

// tree lays the recursion of oral messages out flat. paths[r] lists the paths of
// r+1 distinct slots, with the extensions of each shorter path side by side.
type tree struct {
	slots int
	paths [][]path
}

func newTree(slots, tolerate int) tree {
	t := tree{slots: slots}
	shorter := []path{0}
	for range tolerate + 1 {
		var longer []path
		for _, p := range shorter {
			for slot := range slots {
				if !p.has(slot) {
					longer = append(longer, p|1<<uint(slot))
				}
			}
		}
		t.paths, shorter = append(t.paths, longer), longer
	}
	return t
}

// child returns where path i of a round, extended by slot, lies in the next round.
func (t tree) child(round, i, slot int) int {
	before := bits.OnesCount64(uint64(t.paths[round][i]) & (1<<uint(slot) - 1))
	return i*(t.slots-round-1) + slot - before
}

// mostValues bounds the distinct values in a relay for a round: one for each
// path so far, from each slot.
func (t tree) mostValues(round int) int {
	most := 0
	for _, paths := range t.paths[:round] {
		most += len(paths)
	}
	return most
}
