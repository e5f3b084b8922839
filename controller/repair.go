package controller

import (
	"math"
	"slices"

	"github.com/ballast-control/ballast/internal/orders"
	"github.com/ballast-control/ballast/internal/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
	"github.com/ballast-control/ballast/stabilize"
)

// repair holds the t+1 rounds in which replicas agree on each other's state and
// adopt the group's. They run after the command has left.
type repair struct {
	direct      []string // each process's report, as received
	values      []string // each slot's report
	relay       wire.Relay
	cells       []uint32
	reports     []wire.Report        // the agreed ones
	accusations []spares.Accusations // by slot
	// repaired says that the group's state was not this replica's.
	repaired bool
	own      []float64 // the control state before that
	changes  []spares.Change
	summary  Summary
}

func newRepair(g *Group) repair {
	return repair{
		direct:      make([]string, g.layout.Processes()),
		values:      make([]string, g.layout.Slots),
		accusations: make([]spares.Accusations, g.layout.Slots),
		own:         make([]float64, g.stateSize),
	}
}

// sendState opens the agreement with this replica's state and its accusations.
func (r *Replica) sendState(newestOrders string) {
	report := wire.Report{Currency: r.currency, Roster: r.roster.Encode(), Orders: newestOrders, Loops: wire.Words(r.loops)}
	if !r.found.unsure {
		report.Accusations[spares.TwoFaced] = r.halted()
	}
	if !r.last.unsure {
		_, complete := r.inbox.of(r.period - 1).senders()
		report.Accusations[spares.Absent] = (r.last.missed | ^complete) & r.group.layout.Everyone()
		report.Accusations[spares.FalseReadings] = r.exchange.falseReadings
		report.Accusations[spares.WrongState] = r.last.wrongState
	}
	m := wire.State{Seats: r.rollCall.Seats(), Report: report.Encode()}
	r.broadcast(m.Encode())
}

func (r *Replica) hearStates(heard spares.Set, bodies []string) {
	p := &r.repair
	clear(p.direct)
	heard = r.decodeAll(heard, func(process int) bool {
		var m wire.State
		var report wire.Report
		if !m.Decode(bodies[process]) || !r.decodeReport(&report, m.Report) {
			return false
		}
		p.direct[process], r.exchange.seats[process] = m.Report, m.Seats
		return true
	})
	r.rollCall.Crowned(r.period, r.exchange.seats, heard)
	p.values = p.values[:0]
	for slot := range r.group.layout.Slots {
		value := mostly.Absent
		if voice := r.rollCall.Voice(slot, heard); voice >= 0 {
			value = p.direct[voice]
		}
		p.values = append(p.values, value)
	}
	r.agreement.Hear(r.period, p.values)
	r.sendRelay(1)
}

func (r *Replica) decodeReport(report *wire.Report, value string) bool {
	return report.Decode(value) && len(report.Loops) <= wire.MaxWordSize*len(r.loops) && len(report.Orders) <= orders.MaxSize
}

func (r *Replica) sendRelay(round int) {
	relay := wire.Relay(r.agreement.Relay(round, r.repair.cells[:0]))
	r.repair.cells = relay.Cells
	r.broadcast(relay.Encode())
}

func (r *Replica) hearRelays(round int, heard spares.Set, bodies []string) {
	relay := &r.repair.relay
	for slot := range r.group.layout.Slots {
		var said stabilize.Relay
		if voice := r.rollCall.Voice(slot, heard); voice >= 0 {
			if r.decodeAll(spares.Set(0).With(voice), func(int) bool { return relay.Decode(bodies[voice]) }) != 0 {
				said = stabilize.Relay(*relay)
			}
		}
		r.agreement.Copy(round, slot, said)
	}
	if r.waiting() {
		r.sendRelay(round + 1)
		return
	}
	r.end(r.adopt())
}

// adopt takes over the group's state, and reports whether a quorum spoke. Every
// healthy process has decided the same reports, and nothing else enters here.
func (r *Replica) adopt() bool {
	p := &r.repair
	p.values, p.reports = r.agreement.Decide(p.values[:0]), p.reports[:0]
	clear(p.accusations)
	for slot, value := range p.values {
		var report wire.Report
		if r.decodeReport(&report, value) {
			p.reports, p.accusations[slot] = append(p.reports, report), report.Accusations
		}
	}
	if len(p.reports) < r.group.layout.Quorum() {
		return false
	}
	r.adoptOrders(p.reports)
	electorate := r.electorate(p.reports)
	roster, rosterVotes := plurality(electorate, func(m *wire.Report) string { return m.Roster })
	loops, loopVotes := plurality(electorate, func(m *wire.Report) string { return m.Loops })
	rosterHeld, loopsHeld := 2*rosterVotes > len(electorate), 2*loopVotes > len(electorate)

	wrong := r.differing(roster, loops)
	p.repaired = wrong.Has(r.self) || !rosterHeld || !loopsHeld
	if rosterHeld && loopsHeld {
		r.found.wrongState = wrong
	}
	if !rosterHeld || !r.roster.Decode(roster) {
		// Records have no median. Liars will show themselves again.
		r.roster.Reset(r.rollCall.Seats())
	}
	if loopsHeld {
		electorate = append(electorate[:0], wire.Report{Loops: loops})
	}
	copy(p.own, r.loops)
	r.adoptMedian(electorate)

	var recorded spares.Set
	p.changes, recorded = r.roster.Advance(p.accusations)
	for process := range r.suspicion {
		if recorded.Has(process) {
			r.suspicion[process] = mostly.Suspicion{}
		}
	}
	r.agreedIn = r.period
	return true
}

// electorate returns the reports whose state counts: the most current ones, if
// liars cannot carry them. So processes that have just started do not outvote
// those that were running. It reorders its argument.
func (r *Replica) electorate(reports []wire.Report) []wire.Report {
	t := r.group.layout.Tolerate
	slices.SortStableFunc(reports, func(a, b wire.Report) int { return int(b.Currency) - int(a.Currency) })
	for end := 1; end < len(reports); end++ {
		if reports[end].Currency == reports[end-1].Currency {
			continue
		}
		if _, votes := plurality(reports[:end], func(m *wire.Report) string { return m.Loops }); end > 2*t || votes > t {
			return reports[:end]
		}
	}
	return reports
}

// plurality returns the commonest value of a field, the earliest among equals.
func plurality(reports []wire.Report, field func(*wire.Report) string) (winner string, votes int) {
	for i := 0; i < len(reports)-votes; i++ {
		value, same := field(&reports[i]), 0
		for j := i; j < len(reports); j++ {
			if field(&reports[j]) == value {
				same++
			}
		}
		if same > votes {
			winner, votes = value, same
		}
	}
	return winner, votes
}

// differing returns the processes that told this replica of another state.
func (r *Replica) differing(roster, loops string) spares.Set {
	var wrong spares.Set
	for process, value := range r.repair.direct {
		var report wire.Report
		if report.Decode(value) && (report.Roster != roster || report.Loops != loops) {
			wrong = wrong.With(process)
		}
	}
	return wrong
}

// adoptMedian takes the median of each word, which lies within the healthy
// ones. It uses up the reports.
func (r *Replica) adoptMedian(reports []wire.Report) {
	var buffer [MaxSlots]float64
	for i := range r.loops {
		words := buffer[:0]
		for j := range reports {
			var word float64
			word, reports[j].Loops = wire.NextWord(reports[j].Loops)
			words = append(words, finiteOrZero(word))
		}
		if len(words) > 1 {
			slices.Sort(words)
		}
		r.loops[i] = words[(len(words)-1)/2]
	}
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func finiteOrZero(x float64) float64 {
	if finite(x) {
		return x
	}
	return 0
}

// adoptOrders takes the latest authentic operator's record that any slot has.
// Of two with one revision it takes the commoner, which is the one in force.
func (r *Replica) adoptOrders(reports []wire.Report) {
	holders := func(signed string) (count int) {
		for i := range reports {
			if reports[i].Orders == signed {
				count++
			}
		}
		return count
	}
	if holders(r.orders) == len(reports) {
		return
	}
	best, revision := "", int64(0)
	for i := range reports {
		signed := reports[i].Orders
		if signed == best {
			continue
		}
		record, err := orders.Open(signed, r.group.config.OperatorKey)
		if err == nil && (record.Revision > revision || record.Revision == revision && holders(signed) > holders(best)) {
			best, revision = signed, record.Revision
		}
	}
	r.orders = best
}
