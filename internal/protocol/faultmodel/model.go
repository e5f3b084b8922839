// Package faultmodel lists the fault models that a group can assume: what each covers,
// which algorithm serves it, and what that costs in replicas, rounds and time.
//
// The replica, the configuration and `ballast size` all take these figures from here.
package faultmodel

import (
	"time"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
)

// Model is a value of the key fault_model.
type Model struct {
	Name string
	// Covers is what a faulty replica is assumed to do at worst.
	Covers Class
	// Algorithm is the row of the thesis's table 3.1, or nil for the default, which
	// uses oral messages. Early is the algorithm that stops early, if there is one.
	Algorithm, Early *broadcast.Algorithm
}

// Default is the name of the model that assumes nothing.
const Default = "byzantine"

const untimely = Intermittent | Late | OffClock

// All lists the models, from the one that assumes least.
var All = []Model{
	{Default, Any, nil, nil},
	{"signed", Any, broadcast.AB, nil},
	{"emission", untimely | Wrong | Inconsistent, broadcast.AE, nil},
	{"consistent-emission", untimely | Wrong, broadcast.ACE1, nil},
	{"overload-emission", Intermittent | Late | Wrong, broadcast.ACE2, nil},
	{"value", Intermittent | Wrong | Inconsistent, broadcast.AV, nil},
	{"consistent-value", Intermittent | Wrong, broadcast.ACV, nil},
	{"timing", untimely | Inconsistent, broadcast.AT, broadcast.EarlyTiming},
	{"consistent-timing", untimely, broadcast.ACT1, broadcast.EarlyTiming},
	{"overload", Intermittent | Late, broadcast.ACT2, broadcast.EarlyOverload},
	{"omission", Intermittent | Inconsistent, broadcast.AO, broadcast.EarlyOmission},
	{"consistent-omission", Intermittent, broadcast.ACO, nil},
	{"crash", 0, broadcast.AO, broadcast.EarlyCrash},
}

// Names lists the models' names.
func Names() (names []string) {
	for _, m := range All {
		names = append(names, m.Name)
	}
	return names
}

// Named returns the model of that name. The empty name is the default's.
func Named(name string) (Model, bool) {
	for _, m := range All {
		if m.Name == name {
			return m, true
		}
	}
	return All[0], name == ""
}

// Replicas returns how many it takes to tolerate t faults. The thesis's algorithms
// need only t+2, but it takes a majority to outvote a wrong value or a corrupted
// state, and to tell which side of a partition is the group.
func (m Model) Replicas(t int) int {
	if m.Algorithm == nil {
		return 3*t + 1
	}
	return 2*t + 1
}

// Tolerates returns the most faults that n replicas can tolerate.
func (m Model) Tolerates(n int) int { return max(n-1, 0) / (m.Replicas(1) - 1) }

// Formula is Replicas, as people write it.
func (m Model) Formula() string {
	if m.Algorithm == nil {
		return "3t+1"
	}
	return "2t+1"
}

// Deadlines, in hundredths of the period from its start.
const (
	oralReadingsDeadline = 25
	oralEchoDeadline     = 45
	lastDeadline         = 95
)

// Plan is how a model fills a period: one agreement on the readings, the command,
// and one agreement on the state.
type Plan struct {
	Model
	Tolerate int
	// Runs is the algorithm in use, or nil for oral messages.
	Runs *broadcast.Algorithm
}

// Plan returns the plan for t faults. With early, it stops early if the model can.
func (m Model) Plan(t int, early bool) Plan {
	if early && m.Early != nil {
		return Plan{m, t, m.Early}
	}
	return Plan{m, t, m.Algorithm}
}

// PlanOf is Plan for the model of a name that has been checked.
func PlanOf(name string, t int, early bool) Plan {
	m, _ := Named(name)
	return m.Plan(t, early)
}

// Signs reports whether the replicas need signing keys.
func (p Plan) Signs() bool { return p.Runs != nil && p.Runs.Signed }

// Exact reports whether t faults can never make healthy replicas disagree on the
// readings. Two rounds of oral messages achieve that only for t = 1.
func (p Plan) Exact() bool { return p.Runs != nil || p.Tolerate == 1 }

// Liars returns how many of the slots that were heard may be lying, when so many were
// silent. A group of 2t+1 has to count the silent ones against t, or it could not
// carry on with t slots down.
func (p Plan) Liars(silent int) int {
	switch {
	case p.Runs == nil || silent > p.Tolerate:
		return p.Tolerate
	case p.Covers.Covers(Wrong):
		return p.Tolerate - silent
	default:
		return 0
	}
}

// Grace returns how long a round lasts at least, however late it began. When a whole
// machine stalls, its processes then still hear each other.
func (p Plan) Grace(period time.Duration) time.Duration {
	if p.Runs == nil {
		return period / 10
	}
	return min(period/10, p.Window(period)/2) // these rounds are short, and a tenth in each would add up
}

// ReadingRounds returns the most rounds before the command.
func (p Plan) ReadingRounds() int {
	if p.Runs == nil {
		return 2
	}
	return p.Runs.Rounds(p.Tolerate)
}

// Rounds returns the most rounds in a period.
func (p Plan) Rounds() int {
	if p.Runs == nil {
		return p.ReadingRounds() + p.Tolerate + 1
	}
	return 2 * p.ReadingRounds()
}

// CalmReadingRounds returns the rounds before the command when nothing fails.
func (p Plan) CalmReadingRounds() int {
	if p.Runs != nil && p.Runs.Early {
		return 1
	}
	return p.ReadingRounds()
}

// CalmFrames returns how many frames a replica sends its peers in a period when
// nothing fails. One that stops early still relays once.
func (p Plan) CalmFrames() int {
	if p.Runs != nil && p.Runs.Early {
		return 4
	}
	return p.Rounds()
}

// Deadline returns how long after a period's start a round, counted from 0, ends at the latest.
func (p Plan) Deadline(period time.Duration, round int) time.Duration {
	if p.Runs == nil {
		hundredths := oralEchoDeadline + (lastDeadline-oralEchoDeadline)*(round-1)/(p.Tolerate+1)
		if round == 0 {
			hundredths = oralReadingsDeadline
		}
		return period * time.Duration(hundredths) / 100
	}
	// Each agreement has half of the time, divided as its algorithm divides it.
	s := broadcast.Setting{Algorithm: p.Runs, Tolerate: p.Tolerate, Delay: 1}
	elapsed := s.Longest()*time.Duration(round/s.Rounds()) + s.EndOf(round%s.Rounds()+1)
	return period * lastDeadline * elapsed / (200 * s.Longest())
}

// Skew returns how far apart the healthy clocks may be, under a model other than the
// default. The rest of the shortest round is for timers and the network.
func (p Plan) Skew(period time.Duration) time.Duration { return p.Window(period) / 2 }

// Window returns the length of the shortest round. A message's delay and the
// clocks' skew must fit into it together.
func (p Plan) Window(period time.Duration) time.Duration {
	window := p.Deadline(period, 0)
	for round := 1; round < p.Rounds(); round++ {
		window = min(window, p.Deadline(period, round)-p.Deadline(period, round-1))
	}
	return window
}
