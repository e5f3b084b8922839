package node

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

// replica is the process around a member.Replica.
type replica struct {
	site   *site.Site
	bus    *site.Connection
	events *eventLoop
	member *member.Replica

	sources   *sources
	disk      *disk
	records   *records
	drafter   status.Drafter
	reports   chan *status.Draft
	command   wire.Command
	commandIn int64

	// injector is nil unless faults may be injected. It sets the clock's error and the faults in force.
	injector Injector
	ahead    time.Duration
	faults   []fault.Kind
}

// RunReplica runs the site's replica or spare until the context ends.
func RunReplica(ctx context.Context, s *site.Site, options Options) error {
	release, err := files.Lock(s.Config.DataDir, "replica-"+s.Keys.ID)
	if err != nil {
		return fmt.Errorf("%s is already running on %s; stop that one first", s.Keys.ID, s.Config.DataDir)
	}
	defer release()
	r := &replica{site: s, member: member.NewReplica(s.Group, s.Identity), reports: make(chan *status.Draft, 8)}
	if r.bus, err = s.Connect(); err != nil {
		return err
	}
	defer r.bus.Close()
	r.events, r.disk, r.records = newEventLoop(r.step), openDisk(s), openRecords(s)
	defer r.disk.close()
	defer r.records.writer.close()
	if restored := r.member.Mount(time.Now(), r.disk); restored > 0 {
		s.Log.Info().Int("loops", restored).Msg("restored the checkpoint")
	}
	if options.Injector != nil {
		r.injector = options.Injector(r.member)
	}
	if r.sources, err = newSources(s, options.Devices); err != nil {
		return err
	}
	if err := r.subscribe(); err != nil {
		return err
	}

	var helpers sync.WaitGroup
	defer helpers.Wait()
	for _, source := range r.sources.all {
		helpers.Go(func() { _ = source.Read(ctx, r.sense) }) // the telemetry reports an outage while it lasts
	}
	helpers.Go(func() { keepReporting(ctx, s.Config.Group.Period, r.reports, r.reporter(options.Narrate)) })
	s.Log.Debug().Msg("running")
	r.events.run(ctx)
	r.member.Unmount()
	return nil
}

func (r *replica) subscribe() error {
	monitor := []string{config.MonitorID}
	deliver := func(_ int, frame []byte) {
		// A frame that is dropped is counted, and reported in the telemetry.
		r.events.input(func(now time.Time) bool { return r.member.Deliver(now.Add(r.ahead), frame) == nil })
	}
	err := errors.Join(
		r.bus.Subscribe(natsbus.Rounds, r.site.Config.IDs(), r.site.Group.MaxBody()+wire.Overhead, deliver),
		// Signatures are checked here, so that a flood of them costs control nothing.
		r.bus.Subscribe(natsbus.Overrides, monitor, overrides.MaxSize, func(_ int, record []byte) { r.records.prefer(string(record), false) }),
	)
	if layout := r.site.Group.Layout(); err == nil && layout.Processes() > layout.Slots {
		err = r.bus.Subscribe(natsbus.Membership, []string{config.VoterID}, layout.Slots+wire.Overhead, deliver)
	}
	if err != nil || r.injector == nil {
		return err
	}
	return subscribeToInjections(r.site, r.bus, r.events, r.injector)
}

// sense hands the replica a reading from one of its sources. It is used from the next period on.
func (r *replica) sense(reading device.Reading) {
	r.events.input(func(now time.Time) bool {
		result := reading.Result
		result.At = result.At.Add(r.ahead)
		r.member.Sense(now.Add(r.ahead), reading.Sensor, result)
		return r.member.Unsaved()
	})
	r.sources.note(reading)
}

// step sends what is due, and returns when to wake next. The event loop calls it at that
// time, and after each frame that the replica accepts, but never twice at once.
func (r *replica) step(actual time.Time) time.Time {
	if r.injector != nil {
		r.ahead, r.faults = r.injector.Apply(actual)
	}
	now := actual.Add(r.ahead)
	r.member.Offer(r.records.newest())
	packets, effects := r.member.Step(now)
	for _, packet := range packets {
		r.send(packet)
	}
	for _, m := range effects.Send {
		if m.Kind == wire.KindCommand && r.command.Decode(m.Body) {
			r.commandIn = m.Period
		}
	}
	if effects.Corrupted {
		for _, source := range r.sources.all {
			source.Reread()
		}
	}
	if effects.Ended != nil {
		r.finish(now, effects.Ended)
	}
	return actual.Add(r.member.Wake(now).Sub(now))
}

func (r *replica) send(packet member.Packet) {
	channel := natsbus.ChannelOf(packet.Kind)
	if packet.At.IsZero() {
		r.bus.Publish(channel, packet.Frame)
		return
	}
	time.AfterFunc(packet.At.Sub(time.Now().Add(r.ahead)), func() { r.bus.Publish(channel, packet.Frame) })
}

// finish passes a period's outcome to the disk and the telemetry.
func (r *replica) finish(now time.Time, s *controller.Summary) {
	if s.Agreed {
		r.records.keep(r.member.Orders())
	}
	report := r.drafter.Draft(r.member.Replica, s, now, r.site.Config.Group.Period)
	if report == nil {
		return
	}
	report.Own.Drops, report.Own.Faults, report.Own.Corruptions = r.member.Drops, r.faults, r.member.Corruptions
	if r.commandIn == s.Period {
		report.Own.Command = slices.Clone(r.command.Outputs)
	}
	select {
	case r.reports <- report:
	default: // a watcher can do without; control cannot wait
	}
}

// reporter returns the function that completes and sends a report.
func (r *replica) reporter(narrate bool) func(*status.Draft) {
	sender, log := r.bus.NewSender(), newJournal(r.site, narrate)
	var record string
	return func(p *status.Draft) {
		own := &p.Own
		var err error
		own.Causes, own.BadPayloads, err = r.sources.health()
		own.Vitals = vitals(r.site, r.bus, own.Drops, err)
		log.note(p.Period, &p.Shared, own)
		if p.Shared.Agreed && p.Shared.Orders != record {
			record = p.Shared.Orders
			r.records.await(record, min(r.site.Config.Group.Period/4, status.RepeatEvery/2))
		}
		own.Stored, own.Disk = r.records.revision(), text(cmp.Or(r.disk.trouble(), r.records.writer.trouble()))
		if own.Shared, err = json.Marshal(p.Shared); err == nil {
			err = sender.Send(wire.KindTelemetry, p.Period, own)
		}
		if err != nil {
			r.site.Log.Debug().Err(err).Msg("left out a report")
		}
	}
}
