package live

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/bus"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/disk"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/member"
	"github.com/ballast-control/ballast/internal/orders"
	"github.com/ballast-control/ballast/internal/site"
	"github.com/ballast-control/ballast/internal/status"
	"github.com/ballast-control/ballast/internal/wire"
	"github.com/ballast-control/ballast/sensors"
)

// replica is the process around a member.Replica.
type replica struct {
	site   *site.Site
	bus    *site.Connection
	pump   *pump
	member *member.Replica

	feed      *feed
	store     *store
	injector  *injector
	reports   chan pendingReport
	command   wire.Command
	commandIn int64
}

// pendingReport is telemetry that has yet to be encoded.
type pendingReport struct {
	period int64
	own    status.Report
	shared status.Shared
}

// RunReplica runs the site's replica or spare until the context ends. With
// narrate, it also logs what happens to the group.
func RunReplica(ctx context.Context, s *site.Site, narrate bool) error {
	release, err := disk.Lock(s.Config.DataDir, "replica-"+s.Keys.ID)
	if err != nil {
		return fmt.Errorf("%s is already running on %s; stop that one first", s.Keys.ID, s.Config.DataDir)
	}
	defer release()
	r := &replica{site: s, member: member.NewReplica(s.Group, s.Identity, uint64(time.Now().UnixNano())), reports: make(chan pendingReport, 8)}
	if r.bus, err = s.Connect(); err != nil {
		return err
	}
	defer r.bus.Close()
	r.pump, r.injector, r.store = newPump(r.step), &injector{site: s}, openStore(s, r.member.Replica)
	if r.feed, err = openFeed(s, r.sense); err != nil {
		return err
	}
	defer r.feed.link.Close()
	if err := r.subscribe(); err != nil {
		return err
	}

	var helpers sync.WaitGroup
	defer helpers.Wait()
	helpers.Go(func() { r.store.keepWriting(ctx) })
	helpers.Go(func() { r.feed.requestRebirths(ctx) })
	helpers.Go(func() { keepReporting(ctx, s.Config.Group.Period, r.reports, r.reporter(narrate)) })
	s.Log.Debug().Msg("running")
	r.pump.run(ctx)
	return nil
}

func (r *replica) subscribe() error {
	monitor := []string{config.MonitorID}
	err := errors.Join(
		r.bus.Subscribe(bus.Rounds, r.site.Config.IDs(), r.site.Group.MaxBody()+wire.Overhead, func(_ int, frame []byte) {
			// A frame that is dropped is counted, and reported in the telemetry.
			r.pump.feed(func(now time.Time) bool { return r.member.Deliver(r.injector.clock(now), frame) == nil })
		}),
		// Signatures are checked here, so that a flood of them costs control nothing.
		r.bus.Subscribe(bus.Orders, monitor, orders.MaxSize, func(_ int, record []byte) { r.store.prefer(string(record), false) }),
	)
	if err != nil || !r.site.Config.AllowInjection {
		return err
	}
	codec := wire.NewCodec(r.site.Identity)
	return r.bus.Subscribe(bus.Injections, monitor, maxInjection, func(_ int, frame []byte) {
		r.pump.feed(func(time.Time) bool {
			if m, err := codec.Open(frame); err == nil {
				r.injector.take(m)
			}
			return false
		})
	})
}

func (r *replica) sense(sensor int, result sensors.Result) {
	r.pump.feed(func(now time.Time) bool {
		result.At = r.injector.clock(result.At)
		r.member.Sense(r.injector.clock(now), sensor, result)
		return false
	})
}

// step sends what is due, and returns when to wake next.
func (r *replica) step(actual time.Time) time.Time {
	r.injector.strike(actual, r.member)
	now := r.injector.clock(actual)
	r.member.Offer(r.store.orders())
	packets, effects := r.member.Step(now)
	for _, packet := range packets {
		r.send(packet)
	}
	for _, m := range effects.Send {
		if m.Kind == wire.KindCommand && r.command.Decode(m.Body) {
			r.commandIn = m.Period
		}
	}
	if effects.Ended != nil {
		r.finish(now, effects.Ended)
	}
	return actual.Add(r.member.Wake(now).Sub(now))
}

func (r *replica) send(packet fault.Packet) {
	channel := bus.ChannelOf(packet.Kind)
	if packet.At.IsZero() {
		r.bus.Publish(channel, packet.Frame)
		return
	}
	time.AfterFunc(packet.At.Sub(r.injector.clock(time.Now())), func() { r.bus.Publish(channel, packet.Frame) })
}

// finish passes a period's outcome to the disk and the telemetry.
func (r *replica) finish(now time.Time, s *controller.Summary) {
	if s.Agreed {
		r.store.consider(now, r.member.Save(s.Period), r.member.Orders())
	}
	if s.Period%status.Stride(r.site.Config.Group.Period) != 0 && len(s.Changes) == 0 && !s.Repaired {
		return
	}
	report := pendingReport{
		period: s.Period,
		shared: status.Shared{View: r.member.View(s.Period), Agreed: s.Agreed, Accusations: slices.Clone(s.Accusations), Changes: s.Changes},
		own: status.Report{
			Agreed: s.Agreed, Late: s.Late, Readings: s.Readings, State: s.State, Repaired: s.Repaired, Deviation: s.Deviation,
			Took: s.Took, Vitals: status.Vitals{Drops: r.member.Drops}, Clocks: r.member.ClockOffsets(now), Faults: r.injector.own,
			Sightings: r.member.Sightings(nil),
		},
	}
	if r.commandIn == s.Period {
		report.own.Command = slices.Clone(r.command.Outputs)
	}
	select {
	case r.reports <- report:
	default: // a watcher can do without; control cannot wait
	}
}

// reporter returns the function that completes and sends a report.
func (r *replica) reporter(narrate bool) func(pendingReport) {
	sender, log := r.bus.NewSender(), newJournal(r.site, narrate)
	return func(p pendingReport) {
		own := &p.own
		own.Vitals = vitals(r.site, r.bus, own.Drops, r.feed.link.Err())
		log.note(p.period, &p.shared, own)
		own.Causes, own.BadPayloads = r.feed.troubles()
		own.Stored, own.Disk = r.store.condition()
		var err error
		if own.Shared, err = json.Marshal(p.shared); err == nil {
			err = sender.Send(wire.KindTelemetry, p.period, own)
		}
		if err != nil {
			r.site.Log.Debug().Err(err).Msg("left out a report")
		}
	}
}
