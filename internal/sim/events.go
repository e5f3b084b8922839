package sim

import (
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/sim/judge"
)

// The simulated machines, as shares of a period. Timers are late by more than
// messages take, so healthy replicas do sample a changing sensor differently.
const (
	shortestDelay = 0.001
	longestDelay  = 0.01
	latestTimer   = 0.02
)

// event is something due at a virtual time. Exactly one of its kinds applies.
type event struct {
	at   time.Duration // since the start of the run
	kind eventKind
	// who is a process, or the voter, which follows the processes.
	who    int
	frame  []byte
	sensor int
	value  float64
}

type eventKind uint8

const (
	wakeUp eventKind = iota
	frameArrives
	sensorReports
	readingArrives
	retainedArrives
	memoryCorrupts
)

// queue holds the pending events, the next one last. Of those that are due at the same
// time, the first to be pushed comes first, so that a seed repeats a run.
type queue []event

func (q *queue) push(e event) {
	place := sort.Search(len(*q), func(i int) bool { return (*q)[i].at <= e.at })
	*q = slices.Insert(*q, place, e)
}

// pop returns the next event, if it is due before the limit.
func (q *queue) pop(limit time.Duration) (e event, due bool) {
	last := len(*q) - 1
	if due = last >= 0 && (*q)[last].at < limit; due {
		e, *q = (*q)[last], (*q)[:last]
	}
	return e, due
}

func (w *world) between(random *rand.Rand, low, high float64) time.Duration {
	return time.Duration((low + float64((high-low)*random.Float64())) * float64(w.step))
}

func (w *world) handle(e event) {
	isVoter := e.who == len(w.replicas)
	switch {
	case e.kind == sensorReports:
		w.advancePlant()
		w.report(e.sensor, w.publish)
	case e.kind == memoryCorrupts:
		w.overwriteMemory()
	case isVoter && w.voter == nil, !isVoter && w.replicas[e.who] == nil:
	case e.kind == readingArrives:
		w.sense(e.who, e.sensor, e.value)
	case e.kind == retainedArrives:
		w.sense(e.who, e.sensor, w.probes[e.sensor].last)
	case e.kind == wakeUp && e.at != w.wakes[e.who]:
		// It was rescheduled.
	case isVoter:
		w.stepVoter(e)
	default:
		w.stepReplica(e)
	}
}

// clockOf returns what the wall clock of a process, or of the voter, shows.
func (w *world) clockOf(who int) time.Time { return w.start.Add(w.now + w.ahead[who]) }

// recordOf returns the record of a period, or a throwaway for one that is far from now.
func (w *world) recordOf(period int64) *judge.Period {
	for _, p := range []*judge.Period{w.present, w.past, w.future} {
		if p != nil && p.Number == period-w.group.PeriodAt(w.start) {
			return p
		}
	}
	return w.newPeriod(-1)
}

// schedule has a process woken at a time by its own clock, unless it will be sooner.
func (w *world) schedule(who int, at time.Time) {
	due := at.Sub(w.start) - w.ahead[who]
	if pending := w.wakes[who]; pending > w.now && pending <= due+time.Duration(latestTimer*float64(w.step)) {
		return
	}
	w.wakes[who] = max(due, w.now) + 1 + w.between(w.network, 0, latestTimer)
	w.queue.push(event{at: w.wakes[who], kind: wakeUp, who: who})
}

func (w *world) stepReplica(e event) {
	replica, now := w.replicas[e.who], w.clockOf(e.who)
	if e.frame != nil {
		_ = replica.Deliver(now, e.frame) // counted by the replica
	}
	wake := now
	for ; !wake.After(now); wake = replica.Wake(now) {
		replica.Offer(w.operator.signed)
		packets, effects := replica.Step(now)
		if effects.Corrupted {
			w.replayRetained(e.who)
		}
		for _, packet := range packets {
			w.transmit(e.who, packet)
		}
		w.record(e.who, effects)
	}
	w.schedule(e.who, wake)
}

func (w *world) record(process int, effects controller.Effects) {
	for _, m := range effects.Send {
		w.noteHeld(process, m)
		var command wire.Command
		if m.Kind == wire.KindCommand && command.Decode(m.Body) {
			w.noteCommand(w.recordOf(m.Period), process, &command)
		}
	}
	if effects.Ended != nil {
		if w.diagnosis != nil {
			w.diagnosis.hear(w, process, effects.Ended)
		}
		if p, s := w.recordOf(effects.Ended.Period), *effects.Ended; p.Summaries[process] == nil {
			s.Changes, s.Accusations = slices.Clone(s.Changes), nil
			p.Summaries[process] = &s
			w.noteUnsent(p, process, effects.Ended)
			w.noteAgreed(p, process, effects.Ended)
			if p.Active == 0 && s.Agreed && w.witnesses.Has(process) {
				// With too many dead active replicas there is no command to learn the roster from.
				w.noteActive(p, process, w.replicas[process].View(s.Period).Active)
			}
			w.noteStart(p, process, w.now-s.Took)
		}
	}
}

func (w *world) transmit(from int, packet member.Packet) {
	leaves := w.now
	if !packet.At.IsZero() {
		leaves = max(leaves, packet.At.Sub(w.start)-w.ahead[from])
	}
	first, count := 0, len(w.replicas)
	if packet.Kind == wire.KindCommand {
		first, count = len(w.replicas), 1
	}
	for i := range count {
		if to := first + i; to != from && packet.To>>uint(i)&1 != 0 {
			at := leaves + w.between(w.network, shortestDelay, longestDelay)
			// As on NATS, a sender's frames arrive in the order in which they left.
			if last := &w.arrivals[from][to]; packet.At.IsZero() {
				at = max(at, *last)
				*last = at
			}
			w.queue.push(event{at: at, kind: frameArrives, who: to, frame: packet.Frame})
		}
	}
}

func (w *world) stepVoter(e event) {
	now := w.clockOf(e.who)
	if e.frame != nil {
		_ = w.voter.Deliver(now, e.frame) // counted by the voter
	}
	d, announcement := w.voter.Step(now)
	if announcement != nil {
		w.transmit(e.who, member.Packet{Kind: wire.KindMembership, Frame: announcement, To: wire.Everyone})
	}
	if d != nil {
		w.actuate(d)
		p := w.recordOf(d.Period)
		// The actuator gets it now, whatever period a wrong or corrupted clock says that it is.
		if p.Number < 0 || p == w.past && w.present.Corrupted && w.now >= w.corruptedAt {
			p = w.present
		}
		p.Decisions = append(p.Decisions, *d.Clone())
	}
	w.schedule(e.who, w.voter.Wake(now))
}
