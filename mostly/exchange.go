package mostly

import "math/bits"

// Set is a set of process numbers, or of slot numbers.
type Set uint64

// Has reports whether i is in the set.
func (s Set) Has(i int) bool { return s>>uint(i)&1 != 0 }

// With returns the set with i added.
func (s Set) With(i int) Set { return s | 1<<uint(i) }

// Len is the number of members.
func (s Set) Len() int { return bits.OnesCount64(uint64(s)) }

// Exchange is one process's part in the two rounds, with every process as a sender.
// A slot may have several processes, such as a primary and its spares.
//
// In each period the caller sends its value. It passes what arrived to Echo, and sends
// the result. It passes one relayer's echoes from each slot to Judge, and selects each
// sender's value from the same echoes. Only the suspicions outlast a period.
type Exchange struct {
	group     Group       `state:"fixed"`
	slotOf    []int       `state:"fixed"`
	self      int         `state:"fixed"`
	weight    uint8       `state:"fixed"`
	heard     []string    // by process
	suspicion []Suspicion // by process
}

// Echoes is what one relayer says in the second round, about all senders.
type Echoes struct {
	// Slot is the relayer's.
	Slot int
	// Halted are the processes that it has disconnected.
	Halted Set
	// Heard is the value that it got from each process, or Absent.
	Heard []string
}

// NewExchange returns the part of process self, given each process's slot.
func NewExchange(g Group, slotOf []int, self int) *Exchange {
	return &Exchange{group: g, slotOf: slotOf, self: self, weight: 1, heard: make([]string, len(slotOf)), suspicion: make([]Suspicion, len(slotOf))}
}

// ForgiveWithin has suspicions expire sooner, for a group whose periods are so long that
// [ForgivePeriods] of them would be hours. It takes the number to use in its place. That is
// at least ten, since suspicions by different replicas must overlap for a liar to be cut off.
func (x *Exchange) ForgiveWithin(periods int) {
	periods = min(max(periods, briefPeriods), ForgivePeriods)
	x.weight = uint8((ForgivePeriods + periods - 1) / periods)
}

// Echo takes the value heard from each process, and returns what to send in the
// second round, which is valid until the next call. Active is as for Halted.
func (x *Exchange) Echo(heard []string, active Set) Echoes {
	copy(x.heard, heard)
	echoes := Echoes{Slot: x.slotOf[x.self], Halted: x.Halted(active), Heard: x.heard}
	if x.group.Tolerate == 1 {
		// The vote is exact without halts, and a lone one would let a faulty relayer split it.
		echoes.Halted = 0
	}
	return echoes
}

// Judge compares what this process heard with the relayers' echoes, and updates its
// suspicion of every sender. A caller that was itself late should skip it.
func (x *Exchange) Judge(relayers []Echoes) {
	var buffer [64]Echo
	for sender, slot := range x.slotOf {
		echoes := buffer[:0]
		for _, relayer := range relayers {
			if relayer.Slot != slot {
				echoes = append(echoes, Echo{Halt: relayer.Halted.Has(sender), Value: relayer.Heard[sender]})
			}
		}
		x.suspicion[sender] = x.group.judge(x.suspicion[sender], x.heard[sender], echoes, x.weight)
	}
}

// Halted returns the senders that this process has disconnected. More than t of the
// active processes cannot all be faulty, so suspecting that many clears every suspicion.
func (x *Exchange) Halted(active Set) (halted Set) {
	x.suspicion[x.self] = Suspicion{}
	for sender, suspicion := range x.suspicion {
		if suspicion.Halted() {
			halted = halted.With(sender)
		}
	}
	if (halted & active).Len() > x.group.Tolerate {
		clear(x.suspicion)
		return 0
	}
	return halted
}

// Forgive clears the suspicions of some senders.
func (x *Exchange) Forgive(senders Set) {
	for sender := range x.suspicion {
		if senders.Has(sender) {
			x.suspicion[sender] = Suspicion{}
		}
	}
}
