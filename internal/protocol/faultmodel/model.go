// Package faultmodel lists the fault models that a group can assume: what each covers,
// which algorithm serves it, and what that costs in replicas, rounds and time.
//
// The replica, the configuration and `ballast size` all take these figures from here.
package faultmodel

import "github.com/ballast-control/ballast/internal/protocol/broadcast"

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
