package node

import (
	"cmp"
	"context"
	"crypto/rand"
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
	member *member.Voter
	sinks  []device.Sink
	// decisions holds the latest for each sink.
	decisions []mailbox[dated]
	partner   *partner
	reports   mailbox[status.VoterReport]
	report    status.VoterReport
	// lastVoted is the latest period with a voted command, or zero.
	lastVoted int64
	modes     []controller.Mode
	narrate   bool
}

// dated is a decision, and when it was made.
type dated struct {
	*controller.Decision
	at time.Time
}

// RunVoter runs a voter until the context ends, and then sends every actuator its
// safe value.
func RunVoter(ctx context.Context, s *site.Site, options Options) error {
	b, err := s.Connect()
	if err != nil {
		return err
	}
	defer b.Close()
	v := &voter{
		site: s, member: member.NewVoter(s.Group, s.Identity, time.Now()), narrate: options.Narrate,
		reports: newMailbox[status.VoterReport](), report: status.VoterReport{Instance: rand.Text()[:8]},
		modes: make([]controller.Mode, len(s.Config.Loops)),
	}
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
	helpers.Go(func() { keepReporting(ctx, s.Config.Group.Period, v.reports, v.reporter(b)) })

	events := newEventLoop(v.step)
	if err := b.Subscribe(natsbus.Commands, s.Config.IDs(), s.Group.MaxBody()+wire.Overhead, func(_ int, frame []byte) {
		// A frame that is dropped is counted, and reported in the telemetry.
		events.input(func(now time.Time) bool { return v.member.Deliver(now, frame) == nil })
	}); err != nil {
		return err
	}
	events.run(ctx)
	return nil
}

// step is called by the event loop after each command, and at the time that it last returned.
func (v *voter) step(now time.Time) time.Time {
	if d := v.member.Advance(now); d != nil {
		v.act(now, d.Clone())
	}
	return v.member.Wake(now)
}

// act passes a decision, which nobody may change, to the actuators and the telemetry.
func (v *voter) act(now time.Time, d *controller.Decision) {
	voted := d.Basis != controller.NoQuorum
	if voted || v.partner == nil || !v.partner.inControl(now) {
		for _, decisions := range v.decisions {
			decisions.put(dated{d, now})
		}
	}
	if voted && v.partner != nil {
		v.partner.beats.put(struct{}{})
	}
	r := &v.report
	if v.lastVoted != 0 && voted {
		v.report.Missed += max(d.Period-v.lastVoted-1, 0)
	}
	if voted {
		r.Voted, v.lastVoted = r.Voted+1, d.Period
		r.Delays = append(r.Delays, now.Sub(v.site.Group.StartOf(d.Period)))
	}
	if d.Period%status.Stride(v.site.Config.Group.Period) == 0 {
		report := *r
		r.Delays = nil
		report.Decision, report.Drops = *d, v.member.Drops
		if v.lastVoted != 0 {
			report.Missed += max(d.Period-v.lastVoted, 0)
		}
		v.reports.put(report)
	}
}

// drive passes each decision to one sink until the context ends, and then closes the sink.
func (v *voter) drive(ctx context.Context, sink device.Sink, decisions <-chan dated) {
	defer sink.Close()
	for loops := sink.Loops(); ctx.Err() == nil; {
		select {
		case <-ctx.Done():
		case d := <-decisions:
			for _, loop := range loops {
				// A command that was held up for a whole period is out of date.
				if d.Commands(loop) && time.Since(d.at) <= v.site.Config.Group.Period {
					sink.Send(loop, d.Outputs[loop], v.site.Group.StartOf(d.Period))
				}
			}
		}
	}
}

func (v *voter) reporter(b *site.Connection) func(status.VoterReport) {
	sender, drops := b.NewSender(), dropLog{log: v.site.Log}
	return func(report status.VoterReport) {
		for i, mode := range report.Decision.Modes {
			if v.narrate && mode != v.modes[i] {
				v.site.Log.Warn().Msg(status.ModeChange(v.site.Config.Group.Loops[i], mode))
			}
		}
		copy(v.modes, report.Decision.Modes)
		var mqtt error
		for _, sink := range v.sinks {
			mqtt = cmp.Or(mqtt, sink.Err())
		}
		report.Vitals = vitals(v.site, b, report.Drops, mqtt)
		drops.note(report.Drops)
		_ = sender.Send(wire.KindTelemetry, report.Decision.Period, report) // every number in it is finite
	}
}
