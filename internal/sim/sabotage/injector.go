package sabotage

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// Injector makes a live replica or voter fail when the operator asks for it.
type Injector struct {
	group *controller.Group
	// memory is what a corruption overwrites, and self the number of its process.
	memory any
	self   int
	// saboteur is nil for the voter, which has no faults that last.
	saboteur *Saboteur
	schedule fault.Schedule
	// period is the last one whose faults were applied, and lasting those in force in it.
	period  int64
	lasting fault.Schedule
}

// NewInjector returns a replica's injector, which has been asked for nothing yet.
func NewInjector(replica *member.Replica, group *controller.Group, id wire.Identity) *Injector {
	return &Injector{group: group, memory: replica.Replica, self: id.Self, saboteur: NewSaboteur(replica, group, id, uint64(time.Now().UnixNano()))}
}

// NewVoterInjector is NewInjector for a voter.
func NewVoterInjector(voter *member.Voter, group *controller.Group) *Injector {
	return &Injector{group: group, memory: voter.Voter, self: group.Layout().Processes()}
}

// Request keeps a fault only if it is yet to come, so a replayed request does nothing.
func (in *Injector) Request(m wire.Message) {
	var f fault.Fault
	if m.Kind == wire.KindInjection && json.Unmarshal([]byte(m.Body), &f) == nil && f.At > in.period && in.period != 0 {
		in.schedule = in.schedule.With(f)
	}
}

// Apply causes the faults that are due, once in each period. It returns by how much
// the process's clock is to be ahead, and the kinds of fault in force in it.
func (in *Injector) Apply(now time.Time) (ahead time.Duration, kinds []fault.Kind) {
	if period := in.group.PeriodAt(now); period != in.period {
		for _, f := range in.schedule {
			if in.period < f.At && f.At <= period && (in.saboteur == nil && f.Voter || in.saboteur != nil && f.Processes.Has(in.self)) {
				in.strike(f)
			}
		}
		if in.period, in.lasting = period, in.schedule.InForce(period); in.saboteur != nil {
			in.saboteur.Set(in.lasting)
		}
	}
	if in.saboteur == nil {
		return 0, nil
	}
	return in.lasting.ClockError(in.self), in.saboteur.kinds
}

// strike causes a fault that happens at one moment. Each process forges its own state, from the same seed.
func (in *Injector) strike(f fault.Fault) {
	random := rand.New(rand.NewPCG(uint64(f.At), uint64(in.self)))
	switch f.Kind {
	case fault.Corrupt:
		Scramble(in.memory, random)
	case fault.Forge:
		Forge(in.group.Layout(), f.At, uint64(f.At), random, in.memory)
	case fault.Crash:
		if process, err := os.FindProcess(os.Getpid()); err == nil {
			_ = process.Kill() // there is nobody left to report a failure to
		}
	default:
	}
}
