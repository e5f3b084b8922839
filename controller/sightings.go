package controller

import (
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Sighting is what one replica saw one process do in a period. It is for naming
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
	box := r.inbox.peek(r.period - 1)
	if r.last.unsure || box == nil {
		return into
	}
	wrong, senders := box.garbled|r.exchange.falseReadings&^r.last.otherSettings, box.senders()
	for process := range r.suspicion {
		s := Sighting{Silent: !senders.Has(process), Wrong: wrong.Has(process), Stray: box.stray.Has(process)}
		s.OffClock = s.Silent && box.offClock.Has(process)
		for round, absent := range box.absent {
			s.Missing |= bit(absent&^box.heard[round], process, round)
			s.Late |= bit(absent&box.late[round], process, round)
		}
		if box.heard[0].Has(process) {
			s.Said = wire.Checksum(box.bodies[0][process]) | 1
		}
		into = append(into, s)
	}
	return into
}

// noteArrival tells a late message from one that merely was not waited for.
func (r *Replica) noteArrival(now time.Time, m Message) {
	if box, round := r.inbox.peek(m.Period), int(m.Kind); box != nil && round < len(box.late) && now.After(r.clock.when(m.Period, r.group.deadlines[round])) {
		box.late[round] = box.late[round].With(m.From)
	}
}

func bit(set spares.Set, process, round int) uint8 { return uint8(set>>process&1) << round }
