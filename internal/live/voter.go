package live

import (
	"cmp"
	"context"
	"crypto/rand"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/bus"
	"github.com/ballast-control/ballast/internal/member"
	"github.com/ballast-control/ballast/internal/site"
	"github.com/ballast-control/ballast/internal/status"
	"github.com/ballast-control/ballast/internal/wire"
)

// voter is the process around a member.Voter.
type voter struct {
	site    *site.Site
	member  *member.Voter
	outlets []*outlet
	partner *partner
	reports mailbox[status.VoterReport]
	report  status.VoterReport
	// lastVoted is the latest period with a voted command, or zero.
	lastVoted int64
	modes     []controller.Mode
	narrate   bool
}

// RunVoter runs a voter until the context ends, and then sends every actuator its
// safe value. With narrate, it also logs each loop's changes of mode.
func RunVoter(ctx context.Context, s *site.Site, narrate bool) error {
	b, err := s.Connect()
	if err != nil {
		return err
	}
	defer b.Close()
	v := &voter{
		site: s, member: member.NewVoter(s.Group, s.Identity, time.Now()), outlets: openOutlets(s), narrate: narrate,
		reports: newMailbox[status.VoterReport](), report: status.VoterReport{Instance: rand.Text()[:8]},
		modes: make([]controller.Mode, len(s.Config.Loops)),
	}
	var helpers sync.WaitGroup
	defer helpers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, o := range v.outlets {
		helpers.Go(func() { o.run(ctx) })
	}
	if s.Config.Voters > 1 {
		v.partner = openPartner(s, v.report.Instance)
		helpers.Go(func() { v.partner.run(ctx) })
	}
	helpers.Go(func() { keepReporting(ctx, s.Config.Group.Period, v.reports, v.reporter(b)) })

	pump := newPump(v.step)
	if err := b.Subscribe(bus.Commands, s.Config.IDs(), s.Group.MaxBody()+wire.Overhead, func(_ int, frame []byte) {
		// A frame that is dropped is counted, and reported in the telemetry.
		pump.feed(func(now time.Time) bool { return v.member.Deliver(now, frame) == nil })
	}); err != nil {
		return err
	}
	pump.run(ctx)
	return nil
}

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
		for _, o := range v.outlets {
			o.decisions.put(dated{d, now})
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
		for _, o := range v.outlets {
			mqtt = cmp.Or(mqtt, o.link.Err())
		}
		report.Vitals = vitals(v.site, b, report.Drops, mqtt)
		drops.note(report.Drops)
		_ = sender.Send(wire.KindTelemetry, report.Decision.Period, report) // every number in it is finite
	}
}
