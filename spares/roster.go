package spares

import (
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/seal"
)

// Offence is a reason to take a process off the roster.
type Offence uint8

// The offences. An [Accusations] value is indexed by them.
const (
	// None is the record of a process in good standing.
	None Offence = iota
	// TwoFaced is equivocation: telling different peers different things, or reaching only some.
	TwoFaced
	// Absent is missing a round.
	Absent
	// FalseReadings is reporting a reading that the sensor did not send.
	FalseReadings
	// WrongState is computing another control state than the group.
	WrongState
	offences
)

// Accusations holds, for each offence, the processes that one replica blames.
type Accusations [offences]Set

// Standing is the roster's record of one process.
type Standing struct {
	// Out is why the process is off the roster, or None.
	Out Offence
	// Missing says that the group missed it in the last period.
	Missing bool
	// Relapses counts the times that it was cut off, less those forgiven.
	Relapses uint8
	// Demerits grow with each offence and drain in clean periods.
	Demerits uint16
	// WaitPeriods is the clean periods left until it returns or, if it is in
	// good standing, until one relapse is forgiven.
	WaitPeriods uint16
	// Upheld is the heaviest offence held against it in the last period. Only
	// [Rules.Lenient] keeps it.
	Upheld Offence `json:",omitempty"`
}

// Suspected reports whether the process is half-way to being cut off.
func (s Standing) Suspected() bool { return s.Demerits >= demeritLimit/2 }

// Roster says who fills each slot. It changes only in [Roster.Advance], as a
// function of agreed input, so replicas that start alike stay alike.
type Roster struct {
	layout     *Layout `state:"fixed"`
	rules      Rules   `state:"fixed"`
	membership []byte
	standings  []Standing
	// caught are the processes that have been caught equivocating. quarantined holds the last t
	// slots whose active replica was, latest first, each as its number plus one.
	caught      Set
	quarantined []byte
	// age counts a new roster's periods, up to Rules.GatheringPeriods.
	age uint8
}

// NewRoster returns a roster with every primary active and everyone in good standing.
func NewRoster(layout *Layout, rules Rules) *Roster {
	return &Roster{
		layout:      layout,
		rules:       rules,
		membership:  make([]byte, layout.Slots),
		standings:   make([]Standing, layout.Processes()),
		quarantined: make([]byte, layout.Tolerate),
	}
}

// Reset forgets every record, and takes the given membership.
func (r *Roster) Reset(membership Seats) {
	copy(r.membership, membership)
	clear(r.standings)
	clear(r.quarantined)
	r.caught, r.age = 0, 0
	r.Correct()
}

// Seats returns the membership. An active replica that is cut off stays in it until
// another incarnation can take over, and the slot is vacant meanwhile.
func (r *Roster) Seats() Seats { return Seats(r.membership) }

// Standing returns the record of a process.
func (r *Roster) Standing(process int) Standing { return r.standings[process] }

func (r *Roster) member(slot int) int { return r.layout.incarnation(slot, int(r.membership[slot])) }

// Holders returns each slot's active replica, even one that is cut off.
func (r *Roster) Holders() Set { return r.members(func(Standing) bool { return true }) }

// Active returns the active replicas that are in good standing.
func (r *Roster) Active() Set { return r.members(func(s Standing) bool { return s.Out == None }) }

// Voting returns the active replicas whose readings and commands count: those in good standing,
// and those that [Rules.Lenient] adds.
func (r *Roster) Voting() Set {
	return r.members(func(s Standing) bool { return s.Out == None || (r.rules.Lenient && s.Upheld == None) })
}

func (r *Roster) members(with func(Standing) bool) (members Set) {
	for slot := range r.membership {
		if member := r.member(slot); with(r.standings[member]) {
			members = members.With(member)
		}
	}
	return members
}

// LineUp appends a slot's processes in good standing, in the order in which
// they would fill it. Counting round from the active replica puts a repaired
// primary behind the spares.
func (r *Roster) LineUp(into []int, slot int) []int {
	for step := range r.layout.incarnations(slot) {
		if process := r.layout.incarnation(slot, int(r.membership[slot])+step); r.standings[process].Out == None {
			into = append(into, process)
		}
	}
	return into
}

// Doubted reports whether a process is quarantined: it was caught equivocating, and its slot
// is one of the last t whose active replica was.
//
// Probation has a cap, so a patient liar always gets back in, and could cause
// new disagreements each time. The caller prevents that by doing without a
// quarantined process's readings where it can. The list holds only t, so real liars
// displace any healthy slot that a corruption put on it. Faulty spares displace none.
func (r *Roster) Doubted(process int) bool {
	return r.caught.Has(process) && slices.Contains(r.quarantined, byte(r.layout.SlotOf(process)+1))
}

// Correct brings every variable into its legal range, and reports whether one was outside.
func (r *Roster) Correct() (corrected bool) {
	for slot, incarnation := range r.membership {
		if int(incarnation) >= r.layout.incarnations(slot) {
			r.membership[slot], corrected = 0, true
		}
	}
	for process, s := range r.standings {
		if s.Out >= offences || s.Relapses > r.rules.mostRelapses() || s.Demerits >= demeritLimit ||
			int(s.WaitPeriods) > r.rules.LongestProbationPeriods || s.Upheld >= offences || (s.Upheld != None && !r.rules.Lenient) {
			r.standings[process], corrected = Standing{}, true
		}
	}
	if r.caught&^r.layout.Everyone() != 0 {
		r.caught, corrected = 0, true
	}
	for i, entry := range r.quarantined {
		if int(entry) > r.layout.Slots {
			r.quarantined[i], corrected = 0, true
		}
	}
	return corrected
}

// Checksum tells rosters apart that differ by accident.
func (r *Roster) Checksum() uint64 {
	sum := seal.Mix(uint64(r.age), uint64(r.caught))
	for _, list := range [...][]byte{r.membership, r.quarantined} {
		for _, entry := range list {
			sum = seal.Mix(sum+1, uint64(entry))
		}
	}
	for _, s := range r.standings {
		packed := uint64(s.Out) | uint64(s.Upheld)<<8 | uint64(s.Relapses)<<16 | uint64(s.Demerits)<<24 | uint64(s.WaitPeriods)<<40
		if s.Missing {
			packed |= 1 << 56
		}
		sum = seal.Mix(sum+1, packed)
	}
	return sum
}

const standingSize = 7

// Encode returns the roster as bytes, equal for equal rosters.
func (r *Roster) Encode() string {
	b := make([]byte, 0, r.encodedSize())
	b = append(append(append(b, r.age), r.membership...), r.quarantined...)
	for process, s := range r.standings {
		lately := byte(s.Upheld)<<2 | byte(r.caught>>process&1)<<1
		if s.Missing {
			lately++
		}
		b = append(b, byte(s.Out), lately, s.Relapses,
			byte(s.Demerits), byte(s.Demerits>>8), byte(s.WaitPeriods), byte(s.WaitPeriods>>8))
	}
	return string(b)
}

// Decode replaces the roster with an encoded one, corrected. It reports false,
// and changes nothing, if that is not a roster of this layout.
func (r *Roster) Decode(encoded string) bool {
	if len(encoded) != r.encodedSize() {
		return false
	}
	r.age, r.caught, encoded = encoded[0], 0, encoded[1:]
	encoded = encoded[copy(r.membership, encoded):]
	encoded = encoded[copy(r.quarantined, encoded):]
	for process := range r.standings {
		b := encoded[process*standingSize:]
		r.caught |= Set(b[1]>>1&1) << process
		r.standings[process] = Standing{
			Out: Offence(b[0]), Missing: b[1]&1 != 0, Upheld: Offence(b[1] >> 2), Relapses: b[2],
			Demerits: uint16(b[3]) | uint16(b[4])<<8, WaitPeriods: uint16(b[5]) | uint16(b[6])<<8,
		}
	}
	r.Correct()
	return true
}

func (r *Roster) encodedSize() int {
	return 1 + len(r.membership) + len(r.quarantined) + standingSize*len(r.standings)
}
