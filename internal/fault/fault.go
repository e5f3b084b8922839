// Package fault names the faults that a scenario or an operator can ask for, and says
// when each is in force. It causes none: internal/sim/sabotage does.
package fault

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// Kind is a way to fail, by the name that scenarios use.
type Kind string

// The kinds of fault.
const (
	Crash      Kind = "crash"
	Omit       Kind = "omit"
	Late       Kind = "late"
	Lie        Kind = "lie"
	Equivocate Kind = "equivocate"
	Split      Kind = "split"
	Babble     Kind = "babble"
	Corrupt    Kind = "corrupt"
	Clock      Kind = "clock"
	Skip       Kind = "skip"
	Slow       Kind = "slow"
	Usurp      Kind = "usurp"
	Miscommand Kind = "miscommand"
	Slander    Kind = "slander"
	Forge      Kind = "forge"
	Disk       Kind = "disk"

	Stuck Kind = "stuck"
	Drift Kind = "drift"
	Spike Kind = "spike"
	Dead  Kind = "dead"

	Dislodge Kind = "dislodge"
	Jam      Kind = "jam"
	Weld     Kind = "weld"
	Trigger  Kind = "trigger"
)

var (
	processKinds = []Kind{Crash, Omit, Late, Lie, Equivocate, Split, Babble, Corrupt, Clock, Skip, Slow, Usurp, Miscommand, Slander, Forge, Disk}
	sensorKinds  = []Kind{Stuck, Drift, Spike, Dead}
	plantKinds   = []Kind{Dislodge, Jam, Weld, Trigger}
)

// Names lists all kinds.
func Names() []string {
	var names []string
	for _, kind := range slices.Concat(processKinds, sensorKinds, plantKinds) {
		names = append(names, string(kind))
	}
	return names
}

// OfSensor reports whether the kind strikes a sensor rather than a process.
func (k Kind) OfSensor() bool { return slices.Contains(sensorKinds, k) }

// OfPlant reports whether the kind strikes the devices of a loop or, as Trigger does, a binary input.
func (k Kind) OfPlant() bool { return slices.Contains(plantKinds, k) }

// OfVoter reports whether the kind can strike the voter, which is trusted not to lie.
func (k Kind) OfVoter() bool { return k == Crash || k.Once() }

// Once reports whether the kind overwrites memory at one moment, rather than lasts.
func (k Kind) Once() bool { return k == Corrupt || k == Forge }

// Class returns the ways in which the kind departs from correct behaviour. It is empty for
// a crash and for faults of memory, disks, sensors and the plant, which every model covers.
func (k Kind) Class() faultmodel.Class {
	return classes[k]
}

const uneven = faultmodel.Intermittent | faultmodel.Inconsistent

var classes = map[Kind]faultmodel.Class{
	Skip: faultmodel.Intermittent, Omit: uneven,
	Slow: faultmodel.Late, Late: faultmodel.Late | faultmodel.Inconsistent, Clock: faultmodel.OffClock,
	Lie: faultmodel.Wrong, Usurp: faultmodel.Wrong, Miscommand: faultmodel.Wrong,
	Equivocate: faultmodel.Wrong | uneven, Split: faultmodel.Wrong | uneven, Slander: faultmodel.Wrong | uneven,
	Babble: faultmodel.Any,
}

// onset says, after the name of its target, that a fault begins.
func (k Kind) onset() string {
	return map[Kind]string{
		Crash:      "crashes",
		Omit:       "starts dropping frames",
		Late:       "starts sending late",
		Lie:        "starts telling everyone the same lie",
		Equivocate: "starts telling different peers different things",
		Split:      "starts colluding to split the group",
		Babble:     "starts flooding with bad frames",
		Corrupt:    "has every variable overwritten at random",
		Clock:      "has its wall clock stepped",
		Skip:       "starts dropping frames, to all peers alike",
		Slow:       "starts sending late, to all peers alike",
		Usurp:      "starts lying, and colluding to be the active replica",
		Miscommand: "starts lying to the voter alone",
		Slander:    "starts misreporting what its peers said",
		Forge:      "is given a wrong state with right check words",
		Disk:       "can no longer write to its disk",
		Stuck:      "sticks",
		Drift:      "starts drifting",
		Spike:      "starts spiking",
		Dead:       "goes silent",
		Dislodge:   "has its probes fall out of the process",
		Jam:        "has its actuator stick where it is",
		Weld:       "has its actuator stick fully on",
		Trigger:    "turns on",
	}[k]
}

// Fault lasts from the start of period At to the start of period Until. Corrupt and
// Forge strike once, in period At.
type Fault struct {
	At    int64 `json:"at"`
	Until int64 `json:"until"`
	Kind  Kind  `json:"kind"`
	// By is the step of a Clock fault. Zero means ten seconds forward.
	By time.Duration `json:"by,omitempty"`
	Target
}

// Target is what a fault strikes: some processes, the voter or both, one sensor, or what its name says.
type Target struct {
	Name      string     `json:"name"`
	Processes spares.Set `json:"processes"`
	Voter     bool       `json:"voter,omitempty"`
	// Sensor is a sensor's number, or -1.
	Sensor int `json:"sensor"`
}

// Onset says in words that the fault begins.
func (f Fault) Onset() string { return f.subject() + " " + f.Kind.onset() }

// End says in words that it is over.
func (f Fault) End() string { return f.subject() + " no longer has the fault " + string(f.Kind) }

func (f Fault) subject() string {
	switch {
	case f.Name == "all":
		return "every process"
	case f.Voter && f.Processes == 0:
		return "the voter"
	default:
		return f.Name
	}
}

// Schedule is the faults of a run.
type Schedule []Fault

// InForce returns the faults that last through a period.
func (s Schedule) InForce(period int64) (lasting Schedule) {
	for _, f := range s {
		if !f.Kind.Once() && f.At <= period && period < f.Until {
			lasting = append(lasting, f)
		}
	}
	return lasting
}

// Striking returns the faults that overwrite memory in a period.
func (s Schedule) Striking(period int64) (striking Schedule) {
	for _, f := range s {
		if f.At == period && f.Kind.Once() {
			striking = append(striking, f)
		}
	}
	return striking
}

// Corrupted returns the processes whose memory is overwritten in a period, in either way.
func (s Schedule) Corrupted(period int64) spares.Set { return s.Striking(period).Processes() }

// Processes returns those struck by any of the given kinds or, given none, by any that
// makes a process faulty. A failed disk does not.
func (s Schedule) Processes(kinds ...Kind) (struck spares.Set) {
	for _, f := range s {
		if len(kinds) == 0 && f.Kind != Disk || slices.Contains(kinds, f.Kind) {
			struck |= f.Processes
		}
	}
	return struck
}

// Voter reports whether any of the given kinds strikes the voter.
func (s Schedule) Voter(kinds ...Kind) bool {
	return slices.ContainsFunc(s, func(f Fault) bool { return f.Voter && slices.Contains(kinds, f.Kind) })
}

// Class returns the union of the faults' classes.
func (s Schedule) Class() (class faultmodel.Class) {
	for _, f := range s {
		class |= f.Kind.Class()
	}
	return class
}

// OfProcess returns the kinds that strike a process.
func (s Schedule) OfProcess(process int) []Kind {
	return s.kinds(func(f Fault) bool { return f.Processes.Has(process) })
}

// ClockError returns by how much a process's wall clock is ahead.
func (s Schedule) ClockError(process int) (ahead time.Duration) {
	for _, f := range s {
		if f.Kind == Clock && f.Processes.Has(process) {
			ahead += cmp.Or(f.By, 10*time.Second)
		}
	}
	return ahead
}

// OfSensor returns the kinds that strike a sensor.
func (s Schedule) OfSensor(sensor int) []Kind {
	return s.kinds(func(f Fault) bool { return f.Sensor == sensor })
}

// OfPlant reports whether a kind of fault strikes the loop or input of that name.
func (s Schedule) OfPlant(kind Kind, name string) bool {
	return slices.ContainsFunc(s, func(f Fault) bool {
		_, own, _ := strings.Cut(f.Name, ":")
		return f.Kind == kind && own == name
	})
}

func (s Schedule) kinds(strikes func(Fault) bool) (kinds []Kind) {
	for _, f := range s {
		if strikes(f) {
			kinds = append(kinds, f.Kind)
		}
	}
	return kinds
}

// MaxInjected bounds the faults that a live group keeps track of.
const MaxInjected = 64

// With returns a live schedule after an injection. One with no Kind clears all
// faults from its period At. Those that ended well before that are forgotten.
func (s Schedule) With(injected Fault) Schedule {
	const keptPeriods = 100
	if slices.Contains(s, injected) {
		return s
	}
	s = slices.DeleteFunc(slices.Clone(s), func(f Fault) bool { return f.Until < injected.At-keptPeriods })
	if injected.Kind != "" {
		return append(s[max(len(s)+1-MaxInjected, 0):], injected)
	}
	for i := range s {
		s[i].Until = min(s[i].Until, injected.At)
	}
	return s
}
