package wire

import (
	"encoding/binary"
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/spares"
)

// Notes is the body of every round under a fault model other than the default:
// what the sender has to say about all generals.
type Notes struct {
	// Leads is as in Readings, and is given in a period's first round.
	Leads string
	// Last says that the sender will say no more in this agreement.
	Last  bool
	Notes []broadcast.Note
}

// Encode returns the body. A value that is already in it is given by its place.
func (m *Notes) Encode() string {
	b := append(appendString(make([]byte, 0, 512), m.Leads), 0)
	if m.Last {
		b[len(b)-1] = 1
	}
	b = binary.AppendUvarint(b, uint64(len(m.Notes)))
	for i, note := range m.Notes {
		earlier := slices.IndexFunc(m.Notes[:i], func(other broadcast.Note) bool { return other.Value == note.Value })
		for _, number := range [...]int{note.General, int(note.Word), note.Step, note.To, len(note.Signatures), earlier + 1} {
			b = binary.AppendUvarint(b, uint64(number))
		}
		if earlier < 0 {
			b = appendString(b, note.Value)
		}
		for _, signature := range note.Signatures {
			b = appendString(binary.AppendUvarint(b, uint64(signature.By)), signature.Proof)
		}
	}
	return frozen(b)
}

// Decode reads a body of at most so many notes. Every number in one is below spares.MaxProcesses.
func (m *Notes) Decode(body string, most int) bool {
	r := reader{rest: body}
	m.Leads, m.Last, m.Notes = r.text(), r.below(2) == 1, m.Notes[:0]
	for i := range r.below(most + 1) {
		note := broadcast.Note{
			General: r.below(spares.MaxProcesses), Word: broadcast.Word(r.below(int(broadcast.Undecided) + 1)),
			Step: r.below(spares.MaxProcesses), To: r.below(spares.MaxProcesses),
		}
		note.Signatures = make([]broadcast.Signature, r.below(spares.MaxProcesses))
		if earlier := r.below(i + 1); earlier == 0 {
			note.Value = r.text()
		} else {
			note.Value = m.Notes[earlier-1].Value
		}
		for j := range note.Signatures {
			note.Signatures[j] = broadcast.Signature{By: r.below(spares.MaxProcesses), Proof: r.text()}
		}
		m.Notes = append(m.Notes, note)
	}
	return r.whole()
}
