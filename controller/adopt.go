package controller

import (
	"math"
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// adoption holds what a replica makes of the agreed reports.
type adoption struct {
	reports     []wire.Report
	accusations []spares.Accusations // by slot
	changes     []spares.Change
	// repaired says that the group's state was not this replica's, and deviation by how much.
	repaired  bool
	deviation float64
	loops     []float64 // the state being taken over
}

// outcome is how far a period got.
type outcome uint8

const (
	// abandoned had no quorum to the end.
	abandoned outcome = iota
	// decided advanced the roster, but left this replica without the group's control state.
	decided
	agreed
)

// adopt takes over the group's state, given the digest of each slot's report. Every
// healthy process has decided the same reports, so all come to the same. If there
// is an amend, it may change the accusations before they count.
func (r *Replica) adopt(digests []string, amend func([]spares.Accusations)) outcome {
	a, p := &r.adoption, &r.repair
	a.reports = a.reports[:0]
	clear(a.accusations)
	for slot, digest := range digests {
		var report wire.Report
		if report.Decode(p.recall(digest)) {
			a.reports, a.accusations[slot] = append(a.reports, report), report.Accusations
		}
	}
	if len(a.reports) < r.group.layout.Quorum() {
		return abandoned
	}
	r.adoptOrders(a.reports)
	silent := r.group.layout.Slots - len(a.reports)
	electorate := electorate(a.reports, r.group.liars(silent))
	roster, rosterVotes := plurality(electorate, func(m *wire.Report) string { return m.Roster })
	digest, loopVotes := plurality(electorate, func(m *wire.Report) string { return m.Digest })
	rosterHeld, loopsHeld := 2*rosterVotes > len(electorate), 2*loopVotes > len(electorate)

	a.repaired, a.deviation = roster != p.roster || digest != p.digest || !rosterHeld || !loopsHeld, 0
	if rosterHeld && loopsHeld {
		r.found.wrongState = r.differing(roster, digest)
	}
	if !rosterHeld || !r.roster.Decode(roster) {
		// Records have no median. Liars will show themselves again.
		r.roster.Reset(r.rollCall.Seats())
	}
	if amend != nil {
		amend(a.accusations)
	}
	r.advanceRoster()
	if loopsHeld && (digest == p.digest || r.adoptMajority(digest)) || !loopsHeld && r.adoptMedian(electorate, silent) {
		return agreed
	}
	return decided
}

func (r *Replica) advanceRoster() {
	var recorded spares.Set
	r.adoption.changes, recorded = r.roster.Advance(r.adoption.accusations)
	// The group never hears a spare's suspicions, so nothing else would clear them.
	seated := r.roster.Holders().Has(r.self)
	for process := range r.suspicion {
		if recorded.Has(process) || !seated {
			r.suspicion[process] = mostly.Suspicion{}
		}
	}
}

// electorate returns the reports whose state counts: the most current ones, if
// liars cannot carry them. So processes that have just started do not outvote
// those that were running. It reorders its argument.
func electorate(reports []wire.Report, liars int) []wire.Report {
	slices.SortStableFunc(reports, func(a, b wire.Report) int { return int(b.Currency) - int(a.Currency) })
	for end := 1; end < len(reports); end++ {
		if reports[end].Currency == reports[end-1].Currency {
			continue
		}
		if _, votes := plurality(reports[:end], func(m *wire.Report) string { return m.Digest }); end > 2*liars || votes > liars {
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
func (r *Replica) differing(roster, digest string) spares.Set {
	var wrong spares.Set
	for process, value := range r.repair.direct {
		var report wire.Report
		if report.Decode(value) && (report.Roster != roster || report.Digest != digest) {
			wrong = wrong.With(process)
		}
	}
	return wrong
}

// adoptMajority takes the state with that digest from whoever sent it. If nobody
// did, this replica is behind, which has everyone send it in the next period.
func (r *Replica) adoptMajority(digest string) bool {
	for _, k := range r.repair.known {
		var report wire.Report
		if report.Decode(k.report) && report.Digest == digest && report.Loops != "" && digestOf(wire.Bytes(report.Loops)) == digest {
			r.take([]wire.Report{report})
			return true
		}
	}
	return false
}

// adoptMedian needs so many states that their median lies within the healthy ones.
// A slot that leaves its state out, when states differ, is as faulty as a silent one.
func (r *Replica) adoptMedian(electorate []wire.Report, silent int) bool {
	whole := slices.DeleteFunc(electorate, func(m wire.Report) bool { return m.Loops == "" })
	if len(whole) <= 2*r.group.liars(silent+len(electorate)-len(whole)) {
		return false
	}
	r.take(whole)
	return true
}

// take replaces the control state with the median of each word. It uses up the reports.
func (r *Replica) take(reports []wire.Report) {
	a := &r.adoption
	var buffer [MaxSlots]float64
	for i := range a.loops {
		words := buffer[:0]
		for j := range reports {
			var word float64
			word, reports[j].Loops = wire.NextWord(reports[j].Loops)
			words = append(words, finiteOrZero(word))
		}
		slices.Sort(words)
		a.loops[i] = words[(len(words)-1)/2]
	}
	for i := range r.group.loops {
		l := &r.group.loops[i]
		own, taken := l.state(r.loops), l.state(a.loops)
		for word := range l.measured.firstWord {
			if word == wordOutput || word >= loopWords {
				a.deviation = max(a.deviation, min(math.Abs(finiteOrZero(own[word])-taken[word])/(l.Output.Max-l.Output.Min), 1))
			}
		}
	}
	r.loops, a.loops = a.loops, r.loops
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func finiteOrZero(x float64) float64 {
	if finite(x) {
		return x
	}
	return 0
}
