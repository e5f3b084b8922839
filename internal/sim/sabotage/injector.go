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

// Injector makes a live replica fail when the operator asks for it.
type Injector struct {
	saboteur *Saboteur
	schedule fault.Schedule
	// period is the last one whose faults were applied, and lasting those in force in it.
	period  int64
	lasting fault.Schedule
}

// NewInjector returns an injector that has been asked for nothing yet.
func NewInjector(replica *member.Replica, group *controller.Group, id wire.Identity) *Injector {
	return &Injector{saboteur: NewSaboteur(replica, group, id, uint64(time.Now().UnixNano()))}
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
	self := in.saboteur.self
	if period := in.saboteur.group.PeriodAt(now); period != in.period {
		for _, f := range in.schedule {
			if f.At <= in.period || f.At > period || !f.Processes.Has(self) {
				continue
			}
			if f.Kind == fault.Corrupt {
				Scramble(in.saboteur.replica.Replica, rand.New(rand.NewPCG(uint64(period), uint64(self))))
			}
			if process, err := os.FindProcess(os.Getpid()); err == nil && f.Kind == fault.Crash {
				_ = process.Kill() // there is nobody left to report a failure to
			}
		}
		in.period, in.lasting = period, in.schedule.InForce(period)
		in.saboteur.Set(in.lasting)
	}
	return in.lasting.ClockError(self), in.saboteur.kinds
}
