package controller

import (
	"time"

	"github.com/ballast-control/ballast/internal/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
	"github.com/ballast-control/ballast/stabilize"
)

// Replica is one process of a group, primary or spare: spares do all the same
// work, which is why they take over without a bump.
//
// The caller passes on sensor samples and authenticated messages as they come,
// then calls Advance, and calls it again no later than Wake. It sends what Advance
// returns. A Replica is not safe for concurrent use.
//
// Any field not tagged as fixed may hold any value at any time. Each is either
// written before it is read in a period, or has a corrector.
type Replica struct {
	group *Group `state:"fixed"`
	self  int    `state:"fixed"`

	// Replicated: identical in all healthy processes after each period.
	roster *spares.Roster
	loops  []float64
	orders string

	// This process's own, kept from period to period.
	agreedIn  int64 // the last period whose agreement it completed, or zero
	offered   string
	caches    []sensors.Cache
	suspicion []mostly.Suspicion
	inbox     inbox
	agreement *stabilize.Agreement
	last      findings

	// This period's.
	period   int64
	round    int           // the one being waited for
	opened   time.Duration // when it began, from the start of the period
	currency wire.Currency
	found    findings
	rollCall *spares.RollCall
	exchange exchange
	repair   repair
	effects  Effects
}

// findings are what a replica saw of the others in one period. It reports them
// in the next, when the last frame and sensor message have had time to arrive.
type findings struct {
	// unsure says that the replica was late or corrupted, and so is no judge.
	unsure     bool
	late       bool
	missed     spares.Set
	wrongState spares.Set
}

// Effects is what a call of Advance asks of the caller. Its slices are valid
// until the next call.
type Effects struct {
	// Send holds the messages to send, in order.
	Send []Message
	// Malformed counts the messages dropped because their bodies made no sense.
	Malformed int
	// Ended is set when a period is over, agreed or not. It may be a period
	// before the one that the messages belong to.
	Ended *Summary
}

// NewReplica returns the process of the given number, with empty memory.
func (g *Group) NewReplica(process int) *Replica {
	processes := g.layout.Processes()
	return &Replica{
		group:     g,
		self:      process,
		roster:    spares.NewRoster(g.layout, g.rules()),
		loops:     make([]float64, g.stateSize),
		caches:    make([]sensors.Cache, len(g.sensors)),
		suspicion: make([]mostly.Suspicion, processes),
		inbox:     newInbox(g.rounds(), processes),
		agreement: stabilize.New(g.layout.Slots, g.layout.Tolerate),
		round:     g.rounds(),
		rollCall:  spares.NewRollCall(g.layout),
		exchange:  newExchange(g),
		repair:    newRepair(g),
	}
}

// Sense takes what was decoded from a message of the sensor with that number.
func (r *Replica) Sense(now time.Time, sensor int, result sensors.Result) {
	period := r.group.PeriodAt(now)
	taken := min(max(r.group.PeriodAt(result.At), 1), period)
	if sample := sensors.NewSample(float64(result.Outcome), result.Value, float64(taken), period); sample.Kind != sensors.Ignored {
		r.caches[sensor].Put(sample, period)
	}
}

// Offer hands over the latest operator's record that the caller has, which takes
// effect once the group has agreed on it. Offer it again before every Advance:
// that is what restores it when all replicas lose it at once.
func (r *Replica) Offer(signed string) { r.offered = signed }

// Receive takes a message from another process, or says why it was dropped.
func (r *Replica) Receive(now time.Time, m Message) error {
	if m.From == r.self {
		return ErrUnexpected
	}
	return r.inbox.put(r.group.PeriodAt(now), int(m.Kind), m)
}

// Advance does whatever is due.
func (r *Replica) Advance(now time.Time) Effects {
	r.effects = Effects{Send: r.effects.Send[:0]}
	period := r.group.PeriodAt(now)
	elapsed := now.Sub(r.group.StartOf(period))
	if period != r.period {
		if r.waiting() {
			r.noteLateness(now.Sub(r.group.StartOf(r.period + 1)))
			r.end(false)
		}
		r.begin(period, elapsed)
	}
	for r.waiting() && r.effects.Ended == nil && r.ready(elapsed) {
		r.closeRound(elapsed)
	}
	return r.effects
}

// Wake returns when Advance is next due, if no message comes first. That is
// never after the start of the next period.
func (r *Replica) Wake(now time.Time) time.Time {
	period := r.group.PeriodAt(now)
	start := r.group.StartOf(period)
	switch {
	case period != r.period || (r.waiting() && r.ready(now.Sub(start))):
		return now
	case r.waiting() && r.deadline() > now.Sub(start):
		return start.Add(r.deadline())
	default:
		return r.group.StartOf(period + 1)
	}
}

func (r *Replica) waiting() bool { return r.round >= 0 && r.round < r.group.rounds() }

func (r *Replica) deadline() time.Duration {
	period := r.group.config.Period
	return min(max(r.group.Deadline(Kind(r.round)), min(r.opened, period)+r.group.share(roundGrace)), period)
}

// ready reports whether the round can end. Without a quorum there is nothing to
// be gained by going on, so it waits for one for as long as the period lasts.
func (r *Replica) ready(elapsed time.Duration) bool {
	heard := r.inbox.of(r.period).heard[r.round]
	if r.expected()&^heard != 0 && elapsed < r.deadline() {
		return false
	}
	return r.group.layout.SlotsOf(heard).Len() >= r.group.layout.Quorum()
}

// expected returns the processes worth waiting for: those that showed signs of
// life lately. The roster is not asked, since it may be what needs repair.
func (r *Replica) expected() spares.Set {
	alive, _ := r.inbox.of(r.period).senders()
	if r.round == int(wire.KindReadings) {
		if r.currency != wire.Current {
			return r.group.layout.Everyone()
		}
		before, _ := r.inbox.of(r.period - 1).senders()
		alive |= before
	}
	return alive & r.group.layout.Everyone()
}

// begin runs the correctors and opens the first round.
func (r *Replica) begin(period int64, elapsed time.Duration) {
	r.last, r.found = r.found, findings{}
	r.noteLateness(elapsed)
	switch {
	case r.agreedIn == 0:
		r.currency = wire.Blank
	case r.agreedIn == period-1:
		r.currency = wire.Current
	default:
		r.currency = wire.Dated
	}
	r.last.unsure = r.last.unsure || r.currency != wire.Current
	r.period, r.round, r.opened = period, 0, elapsed
	r.roster.Correct()
	r.agreement.Correct(period)
	r.sendReadings()
}

func (r *Replica) noteLateness(by time.Duration) {
	if by > r.group.share(lateness) {
		r.found.unsure, r.found.late = true, true
	}
}

// closeRound acts on the messages of one round, and opens the next.
func (r *Replica) closeRound(elapsed time.Duration) {
	box := r.inbox.of(r.period)
	heard, bodies := box.heard[r.round]&r.group.layout.Everyone(), box.bodies[r.round]
	r.found.missed |= r.expected() &^ heard
	r.noteLateness(elapsed - r.deadline())
	kind := Kind(r.round)
	r.round, r.opened = r.round+1, elapsed
	switch kind {
	case wire.KindReadings:
		r.hearReadings(heard, bodies)
	case wire.KindEcho:
		r.hearEchoes(heard, bodies)
		r.sendState(r.control())
	case wire.KindState:
		r.hearStates(heard, bodies)
	default:
		r.hearRelays(int(kind-wire.KindState), heard, bodies)
	}
}

// broadcast sends this round's message, to the replica itself too.
func (r *Replica) broadcast(body string) {
	m := Message{Kind: Kind(r.round), From: r.self, Period: r.period, Body: body}
	box := r.inbox.of(r.period)
	box.heard[r.round], box.bodies[r.round][r.self] = box.heard[r.round].With(r.self), body
	r.effects.Send = append(r.effects.Send, m)
}

// decodeAll calls decode for each process heard, and returns those whose bodies
// made sense. A malformed message counts as none.
func (r *Replica) decodeAll(heard spares.Set, decode func(process int) bool) spares.Set {
	var whole spares.Set
	for process := range r.group.layout.Processes() {
		if heard.Has(process) && decode(process) {
			whole = whole.With(process)
		}
	}
	r.effects.Malformed += (heard &^ whole).Len()
	r.found.missed |= heard &^ whole
	return whole
}
