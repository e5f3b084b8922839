package verify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/stabilize"
)

// replay plays one strategy from end to end, with a real Agreement for each healthy
// slot. The first of them is the strategy's first listener, and the rest its second.
type replay struct {
	*oral
	faults  []fault
	healthy []int
	// script holds the nodes of each round, with what each slot heard for them.
	script  [][]line
	decided []word // by slot
}

type line struct {
	node     *node
	strategy *strategy
	heard    []word
}

func (o *oral) replay(faults []fault, root *node, t *strategy) *replay {
	r := &replay{oral: o, faults: faults, healthy: slotsWith(faults, healthy), script: make([][]line, o.rounds+1), decided: make([]word, o.slots)}
	t.walk(root, func(n *node, t *strategy) {
		r.script[n.round()] = append(r.script[n.round()], line{n, t, make([]word, o.slots)})
	})
	o.period++
	for _, slot := range r.healthy {
		values := make([]string, o.slots)
		for _, other := range r.healthy {
			values[other] = replica(other)
		}
		opening := r.script[0][0]
		opening.heard[slot] = r.scripted(opening, slot)
		values[root.sender()] = opening.heard[slot].value()
		o.players[slot].Correct(o.period)
		o.players[slot].Hear(o.period, values)
	}
	for round := 1; round <= o.rounds; round++ {
		r.relay(round)
	}
	for _, slot := range r.healthy {
		r.decided[slot] = wordOf(o.players[slot].Decide(nil)[root.sender()])
	}
	return r
}

func (r *replay) listener(slot int) int { return min(slices.Index(r.healthy, slot), 1) }

func (r *replay) scripted(l line, slot int) word {
	if l.node.below == nil {
		return l.strategy.sent[r.listener(slot)]
	}
	return l.strategy.sent[slot]
}

// relay plays one round. Only the faulty follow the script.
func (r *replay) relay(round int) {
	relays := make([]stabilize.Relay, r.slots)
	for _, slot := range r.healthy {
		relays[slot] = r.vary(r.players[slot].Relay(round, nil))
		relays[slot].Values = slices.Clone(relays[slot].Values)
	}
	for _, slot := range r.healthy {
		for sender, fault := range r.faults {
			if fault != healthy && fault != manifest {
				relays[sender] = r.blank(round, relays[sender])
			}
		}
		for _, l := range r.script[round] {
			switch relay := &relays[l.node.sender()]; r.faults[l.node.sender()] {
			case healthy:
				l.heard[slot] = wordOfCell(relay.Cells[l.node.cell], relay.Values)
			case symmetric, arbitrary:
				l.heard[slot] = r.scripted(l, slot)
				l.heard[slot].put(relay, l.node.cell)
			}
		}
		for sender, relay := range relays {
			r.players[slot].Copy(round, sender, r.vary(relay))
		}
	}
}

// violation names the condition that the decisions break, or is empty.
func (r *replay) violation(owed word) string {
	for _, slot := range r.healthy {
		if r.decided[slot] != r.decided[r.healthy[0]] {
			return "They disagree."
		}
	}
	if owed != anything && r.decided[r.healthy[0]] != owed {
		return fmt.Sprintf("That is not valid: the general sent %v.", owed)
	}
	return ""
}

func (r *replay) follows(o outcome) bool {
	return !slices.ContainsFunc(r.healthy, func(slot int) bool { return r.decided[slot] != o.votes[r.listener(slot)] })
}

func (r *replay) describe(ending string) []string {
	var faulty []string
	for slot, fault := range r.faults {
		if fault != healthy {
			faulty = append(faulty, fmt.Sprintf("%s (%v)", replica(slot), fault))
		}
	}
	opening := r.script[0][0]
	lines := []string{
		fmt.Sprintf("n=%d, m=%d. Faulty: %s.", r.slots, r.rounds, cmp.Or(strings.Join(faulty, ", "), "nobody")),
		fmt.Sprintf("The general %s sends %s.", replica(opening.node.sender()), r.describeHeard(opening)),
	}
	for round := 1; round <= r.rounds; round++ {
		for siblings := range slices.Chunk(r.script[round], r.slots-round) {
			var said grouping
			for _, l := range siblings {
				said.add(l.node.sender(), r.describeHeard(l))
			}
			source := strings.ReplaceAll(replicas(siblings[0].node.path[:round]), ", ", " via ")
			lines = append(lines, fmt.Sprintf("Relay %d, of %s: %s.", round, source, strings.Join(said.each("from %s, %s"), "; ")))
		}
	}
	var decided grouping
	for _, slot := range r.healthy {
		decided.add(slot, r.decided[slot].String())
	}
	return append(lines, fmt.Sprintf("Decided: %s. %s", strings.Join(decided.each("%[2]s by %[1]s"), "; "), ending))
}

// describeHeard leaves out the receivers whose copy nobody will use.
func (r *replay) describeHeard(l line) string {
	var heard grouping
	for _, slot := range r.healthy {
		if l.node.below == nil || !slices.Contains(l.node.path, slot) {
			heard.add(slot, l.heard[slot].String())
		}
	}
	if len(heard.remarks) == 1 {
		return heard.remarks[0]
	}
	return strings.Join(heard.each("%[2]s to %[1]s"), " and ")
}
