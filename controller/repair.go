package controller

import (
	"crypto/sha256"
	"slices"

	"github.com/ballast-control/ballast/internal/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
	"github.com/ballast-control/ballast/stabilize"
)

// repair holds the t+1 rounds in which replicas agree on each other's reports.
// They run after the command has left.
//
// What is agreed on is each report's digest. The reports themselves travel only
// from their authors and in the first relay, so liars cannot swell later frames.
// That is enough: a digest can win only if a healthy relayer has passed its
// report to everyone.
type repair struct {
	// owed says that the command has left, and this replica's report has yet to.
	owed bool
	// digest is that of this replica's control state, and words its encoding.
	digest string
	words  []byte

	direct []string // each process's report, as received
	known  []digested
	values []string
	relay  wire.Relay
	cells  []uint32
}

type digested struct{ digest, report string }

func digestOf(text string) string {
	sum := sha256.Sum256(wire.Bytes(text))
	return string(sum[:])
}

// learn returns a report's digest, and keeps the report.
func (p *repair) learn(report string) string {
	at := slices.IndexFunc(p.known, func(k digested) bool { return k.report == report })
	if at < 0 {
		at, p.known = len(p.known), append(p.known, digested{digestOf(report), report})
	}
	return p.known[at].digest
}

func (p *repair) recall(digest string) string {
	if at := slices.IndexFunc(p.known, func(k digested) bool { return k.digest == digest }); at >= 0 {
		return p.known[at].report
	}
	return mostly.Absent
}

// sendState opens the agreement with this replica's state and its accusations.
// The control state goes by its digest alone, unless there is a sign that some
// process has another.
func (r *Replica) sendState() {
	p, x := &r.repair, &r.exchange
	p.owed, p.words = false, wire.AppendWords(p.words[:0], r.loops)
	sum := sha256.Sum256(p.words)
	p.digest = string(sum[:])
	report := wire.Report{Currency: r.currency, Roster: r.roster.Encode(), Orders: r.newestOrders(), Digest: p.digest}
	if x.uneven {
		report.Loops = string(p.words)
	}
	if !r.found.unsure {
		report.Accusations[spares.TwoFaced] = r.halted()
	}
	if !r.last.unsure {
		_, complete := r.inbox.of(r.period - 1).senders()
		report.Accusations[spares.Absent] = (r.last.missed | ^complete) & r.group.layout.Everyone()
		// A process with other settings is bound to differ, and is no liar.
		report.Accusations[spares.FalseReadings] = x.falseReadings &^ r.last.otherSettings
		report.Accusations[spares.WrongState] = r.last.wrongState &^ r.last.otherSettings
	}
	m := wire.State{Seats: r.rollCall.Seats(), Report: report.Encode()}
	r.broadcast(m.Encode())
}

func (r *Replica) hearStates(heard spares.Set, bodies []string) {
	p := &r.repair
	clear(p.direct)
	heard = r.decodeAll(heard, func(process int) bool {
		var m wire.State
		if !m.Decode(bodies[process]) || !r.isReport(m.Report) {
			return false
		}
		p.direct[process], r.exchange.seats[process] = m.Report, m.Seats
		return true
	})
	r.rollCall.Crowned(r.period, r.exchange.seats, heard)
	clear(p.known)
	p.values, p.known = p.values[:0], p.known[:0]
	for slot := range r.group.layout.Slots {
		value := mostly.Absent
		if voice := r.rollCall.Voice(slot, heard); voice >= 0 {
			value = p.learn(p.direct[voice])
		}
		p.values = append(p.values, value)
	}
	r.agreement.Hear(r.period, p.values)
	r.sendRelay(1)
}

func (r *Replica) isReport(value string) bool {
	var report wire.Report
	return len(value) <= r.group.maxReport() && report.Decode(value)
}

func (r *Replica) sendRelay(round int) {
	p := &r.repair
	relay := wire.Relay(r.agreement.Relay(round, p.cells[:0]))
	if p.cells = relay.Cells; round == 1 {
		p.values = p.values[:0]
		for _, digest := range relay.Values {
			p.values = append(p.values, p.recall(digest))
		}
		relay.Values = p.values
	}
	r.broadcast(relay.Encode())
}

func (r *Replica) hearRelays(round int, heard spares.Set, bodies []string) {
	for slot := range r.group.layout.Slots {
		var said stabilize.Relay
		if voice := r.rollCall.Voice(slot, heard); voice >= 0 {
			if r.decodeAll(spares.Set(0).With(voice), func(int) bool { return r.decodeRelay(round, bodies[voice]) }) != 0 {
				said = stabilize.Relay(r.repair.relay)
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

// decodeRelay leaves a relay of digests in repair.relay.
func (r *Replica) decodeRelay(round int, body string) bool {
	relay := &r.repair.relay
	if !relay.Decode(body) || (round == 1 && len(relay.Values) > r.group.layout.Slots) {
		return false
	}
	for i, value := range relay.Values {
		if round == 1 && r.isReport(value) {
			relay.Values[i] = r.repair.learn(value)
		} else if round == 1 || len(value) != sha256.Size {
			return false
		}
	}
	return true
}
