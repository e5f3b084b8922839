package controller

import (
	"crypto/sha256"
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// repair holds the rounds in which replicas agree on each other's reports. They
// run after the command has left.
type repair struct {
	// owed says that the command has left, and this replica's report has yet to.
	owed bool
	// roster and words are this replica's state, encoded, and digest is that of words.
	roster, digest string
	words          []byte

	direct []string // each process's report, as received
	known  []digested
	values []string
}

type digested struct{ digest, report string }

func digestOf(text []byte) string {
	sum := sha256.Sum256(text)
	return string(sum[:])
}

// forget drops the reports of the last period.
func (p *repair) forget() {
	clear(p.direct)
	clear(p.known)
	p.known = p.known[:0]
}

// learn returns a report's digest, and keeps the report.
func (p *repair) learn(report string) string {
	at := slices.IndexFunc(p.known, func(k digested) bool { return k.report == report })
	if at < 0 {
		at, p.known = len(p.known), append(p.known, digested{digestOf(wire.Bytes(report)), report})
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
	p.roster, p.digest = r.roster.Encode(), digestOf(p.words)
	report := wire.Report{Currency: r.currency, Roster: p.roster, Orders: r.newestOrders(), Digest: p.digest}
	if x.uneven {
		report.Loops = string(p.words)
	}
	if !r.last.unsure {
		report.Accusations[spares.Absent] = (r.last.missed | r.inbox.of(r.period-1).omitters()) & r.group.layout.Everyone()
		// A process with other settings is bound to differ, and is no liar.
		report.Accusations[spares.FalseReadings] = x.falseReadings &^ r.last.otherSettings
		report.Accusations[spares.WrongState] = r.last.wrongState &^ r.last.otherSettings
	}
	r.protocol.sendReport(&report)
}

func (r *Replica) isReport(value string) bool {
	var report wire.Report
	return len(value) <= r.group.maxReport() && report.Decode(value)
}

// voices returns the digest of each slot's report, given those of the processes heard.
func (r *Replica) voices(heard spares.Set, reports []string) []string {
	p := &r.repair
	p.values = p.values[:0]
	for slot := range r.group.layout.Slots {
		value := mostly.Absent
		if voice := r.rollCall.Voice(slot, heard); voice >= 0 {
			value = p.learn(reports[voice])
		}
		p.values = append(p.values, value)
	}
	return p.values
}
