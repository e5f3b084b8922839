package live

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/bus"
	"github.com/ballast-control/ballast/internal/disk"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/member"
	"github.com/ballast-control/ballast/internal/site"
	"github.com/ballast-control/ballast/internal/status"
	"github.com/ballast-control/ballast/internal/wire"
	"github.com/ballast-control/ballast/sensors"
)

// replica is the process around a member.Replica.
type replica struct {
	site *site.Site
	bus  *bus.Bus
	// mu guards member, which the sensor feed writes to as messages arrive.
	mu     sync.Mutex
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
	frames, framesErr := r.bus.Subscribe(bus.Rounds, frameBacklog)
	offers, offersErr := r.bus.Subscribe(bus.Orders, 16)
	r.injector, err = newInjector(s, r.bus)
	if err := errors.Join(framesErr, offersErr, err); err != nil {
		return err
	}
	r.store = openStore(s, r.member.Replica)
	if r.feed, err = openFeed(s, r.sense); err != nil {
		return err
	}
	defer r.feed.link.Close()

	var helpers sync.WaitGroup
	defer helpers.Wait()
	helpers.Go(func() { r.store.receiveOrders(ctx, offers) })
	helpers.Go(func() { r.store.keepWriting(ctx) })
	helpers.Go(func() { r.feed.requestRebirths(ctx) })
	helpers.Go(func() { keepReporting(ctx, s.Config.Group.Period, r.reports, r.reporter(narrate)) })
	s.Log.Debug().Msg("running")
	for w, wake := newWaiter(frames), time.Now(); ; {
		batch, running := w.wait(ctx, wake)
		if !running {
			return nil
		}
		wake = r.step(batch)
	}
}

func (r *replica) sense(sensor int, result sensors.Result) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.member.Sense(time.Now(), sensor, result)
}

// step hands over frames, sends what is due, and returns when to wake next.
func (r *replica) step(frames [][]byte) time.Time {
	r.mu.Lock()
	now := time.Now()
	r.injector.strike(now, r.member)
	for _, frame := range frames {
		_ = r.member.Deliver(now, frame) // counted, and reported in the telemetry
	}
	r.member.Offer(r.store.orders())
	packets, effects := r.member.Step(now)
	wake := r.member.Wake(now)
	r.mu.Unlock()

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
	return wake
}

func (r *replica) send(packet fault.Packet) {
	channel := bus.ChannelOf(packet.Kind)
	if packet.At.IsZero() {
		r.bus.Publish(channel, packet.Frame)
		return
	}
	time.AfterFunc(time.Until(packet.At), func() { r.bus.Publish(channel, packet.Frame) })
}

// finish passes a period's outcome to the disk and the telemetry. The feed writes
// only to the sensor caches, which these do not read.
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
			Took: now.Sub(r.site.Group.StartOf(s.Period)), Drops: r.member.Drops, Faults: r.injector.own,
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
	sender, log := r.site.NewSender(r.bus), newJournal(r.site, narrate)
	return func(p pendingReport) {
		log.note(p.period, &p.shared, p.own.Drops)
		own := &p.own
		own.PID, own.MQTT = os.Getpid(), text(r.feed.link.Err())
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
