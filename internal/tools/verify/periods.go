package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/stabilize"
)

// periods explores whole periods of the shipped program at n=4, with all four
// generals at once. A healthy general's value is its letter, and the liar has
// three of its own.
type periods struct {
	search  *search
	correct func(*stabilize.Agreement, int64) bool
	// process plays each healthy slot in turn.
	process *whiteBox
	// starts are the memories that any healthy process may begin with.
	starts []memory
}

func newPeriods(s *search, correct func(*stabilize.Agreement, int64) bool) *periods {
	return &periods{search: s, correct: correct, process: newWhiteBox(fourSlots, 1), starts: []memory{legalMemory}}
}

// scenario is one period: how each process begins it, and what the liar tells it.
type scenario struct {
	liar    int
	healthy []int
	starts  [fourSlots]memory
	told    [fourSlots]string
	lies    [fourSlots]stabilize.Relay
}

// opening is a relay that a process can send, and the memories that lead to it.
type opening struct {
	relay  stabilize.Relay
	starts []memory
}

// ending is how a period ended at one process.
type ending struct {
	decided [fourSlots]string
	// blocked says that it did not finish the period for every general, and
	// unsettled that the correctors still have work in the next.
	blocked, unsettled bool
}

// explore tries every liar, and all that it can say in the first round.
func (p *periods) explore() finding {
	for a := range adversaries {
		c, used := scenario{liar: a.Choose(fourSlots)}, 0
		var openings [fourSlots][]opening
		for slot := range fourSlots {
			if slot == c.liar {
				continue
			}
			// One of the forgeries so far, a new one, another general's value, or nothing.
			options := append(slices.Clone(forgeries[:used+1]), letters[(c.liar+1)%fourSlots], "")
			c.healthy, c.told[slot] = append(c.healthy, slot), pick(a, options)
			used = max(used, slices.Index(forgeries, c.told[slot])+1)
			openings[slot] = p.openings(&c, slot)
		}
		for b := range adversaries {
			var chosen [fourSlots]opening
			for _, slot := range c.healthy {
				chosen[slot] = pick(b, openings[slot])
				c.starts[slot] = chosen[slot].starts[0]
			}
			if !p.allEndWell(&c, chosen) {
				return p.describe(c)
			}
		}
	}
	return finding{}
}

func (p *periods) open(process *whiteBox, c *scenario, slot int, period int64) {
	values := [fourSlots]string(letters)
	values[c.liar] = c.told[slot]
	p.correct(process.Agreement, period)
	process.Hear(period, values[:])
}

func relayOf(process *whiteBox) stabilize.Relay {
	relay := process.Relay(1, nil)
	relay.Values = slices.Clone(relay.Values)
	return relay
}

func (p *periods) openings(c *scenario, slot int) (all []opening) {
	for _, start := range p.starts {
		p.process.load(start)
		p.open(p.process, c, slot, firstPeriod)
		relay := relayOf(p.process)
		at := slices.IndexFunc(all, func(o opening) bool {
			return slices.Equal(o.relay.Cells, relay.Cells) && slices.Equal(o.relay.Values, relay.Values)
		})
		if at < 0 {
			at, all = len(all), append(all, opening{relay: relay})
		}
		all[at].starts = append(all[at].starts, start)
	}
	return all
}

func (p *periods) close(process *whiteBox, c *scenario, slot int, period int64, relays [fourSlots]stabilize.Relay) (e ending) {
	relays[c.liar] = c.lies[slot]
	for sender, relay := range relays {
		process.Copy(1, sender, relay)
	}
	process.Decide(e.decided[:0])
	e.blocked = slices.ContainsFunc(process.generals, func(f progressFields) bool { return *f.finished != period })
	e.unsettled = slices.ContainsFunc(process.generals, func(f progressFields) bool { return *f.decided || *f.published != period })
	return e
}

// allEndWell tries every start and every last lie on each process apart, since
// by then they no longer affect each other. If it reports false, it leaves the
// scenario with a period that goes wrong.
func (p *periods) allEndWell(c *scenario, openings [fourSlots]opening) bool {
	var relays [fourSlots]stabilize.Relay
	for slot, o := range openings {
		relays[slot] = o.relay
	}
	end := func(slot int) ending {
		p.process.load(c.starts[slot])
		p.open(p.process, c, slot, firstPeriod)
		return p.close(p.process, c, slot, firstPeriod, relays)
	}
	// Everyone agrees if each, whatever it is told, agrees with another that is told nothing.
	for i, slot := range c.healthy {
		c.lies = [fourSlots]stabilize.Relay{}
		witness := end(c.healthy[(i+1)%len(c.healthy)])
		lie := stabilize.Relay{Values: slices.Concat(letters[:fourSlots], forgeries), Cells: make([]uint32, fourSlots)}
		for a := range p.search.Adversaries() {
			c.starts[slot], c.lies[slot] = pick(a, openings[slot].starts), c.lie(a, lie)
			if e := end(slot); e.blocked || e.unsettled || !c.valid(e) || e.decided != witness.decided {
				return false
			}
		}
		c.starts[slot] = openings[slot].starts[0]
	}
	return true
}

// lie chooses any relay: none, one with the wrong number of cells, one with too many
// values (all the buffer's), or one with any cells, which reuses the buffer's storage.
func (c *scenario) lie(a *adversary, buffer stabilize.Relay) stabilize.Relay {
	switch a.Choose(4) {
	case 0:
		return stabilize.Relay{}
	case 1:
		return stabilize.Relay{Values: forgeries[:1], Cells: slices.Repeat([]uint32{stabilize.FirstValue}, fourSlots+pick(a, []int{-1, 1}))}
	case 2:
		return stabilize.Relay{Values: buffer.Values, Cells: slices.Repeat([]uint32{stabilize.FirstValue}, fourSlots)}
	}
	// The values are those of the generals, with a forgery for the liar's own.
	relay := stabilize.Relay{Values: slices.Clone(letters[:fourSlots]), Cells: buffer.Cells}
	relay.Values[c.liar] = forgeries[0]
	for general := range relay.Cells {
		own, forged := stabilize.FirstValue+uint32(general), stabilize.FirstValue+uint32(c.liar)
		if general == c.liar {
			relay.Cells[general] = pick(a, []uint32{forged, 0})
		} else {
			relay.Cells[general] = pick(a, []uint32{own, forged, 0, 1, 2, stabilize.FirstValue + fourSlots})
		}
	}
	return relay
}

func (c *scenario) valid(e ending) bool {
	return !slices.ContainsFunc(c.healthy, func(general int) bool { return e.decided[general] != letters[general] })
}

func masksAtFour(s *search) finding {
	return newPeriods(s, (*stabilize.Agreement).Correct).explore()
}

// fromEveryState explores only one period. If that is right and leaves a legal state,
// the next period starts from a state that the same search has covered.
func fromEveryState(sequences []int64, correct func(*stabilize.Agreement, int64) bool) func(*search) finding {
	return func(s *search) finding {
		p, count := newPeriods(s, correct), int64(0)
		// The mildest corruption goes first, for the shortest counterexample.
		for _, generals := range []int{1, fourSlots} {
			p.starts, count = p.corruptions(sequences, generals)
			if got := p.explore(); got.Counterexample != nil {
				return got
			}
		}
		return finding{Summary: fmt.Sprintf("no deadlock and no wrong round, from %s states a process", thousands(count))}
	}
}

// watchedPeriods is how long a period that went wrong is followed, to tell a passing error from a deadlock.
const watchedPeriods = 20

// describe plays a scenario on three real processes together, and then goes on with the
// liar saying the same in every period.
func (p *periods) describe(c scenario) finding {
	var processes [fourSlots]*whiteBox
	for _, slot := range c.healthy {
		processes[slot] = newWhiteBox(fourSlots, 1)
		processes[slot].load(c.starts[slot])
	}
	var lines []string
	wrong, blocked, unsettled := 0, false, false
	for period := int64(firstPeriod); period < firstPeriod+watchedPeriods; period++ {
		relays, endings := p.play(&c, processes, period)
		if period == firstPeriod {
			lines = c.describe(relays, endings)
		}
		right := true
		blocked, unsettled = false, false
		for _, slot := range c.healthy {
			e := endings[slot]
			right = right && c.valid(e) && e.decided == endings[c.healthy[0]].decided
			blocked, unsettled = blocked || e.blocked, unsettled || e.unsettled
		}
		if !right {
			wrong++
		}
	}
	summary := fmt.Sprintf("%d of the next %d rounds wrong", wrong, watchedPeriods)
	switch {
	case blocked:
		summary += ", and still blocked"
	case unsettled:
		summary += ", and still in an illegal state"
	}
	return finding{Summary: summary, Counterexample: lines}
}

func (p *periods) play(c *scenario, processes [fourSlots]*whiteBox, period int64) (relays [fourSlots]stabilize.Relay, endings [fourSlots]ending) {
	for _, slot := range c.healthy {
		p.open(processes[slot], c, slot, period)
		relays[slot] = relayOf(processes[slot])
	}
	for _, slot := range c.healthy {
		endings[slot] = p.close(processes[slot], c, slot, period, relays)
	}
	return relays, endings
}

func (c *scenario) describe(relays [fourSlots]stabilize.Relay, endings [fourSlots]ending) []string {
	var starts, told, relayed, lies, ends grouping
	values := list(c.healthy, func(slot int) string { return replica(slot) + " sends " + letters[slot] })
	for _, slot := range c.healthy {
		starts.add(slot, c.starts[slot].String())
		told.add(slot, valueName(c.told[slot]))
		relayed.add(slot, describeRelay(relays[slot]))
		lies.add(slot, describeRelay(c.lies[slot]))
		ends.add(slot, endings[slot].String())
	}
	return slices.Concat(
		[]string{fmt.Sprintf("Faulty: %s. Period %d begins.", replica(c.liar), firstPeriod)},
		starts.each("At %s: %s."),
		[]string{
			fmt.Sprintf("To all, %s. %s sends %s.", values, replica(c.liar), told.recipients()),
			fmt.Sprintf("Relayed, by general: %s.", strings.Join(relayed.each("%[2]s from %[1]s"), "; ")),
			fmt.Sprintf("%s relays %s.", replica(c.liar), lies.recipients()),
		},
		ends.each("Decided at %s: %s."))
}

func describeRelay(relay stabilize.Relay) string {
	if relay.Cells == nil {
		return "nothing"
	}
	cells := list(relay.Cells, func(cell uint32) string {
		if at := int(cell) - stabilize.FirstValue; at >= 0 && at < len(relay.Values) {
			return relay.Values[at]
		}
		return wordOfCell(cell, nil).String()
	})
	if len(relay.Values) > fourSlots {
		return "[" + cells + "] with too many values"
	}
	return "[" + cells + "]"
}

func (e ending) String() string {
	text := "[" + list(e.decided[:], valueName) + "]"
	switch {
	case e.blocked:
		return text + ", without finishing the period"
	case e.unsettled:
		return text + ", leaving an illegal state"
	default:
		return text
	}
}
