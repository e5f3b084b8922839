package live

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ballast-control/ballast/internal/bus"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/member"
	"github.com/ballast-control/ballast/internal/site"
	"github.com/ballast-control/ballast/internal/wire"
)

// injector makes a replica fail when told to. Unless the configuration allows
// that, it does not even listen.
type injector struct {
	site     *site.Site
	codec    *wire.Codec
	frames   <-chan *nats.Msg
	schedule fault.Schedule
	period   int64
	// own are the kinds in force in this process.
	own []fault.Kind
}

func newInjector(s *site.Site, b *bus.Bus) (in *injector, err error) {
	in = &injector{site: s}
	if s.Config.AllowInjection {
		in.codec = wire.NewCodec(s.Identity)
		in.frames, err = b.Subscribe(bus.Injections, fault.MaxInjected)
	}
	return in, err
}

// strike applies the faults that are due, once in each period.
func (in *injector) strike(now time.Time, replica *member.Replica) {
	period, self := in.site.Group.PeriodAt(now), in.site.Identity.Self
	if in.frames == nil || period == in.period {
		return
	}
	for range len(in.frames) {
		m, err := in.codec.Open((<-in.frames).Data)
		var f fault.Fault
		// Only faults yet to come are taken, so a replayed one does nothing.
		if err == nil && m.Kind == wire.KindInjection && json.Unmarshal([]byte(m.Body), &f) == nil && f.At > in.period && in.period != 0 {
			in.schedule = in.schedule.With(f)
		}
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
	in.period, in.own = period, lasting.OfProcess(self)
}
