package live

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/member"
	"github.com/ballast-control/ballast/internal/site"
	"github.com/ballast-control/ballast/internal/wire"
)

const maxInjection = 8 << 10

// injector makes a replica fail when told to. Unless the configuration allows
// that, nothing reaches it.
type injector struct {
	site     *site.Site
	schedule fault.Schedule
	period   int64
	// own are the kinds in force in this process, and ahead its clock's error.
	own   []fault.Kind
	ahead time.Duration
}

// take keeps only faults that are yet to come, so a replayed one does nothing.
func (in *injector) take(m wire.Message) {
	var f fault.Fault
	if m.Kind == wire.KindInjection && json.Unmarshal([]byte(m.Body), &f) == nil && f.At > in.period && in.period != 0 {
		in.schedule = in.schedule.With(f)
	}
}

// clock returns the time as this process's wall clock shows it.
func (in *injector) clock(actual time.Time) time.Time { return actual.Add(in.ahead) }

// strike applies the faults that are due, once in each period.
func (in *injector) strike(now time.Time, replica *member.Replica) {
	period, self := in.site.Group.PeriodAt(now), in.site.Identity.Self
	if period == in.period {
		return
	}
	for _, f := range in.schedule {
		if f.At <= in.period || f.At > period || !f.Processes.Has(self) {
			continue
		}
		if f.Kind == fault.Corrupt {
			fault.Scramble(replica.Replica, rand.New(rand.NewPCG(uint64(period), uint64(self))))
		}
		if process, err := os.FindProcess(os.Getpid()); err == nil && f.Kind == fault.Crash {
			_ = process.Kill() // nothing is left to hear of a failure
		}
	}
	lasting := in.schedule.InForce(period)
	replica.Saboteur.Set(lasting)
	in.period, in.own, in.ahead = period, lasting.OfProcess(self), lasting.ClockError(self)
}
