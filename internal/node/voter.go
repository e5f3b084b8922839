package node

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

// voter is the process around a member.Voter.
type voter struct {
	site   *site.Site
	bus    *site.Connection
	member *member.Voter
	// injector is nil unless faults may be injected.
	injector Injector
	sinks    []device.Sink
	// decisions holds the latest for each sink.
	decisions []mailbox[dated]
	partner   *partner
	reports   mailbox[status.VoterReport]
	report    status.VoterReport
	// lastVoted is the latest period with a voted command, or zero, and votedAt the time of that vote.
	lastVoted int64
	votedAt   time.Time
	dissent   dissent
	modes     []controller.Mode
	narrate   bool
}

// dated is a decision, and when it was made.
type dated struct {
	*controller.Decision
	at time.Time
	// partnerVoted is when the other voter last had a quorum while this one had none, or zero.
	partnerVoted time.Time
}

// RunVoter runs a voter until the context ends, and then sends every actuator its
// safe value, unless another voter carries on.
func RunVoter(ctx context.Context, s *site.Site, options Options) error {
	b, err := s.Connect()
	if err != nil {
		return err
	}
	defer b.Close()
	v := &voter{
		site: s, bus: b, member: member.NewVoter(s.Group, s.Identity, time.Now()), narrate: options.Narrate,
		reports: newMailbox[status.VoterReport](), report: status.VoterReport{Instance: rand.Text()[:8]},
		modes: make([]controller.Mode, len(s.Config.Loops)), dissent: make(dissent, s.Group.Layout().Processes()),
	}
	disk := openDisk(s)
	defer disk.close()
	v.member.Mount(time.Now(), disk)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, kind := range options.Devices {
		v.sinks = append(v.sinks, kind.Sinks(s.Config, s.Log)...)
	}
	for _, sink := range v.sinks {
		decisions := newMailbox[dated]()
		v.decisions = append(v.decisions, decisions)
		helpers.Go(func() { v.drive(ctx, sink, decisions) })
	}
	if s.Config.Voters > 1 {
		v.partner = openPartner(s, v.report.Instance)
		helpers.Go(func() { v.partner.run(ctx) })
	}
	helpers.Go(func() { keepReporting(ctx, s.Config.Group.Period, v.reports, v.reporter(disk)) })

	events := newEventLoop(v.step)
	if err := b.Subscribe(natsbus.Commands, s.Config.IDs(), s.Group.MaxBody()+wire.Overhead, func(_ int, frame []byte) {
		// A frame that is dropped is counted, and reported in the telemetry.
		events.input(func(now time.Time) bool { return v.member.Deliver(now, frame) == nil })
	}); err != nil {
		return err
	}
	if options.VoterInjector != nil {
		injector := options.VoterInjector(v.member)
		events.input(func(time.Time) bool { v.injector = injector; return false })
		if err := subscribeToInjections(s, b, events, injector); err != nil {
			return err
		}
	}
	events.run(ctx)
	return nil
}

// step is called by the event loop after each command, and at the time that it last returned.
func (v *voter) step(now time.Time) time.Time {
	if v.injector != nil {
		v.injector.Apply(now)
	}
	if d, frame := v.member.Step(now); d != nil {
		if v.act(now, d.Clone()); frame != nil {
			v.bus.Publish(natsbus.Membership, frame)
		}
	}
	return v.member.Wake(now)
}

// act passes a decision, which nobody may change, to the actuators and the telemetry.
func (v *voter) act(now time.Time, d *controller.Decision) {
	voted := d.Basis != controller.NoQuorum
	due := dated{Decision: d, at: now}
	if !voted && v.partner != nil {
		due.partnerVoted = v.partner.votedAfter(v.votedAt, now)
	}
	for _, decisions := range v.decisions {
		decisions.put(due)
	}
	if voted && v.partner != nil {
		v.partner.beats.put(struct{}{})
	}
	r := &v.report
	if v.lastVoted != 0 && voted {
		v.report.Missed += max(d.Period-v.lastVoted-1, 0)
	}
	if voted {
		r.Voted, v.lastVoted, v.votedAt = r.Voted+1, d.Period, now
		if dissenters, known := v.member.Dissenters(); known {
			r.FalseCommands = v.dissent.note(dissenters)
		}
		r.Delays = append(r.Delays, now.Sub(v.site.Group.StartOf(d.Period)))
	}
	if d.Period%status.Stride(v.site.Config.Group.Period) == 0 {
		report := *r
		r.Delays = nil
		report.Decision, report.Drops, report.Corruptions = *d, v.member.Drops, v.member.Corruptions
		if v.lastVoted != 0 {
			report.Missed += max(d.Period-v.lastVoted, 0)
		}
		v.reports.put(report)
	}
}

// drive passes each decision to one sink until the context ends, and then closes the sink.
func (v *voter) drive(ctx context.Context, sink device.Sink, decisions <-chan dated) {
	defer sink.Close()
	for outputs, limits := sink.Outputs(), v.site.Group.Outputs(); ctx.Err() == nil; {
		select {
		case <-ctx.Done():
		case d := <-decisions:
			for _, i := range outputs {
				// The hold runs from the last command of either voter.
				held := !d.partnerVoted.IsZero() && d.at.Sub(d.partnerVoted) < max(limits[i].Hold, v.partner.window)
				// A command that was held up for a whole period is out of date.
				if d.Commands(i) && !held && time.Since(d.at) <= v.site.Config.Group.Period {
					sink.Send(device.Command{
						Output: i, Value: d.Outputs[i], Start: v.site.Group.StartOf(d.Period),
						FailSafe: d.Modes[i] >= controller.Safe, Resend: slices.Contains(d.Resend, i),
					})
				}
			}
		}
	}
}

func (v *voter) reporter(disk *disk) func(status.VoterReport) {
	sender, drops, corruptions := v.bus.NewSender(), dropLog{log: v.site.Log}, corruptionLog{log: v.site.Log}
	return func(report status.VoterReport) {
		for i, mode := range report.Decision.Modes[:len(v.modes)] {
			if v.narrate && mode != v.modes[i] {
				v.site.Log.Warn().Msg(status.ModeChange(v.site.Config.Group.Loops[i], mode))
			}
		}
		copy(v.modes, report.Decision.Modes)
		mqtt, unsaved := error(nil), disk.trouble()
		for _, sink := range v.sinks {
			health := sink.Health()
			mqtt, unsaved = cmp.Or(mqtt, health.Err), cmp.Or(unsaved, health.Disk)
			report.Refused, report.NoWill = append(report.Refused, health.Refused...), append(report.NoWill, health.NoWill...)
		}
		report.Vitals = vitals(v.site, v.bus, report.Drops, mqtt)
		report.Disk = text(unsaved)
		drops.note(report.Drops)
		corruptions.note(report.Corruptions, "it has started afresh, and leaves the actuators alone until it has a vote or their hold is over")
		_ = sender.Send(wire.KindTelemetry, report.Decision.Period, report) // every number in it is finite
	}
}
