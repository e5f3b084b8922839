package controller

import (
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Sighting is an observation: what one replica saw one process do in a period. It is for naming
// faults, and no decision of the protocol rests on it.
type Sighting struct {
	// Missing and Late have a bit for each round whose message never came, or came
	// after its deadline.
	Missing, Late uint8 `json:",omitempty"`
	// Silent says that nothing came for this period, and OffClock that something
	// came for a far one in its place.
	Silent, OffClock bool `json:",omitempty"`
	// Wrong is a reading that the sensor did not send, or a message that made no sense.
	Wrong bool `json:",omitempty"`
	// Stray is a second, different message in a round.
	Stray bool `json:",omitempty"`
	// Said is a checksum of its first message, or zero.
	Said uint32 `json:",omitempty"`
}

// Sightings appends what the replica saw of each process in the period before the
// one that has just ended, whose late messages have now had time to come. It
// appends nothing if the replica was itself late or corrupted.
func (r *Replica) Sightings(into []Sighting) []Sighting {
	falsifiers, sure := r.agreement.Falsifiers()
	box := r.rounds.PeekLastMail()
	if !sure || box == nil {
		return into
	}
	wrong, senders := box.Garbled|falsifiers, box.Senders()
	for process := range r.group.ids {
		s := Sighting{Silent: !senders.Has(process), Wrong: wrong.Has(process), Stray: box.Stray.Has(process)}
		s.OffClock = s.Silent && box.OffClock.Has(process)
		for round, absent := range box.Absent {
			s.Missing |= bit(absent&^box.Heard[round], process, round)
			s.Late |= bit(absent&box.Late[round], process, round)
		}
		if box.Heard[0].Has(process) {
			s.Said = wire.Checksum(box.Bodies[0][process]) | 1
		}
		into = append(into, s)
	}
	return into
}

// ClockOffsets returns how far the wall clock of each process heard lately, this
// one's too, is ahead of the group's time as this replica keeps it.
func (r *Replica) ClockOffsets(now time.Time) map[int]time.Duration {
	return r.rounds.Clock.Offsets(now)
}

func bit(set spares.Set, process, round int) uint8 { return uint8(set>>process&1) << round }
