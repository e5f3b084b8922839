package stabilize

import (
	"cmp"
	"iter"
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// Snapshot is one process's replicated state, as it puts it to the agreement.
type Snapshot struct {
	// Freshness is higher for a state that was agreed more recently.
	Freshness uint8
	// Roster is the part of the state that cannot be averaged. It is opaque here.
	Roster string
	// Words is the rest, a vector of numbers in encoded form, and Digest its SHA-256.
	// Words is left out while there is no sign that any process lacks it.
	Digest, Words string
}

// Repair is one process's part in the repair of replicated state. In each period the
// caller puts its Snapshot to an agreement, and passes the agreed snapshots to Decide.
// Every healthy process passes the same ones, so all carry on from the same state.
type Repair struct {
	slots int                  `state:"fixed"`
	liars func(silent int) int `state:"fixed"`
	// dated are the words that the next one dates, in order.
	dated []int `state:"fixed"`
	// roster and digest are from this process's last snapshot.
	roster, digest string
	// repaired says that the group's state was not this process's, the last time.
	repaired bool
	encoded  []byte
	taken    []float64
}

// Verdict says which state to carry on from.
type Verdict struct {
	// Roster is the majority's, or "" if there is none.
	Roster string
	// Digest is that of the majority's vector, or "" unless the roster has a majority too.
	Digest string
	// Words is the vector to take over, valid until the next call. It is nil if the
	// process has the right one already, or if Behind says that it could not be had.
	Words  []float64
	Behind bool
	// Repaired says that the process's own state has to give way.
	Repaired bool
}

// NewRepair returns the repair for a group of slots, and a vector of so many words. Liars
// gives how many of the slots that were heard may be lying, when so many were silent.
func NewRepair(slots, words int, liars func(silent int) int) *Repair {
	return &Repair{slots: slots, liars: liars, taken: make([]float64, words)}
}

// Date names, in order, the words that are each followed by their date, such as a reading by
// its period. A median of old and new states then makes no value look newer than it is.
func (r *Repair) Date(words []int) { r.dated = words }

// Snapshot describes this process's state. It includes the vector itself only if the
// caller has seen a sign that states differ, or if the last period needed a repair.
func (r *Repair) Snapshot(freshness uint8, roster string, words []float64, differing bool) Snapshot {
	r.encoded = wire.AppendWords(r.encoded[:0], words)
	r.roster, r.digest = roster, digestOf(r.encoded)
	s := Snapshot{Freshness: freshness, Roster: roster, Digest: r.digest}
	if differing || r.repaired {
		s.Words = string(r.encoded)
	}
	return s
}

// Decide takes the agreed snapshots of a quorum of slots, which it reorders and
// overwrites. The state is the majority's or, lacking one, the median of each word.
// Seen are all snapshots that arrived: the majority's vector may be in any of them.
func (r *Repair) Decide(agreed []Snapshot, seen iter.Seq[Snapshot]) (v Verdict) {
	silent := r.slots - len(agreed)
	voters := electorate(agreed, r.liars(silent))
	roster, rosterVotes := plurality(voters, func(s *Snapshot) string { return s.Roster })
	digest, wordVotes := plurality(voters, func(s *Snapshot) string { return s.Digest })
	// A majority that is staler than some healthy process, such as one of blank states, does not win outright.
	upToDate := slices.ContainsFunc(freshest(voters, r.liars(silent)), func(s Snapshot) bool { return s.Digest == digest })
	rosterWins, wordsWin := 2*rosterVotes > len(voters), 2*wordVotes > len(voters) && upToDate
	if rosterWins {
		if v.Roster = roster; wordsWin {
			v.Digest = digest
		}
	}
	r.repaired = roster != r.roster || digest != r.digest || !rosterWins || !wordsWin
	switch v.Repaired = r.repaired; {
	case !wordsWin:
		v.Words = r.median(voters, agreed[len(voters):], silent)
	case digest != r.digest:
		v.Words = r.find(digest, seen)
	default:
		return v
	}
	v.Behind = v.Words == nil
	return v
}

// electorate returns the snapshots that count: the freshest ones, provided that liars
// cannot decide the vote among them. So processes that have just started do not
// outvote those that were running.
func electorate(all []Snapshot, liars int) []Snapshot {
	slices.SortStableFunc(all, func(a, b Snapshot) int { return cmp.Compare(b.Freshness, a.Freshness) })
	for end := 1; end < len(all); end++ {
		if all[end].Freshness == all[end-1].Freshness {
			continue
		}
		if _, votes := plurality(all[:end], func(s *Snapshot) string { return s.Digest }); end > 2*liars || votes > liars {
			return all[:end]
		}
	}
	return all
}

// plurality returns the commonest value of a field, the earliest among equals.
func plurality(all []Snapshot, field func(*Snapshot) string) (winner string, votes int) {
	for i := 0; i < len(all)-votes; i++ {
		value, same := field(&all[i]), 0
		for j := i; j < len(all); j++ {
			if field(&all[j]) == value {
				same++
			}
		}
		if same > votes {
			winner, votes = value, same
		}
	}
	return winner, votes
}

// find returns the vector with a digest from whoever sent it. If nobody did, this
// process falls behind, which makes everyone send the vector in the next period.
func (r *Repair) find(digest string, seen iter.Seq[Snapshot]) []float64 {
	for s := range seen {
		if s.Digest == digest && s.Words != "" && digestOf(wire.Bytes(s.Words)) == digest {
			return r.take([]Snapshot{s}, nil, 0)
		}
	}
	return nil
}
