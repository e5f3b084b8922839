package verify

import (
	"slices"
	"strings"

	"github.com/ballast-control/ballast/stabilize"
)

// word is one cell of a message, with the values spelled out: below
// stabilize.FirstValue an error reported that many times, from there on a letter.
type word uint8

const (
	noWord    word = 0 // E
	firstWord word = stabilize.FirstValue
	// strayWord is a cell that points at no value. Coming from the shipped code,
	// it is a value that nobody sent.
	strayWord word = 15
)

func wordOf(value string) word {
	if value == "" {
		return noWord
	}
	if at := slices.Index(letters[:strayWord-firstWord], value); at >= 0 {
		return firstWord + word(at)
	}
	return strayWord
}

func wordOfCell(cell uint32, values []string) word {
	if cell < stabilize.FirstValue {
		return word(cell)
	}
	if at := int(cell - stabilize.FirstValue); at < len(values) {
		return wordOf(values[at])
	}
	return strayWord
}

// value is the word as Hear takes it.
func (w word) value() string {
	if w < firstWord {
		return ""
	}
	return letters[w-firstWord]
}

// put writes the word into a cell of a relay.
func (w word) put(relay *stabilize.Relay, cell int) {
	switch {
	case w < firstWord:
		relay.Cells[cell] = uint32(w)
	case w == strayWord:
		relay.Cells[cell] = 1<<32 - 1
	default:
		at := slices.Index(relay.Values, w.value())
		if at < 0 {
			at, relay.Values = len(relay.Values), append(relay.Values, w.value())
		}
		relay.Cells[cell] = stabilize.FirstValue + uint32(at)
	}
}

func (w word) String() string {
	switch {
	case w == noWord:
		return "nothing"
	case w < firstWord:
		return strings.Repeat("R", int(w)) + "E"
	case w == strayWord:
		return "a stray value"
	default:
		return w.value()
	}
}

// node is one message of the recursion: what the last slot of the path says that
// the slots before it said. It is sent in the round that the path's length gives.
type node struct {
	path []int
	// index is the node's place among those of its round, and cell its parent's,
	// which is where a relay carries it.
	index, cell int
	below       []*node

	// What the shipped code has made of this node so far.
	passed map[word]word
	votes  map[uint64]word
}

func (n *node) round() int  { return len(n.path) - 1 }
func (n *node) sender() int { return n.path[n.round()] }

// grow returns the recursion under a path, laid out as a Relay's cells are.
func grow(slots, rounds int, path []int, index, cell int) *node {
	n := &node{path: path, index: index, cell: cell, passed: map[word]word{}, votes: map[uint64]word{}}
	for slot := 0; slot < slots && n.round() < rounds; slot++ {
		if !slices.Contains(path, slot) {
			n.below = append(n.below, grow(slots, rounds, append(slices.Clip(path), slot), index*(slots-len(path))+len(n.below), index))
		}
	}
	return n
}

// oral drives real Agreements through single periods of OMH(rounds).
type oral struct {
	slots, rounds int
	// variant rewrites each cell on its way, to make a broken algorithm of the shipped one.
	variant func(cell uint32) uint32
	period  int64
	probe   *whiteBox
	// relays and values hold what the probe is about to be told, by slot.
	relays  []stabilize.Relay
	values  []string
	players []*stabilize.Agreement
}

func newOral(slots, rounds int, variant func(uint32) uint32) *oral {
	o := &oral{slots: slots, rounds: rounds, variant: variant, probe: newWhiteBox(slots, rounds)}
	o.relays, o.values = make([]stabilize.Relay, slots), make([]string, slots)
	for range slots {
		o.players = append(o.players, stabilize.New(slots, rounds))
	}
	return o
}

// blank returns a relay for a round that says nothing, reusing an old one.
func (o *oral) blank(round int, old stabilize.Relay) stabilize.Relay {
	cells := len(o.probe.copies[max(round-1, 0)])
	return stabilize.Relay{Values: old.Values[:0], Cells: append(old.Cells[:0], make([]uint32, cells)...)}
}

func (o *oral) vary(relay stabilize.Relay) stabilize.Relay {
	for i := 0; o.variant != nil && i < len(relay.Cells); i++ {
		relay.Cells[i] = o.variant(relay.Cells[i])
	}
	return relay
}

// runProbe starts a period at the probe and runs it to the end of a round, in which
// the probe hears what fill says. Before that it hears a value that is none of
// the letters, which shows if it leaks into a result.
func (o *oral) runProbe(round int, fill func(say func(*node, word))) {
	o.period++
	for slot := range o.slots {
		o.values[slot], o.relays[slot] = "earlier", o.blank(round, o.relays[slot])
	}
	fill(func(n *node, w word) {
		if round == 0 {
			o.values[n.sender()] = w.value()
		} else {
			w.put(&o.relays[n.sender()], n.cell)
		}
	})
	o.probe.Correct(o.period)
	o.probe.Hear(o.period, o.values)
	for r := 1; r <= round; r++ {
		for slot, relay := range o.relays {
			if r < round {
				relay = stabilize.Relay{}
			}
			o.probe.Copy(r, slot, o.vary(relay))
		}
	}
}

// pass returns what a healthy process relays after hearing a word for a node.
func (o *oral) pass(n *node, heard word) word {
	passed, known := n.passed[heard]
	if !known {
		o.runProbe(n.round(), func(say func(*node, word)) { say(n, heard) })
		relay := o.vary(o.probe.Relay(n.round()+1, nil))
		passed = wordOfCell(relay.Cells[n.index], relay.Values)
		n.passed[heard] = passed
		o.probe.Decide(nil)
	}
	return passed
}

// vote returns what a listener makes of a node, after hearing the last round of a strategy.
func (o *oral) vote(n *node, t *strategy, listener int) word {
	o.runProbe(o.rounds, func(say func(*node, word)) {
		t.walk(n, func(n *node, t *strategy) {
			if n.below == nil {
				say(n, t.sent[listener])
			}
		})
	})
	decided := o.probe.Decide(o.values[:0])
	if n.round() == 0 {
		return wordOf(decided[n.index])
	}
	return wordOfCell(o.probe.copies[n.round()][n.index], *o.probe.list)
}
