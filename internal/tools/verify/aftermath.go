package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/stabilize"
)

// watchedPeriods is how long a period that went wrong is followed, to tell a slip from a deadlock.
const watchedPeriods = 20

// tell plays a scene on three real processes together, and then goes on with the
// liar saying the same in every period.
func (p *periods) tell(c scene) Finding {
	var processes [fourSlots]*insides
	for _, slot := range c.healthy {
		processes[slot] = newInsides(fourSlots, 1)
		processes[slot].load(c.starts[slot])
	}
	var lines []string
	wrong, blocked, unsettled := 0, false, false
	for period := int64(firstPeriod); period < firstPeriod+watchedPeriods; period++ {
		relays, endings := p.play(&c, processes, period)
		if period == firstPeriod {
			lines = c.tell(relays, endings)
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
	return Finding{Summary: summary, Counterexample: lines}
}

func (p *periods) play(c *scene, processes [fourSlots]*insides, period int64) (relays [fourSlots]stabilize.Relay, endings [fourSlots]ending) {
	for _, slot := range c.healthy {
		p.open(processes[slot], c, slot, period)
		relays[slot] = relayOf(processes[slot])
	}
	for _, slot := range c.healthy {
		endings[slot] = p.close(processes[slot], c, slot, period, relays)
	}
	return relays, endings
}

func (c *scene) tell(relays [fourSlots]stabilize.Relay, endings [fourSlots]ending) []string {
	var starts, told, relayed, lies, ends gathering
	var values []string
	for _, slot := range c.healthy {
		values = append(values, replica(slot)+" sends "+letters[slot])
		starts.add(slot, c.starts[slot].String())
		told.add(slot, spoken(c.told[slot]))
		relayed.add(slot, tellRelay(relays[slot]))
		lies.add(slot, tellRelay(c.lies[slot]))
		ends.add(slot, endings[slot].String())
	}
	return slices.Concat(
		[]string{fmt.Sprintf("Faulty: %s. Period %d begins.", replica(c.liar), firstPeriod)},
		starts.each("At %s: %s."),
		[]string{
			fmt.Sprintf("To all, %s. %s sends %s.", strings.Join(values, ", "), replica(c.liar), told.recipients()),
			fmt.Sprintf("Relayed, by general: %s.", strings.Join(relayed.each("%[2]s from %[1]s"), "; ")),
			fmt.Sprintf("%s relays %s.", replica(c.liar), lies.recipients()),
		},
		ends.each("Decided at %s: %s."))
}

func tellRelay(relay stabilize.Relay) string {
	if relay.Cells == nil {
		return "nothing"
	}
	cells := make([]string, len(relay.Cells))
	for i, cell := range relay.Cells {
		if at := int(cell) - stabilize.FirstValue; at >= 0 && at < len(relay.Values) {
			cells[i] = relay.Values[at]
		} else {
			cells[i] = wordOfCell(cell, nil).String()
		}
	}
	if len(relay.Values) > fourSlots {
		return fmt.Sprintf("[%s] with too many values", strings.Join(cells, ", "))
	}
	return "[" + strings.Join(cells, ", ") + "]"
}

func (e ending) String() string {
	var values []string
	for _, value := range e.decided {
		values = append(values, spoken(value))
	}
	text := "[" + strings.Join(values, ", ") + "]"
	switch {
	case e.blocked:
		return text + ", without finishing the period"
	case e.unsettled:
		return text + ", leaving an illegal state"
	default:
		return text
	}
}
