package controller

import (
	"errors"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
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
	ordersSum uint32
	clock     clock
	caches    []sensors.Cache
	suspicion []mostly.Suspicion
	inbox     inbox
	protocol  protocol
	notary    wire.Notary
	last      findings

	// This period's.
	period   int64
	round    int           // the one being waited for
	opened   time.Duration // when it began, from the start of the period
	currency wire.Currency
	found    findings
	rollCall *spares.RollCall
	exchange exchange
	command  wire.Command
	repair   repair
	adoption adoption
	summary  Summary
	effects  Effects
}

// findings are what a replica saw of the others in one period. It reports them
// in the next, when the last frame and sensor message have had time to arrive.
type findings struct {
	// unsure says that the replica was late or corrupted, and so is no judge.
	unsure        bool
	late          bool
	missed        spares.Set
	wrongState    spares.Set
	otherSettings spares.Set
	// decided says that the agreement on the reports had a quorum.
	decided bool
}

// Effects is what a call of Advance asks of the caller. Its slices are valid
// until the next call.
type Effects struct {
	// Send holds the messages to send, in order.
	Send []Message
	// Malformed counts the messages dropped because their bodies made no sense.
	Malformed int
	// Ended is set when a period is over, agreed or not.
	Ended *Summary
}

// NewReplica returns the process of the given number, with empty memory.
func (g *Group) NewReplica(process int) *Replica {
	processes := g.layout.Processes()
	r := &Replica{
		group:     g,
		self:      process,
		roster:    spares.NewRoster(g.layout, g.rules()),
		loops:     make([]float64, g.stateSize),
		caches:    make([]sensors.Cache, len(g.sensors)),
		suspicion: make([]mostly.Suspicion, processes),
		inbox:     newInbox(g.rounds(), processes),
		round:     g.rounds(),
		rollCall:  spares.NewRollCall(g.layout),
		exchange:  newExchange(g),
		clock:     newClock(g, false),
		command:   wire.Command{Modes: make([]byte, len(g.loops)), Outputs: make([]float64, len(g.loops))},
		repair:    repair{direct: make([]string, processes)},
		adoption:  adoption{accusations: make([]spares.Accusations, g.layout.Slots), loops: make([]float64, g.stateSize)},
	}
	r.protocol = newProtocol(r)
	return r
}

// Sense takes what was decoded from a message of the sensor with that number.
func (r *Replica) Sense(now time.Time, sensor int, result sensors.Result) {
	period, _ := r.clock.read(now)
	taken, _ := r.clock.read(result.At)
	taken = min(max(taken, 1), period)
	if sample := sensors.NewSample(float64(result.Outcome), result.Value, float64(taken), period); sample.Kind != sensors.Ignored {
		r.caches[sensor].Put(sample, period)
	}
}

// Receive takes a message from another process, or says why it was dropped.
func (r *Replica) Receive(now time.Time, m Message) error {
	if m.From == r.self {
		return ErrUnexpected
	}
	var lead time.Duration
	if m.Kind == wire.KindReadings {
		lead = wire.Lead(m.Body, r.self)
	}
	r.clock.observe(now, m.From, m.Sent, lead)
	period, _ := r.clock.read(now)
	err := r.inbox.put(period, int(m.Kind), m)
	if !errors.Is(err, ErrRepeated) {
		r.noteArrival(now, m)
	}
	return err
}

// Advance does what is due. It stops at a command, so that the caller can send
// that at once, and at the end of a period. Wake then says that more is due.
func (r *Replica) Advance(now time.Time) Effects {
	r.effects = Effects{Send: r.effects.Send[:0]}
	period, elapsed := r.clock.turn(now, r.period, r.roster.Active)
	switch {
	case period != r.period && r.waiting():
		r.noteLateness(now.Sub(r.clock.when(r.period+1, 0)))
		r.end(abandoned)
	case period != r.period:
		r.clock.observe(now, r.self, now.UnixNano(), 0)
		r.begin(period, elapsed)
		r.sendReadings(now)
	case r.owesState():
		r.sendState()
	}
	for r.waiting() && !r.owesState() && r.ready(elapsed) {
		r.closeRound(elapsed)
	}
	for i := range r.effects.Send {
		r.effects.Send[i].Sent = now.UnixNano()
	}
	if r.effects.Ended != nil {
		r.effects.Ended.Took = now.Sub(r.clock.when(r.period, 0))
	}
	return r.effects
}

// Wake returns when Advance is next due, if no message comes first. That is
// never after the start of the next period.
func (r *Replica) Wake(now time.Time) time.Time {
	switch period, elapsed := r.clock.read(now); {
	case period != r.period || r.owesState() || (r.waiting() && r.ready(elapsed)):
		return now
	case r.waiting() && r.deadline() > elapsed:
		return r.clock.when(period, r.deadline())
	default:
		return r.clock.when(period+1, 0)
	}
}

func (r *Replica) owesState() bool { return r.repair.owed && r.round == r.group.repairRound() }

func (r *Replica) waiting() bool { return r.round >= 0 && r.round < r.group.rounds() }

func (r *Replica) deadline() time.Duration {
	period := r.group.config.Period
	return min(max(r.group.deadlines[r.round], min(r.opened, period)+r.group.grace), period)
}

// ready reports whether the round can end. Without a quorum there is nothing to
// be gained by going on, so it waits for one for as long as the period lasts.
func (r *Replica) ready(elapsed time.Duration) bool {
	heard, a := r.inbox.of(r.period).heard[r.round], r.protocol.attendance()
	if a.awaited&^heard != 0 && elapsed < r.deadline() {
		return false
	}
	return r.group.layout.SlotsOf(heard|a.done).Len() >= r.group.layout.Quorum()
}

// expected returns the processes worth waiting for: those that showed signs of
// life lately. The roster is not asked, since it may be what needs repair.
func (r *Replica) expected() spares.Set {
	alive := r.inbox.of(r.period).senders()
	if r.round == int(wire.KindReadings) {
		if r.currency != wire.Current {
			return r.group.layout.Everyone()
		}
		alive |= r.inbox.of(r.period - 1).senders()
	}
	return alive & r.group.layout.Everyone()
}

// begin runs the correctors, and starts a period.
func (r *Replica) begin(period int64, elapsed time.Duration) {
	r.last, r.found = r.found, findings{}
	r.noteLateness(elapsed)
	switch r.agreedIn {
	case 0:
		r.currency = wire.Blank
	case period - 1:
		r.currency = wire.Current
	default:
		r.currency = wire.Dated
	}
	r.last.unsure = r.last.unsure || !r.last.decided || r.period != period-1
	r.period, r.round, r.opened = period, 0, elapsed
	r.roster.Correct()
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
	a, round := r.protocol.attendance(), r.round
	box.absent[round] = a.due &^ heard
	r.found.missed |= a.awaited & box.absent[round]
	r.noteLateness(elapsed - r.deadline())
	r.round, r.opened = round+1, elapsed
	r.protocol.hear(round, heard, bodies)
}

// broadcast sends this round's message, to the replica itself too.
func (r *Replica) broadcast(body string) {
	box := r.inbox.of(r.period)
	box.heard[r.round], box.bodies[r.round][r.self] = box.heard[r.round].With(r.self), body
	r.send(Kind(r.round), body)
}

func (r *Replica) send(kind Kind, body string) {
	r.effects.Send = append(r.effects.Send, Message{Kind: kind, From: r.self, Period: r.period, Body: body})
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
	r.garbled(heard &^ whole)
	return whole
}

func (r *Replica) garbled(senders spares.Set) {
	r.effects.Malformed += senders.Len()
	r.found.missed |= senders
	r.inbox.of(r.period).garbled |= senders
}
