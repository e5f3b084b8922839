package live

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/actuator"
	"github.com/ballast-control/ballast/internal/mqttlink"
	"github.com/ballast-control/ballast/internal/site"
	"github.com/ballast-control/ballast/sensors"
)

// outlet is one MQTT connection and the actuators that it commands. A connection
// has one last will, so each actuator that wants one has its own outlet.
type outlet struct {
	site      *site.Site
	link      *mqttlink.Link
	decisions mailbox[dated]
	targets   []*target
	session   int64
}

type dated struct {
	*controller.Decision
	at time.Time
}

type target struct {
	loop     int
	spec     *actuator.Spec
	schedule actuator.Schedule
	// madeSafe says that the safe value was seen on the topic since the last decision.
	madeSafe atomic.Bool
}

func openOutlets(s *site.Site) (outlets []*outlet) {
	var shared []*target
	// With many actuators, one outage would otherwise be logged for each.
	log := s.Log
	for i, loop := range s.Config.Loops {
		if loop.Actuator == nil {
			continue
		}
		if t := (&target{loop: i, spec: loop.Actuator}); t.spec.Will {
			outlets, log = append(outlets, openOutlet(s, []*target{t}, log)), zerolog.Nop()
		} else {
			shared = append(shared, t)
		}
	}
	if len(shared) > 0 {
		outlets = append(outlets, openOutlet(s, shared, log))
	}
	return outlets
}

func openOutlet(s *site.Site, targets []*target, log zerolog.Logger) *outlet {
	var options mqttlink.Options
	if spec := targets[0].spec; spec.Will {
		options.WillTopic, options.WillPayload = spec.Topic, spec.Payload(spec.Safe)
	}
	// When another voter stops, the actuator gets the safe value. One that is sent
	// only changes would be left there, so watch for that.
	watched := map[string]*target{}
	for _, t := range targets {
		if t.spec.Interval > 0 {
			watched[t.spec.Topic], options.Filters = t, append(options.Filters, t.spec.Topic)
		}
	}
	options.Handle = func(m sensors.Message) {
		if t := watched[m.Topic]; t != nil && !m.Retained && string(m.Payload) == t.spec.Payload(t.spec.Safe) {
			t.madeSafe.Store(true)
		}
	}
	return &outlet{site: s, link: mqttlink.Open(s.Config, options, log), decisions: newMailbox[dated](), targets: targets}
}

func (o *outlet) run(ctx context.Context) {
	defer o.link.Close()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case d := <-o.decisions:
			o.command(d)
		}
	}
	for _, t := range o.targets {
		if !o.link.Publish(t.spec.Topic, []byte(t.spec.Payload(t.spec.Safe))) {
			o.site.Log.Error().Str("topic", t.spec.Topic).Msg("could not send the safe value before stopping")
		} else {
			o.site.Log.Info().Str("topic", t.spec.Topic).Msg("stopping; sent the safe value")
		}
	}
}

func (o *outlet) command(d dated) {
	session, start := o.link.Session(), o.site.Group.StartOf(d.Period)
	// A command that was held up for a whole period has been overtaken.
	expires := d.at.Add(o.site.Config.Group.Period)
	for _, t := range o.targets {
		if session != o.session {
			t.schedule = actuator.Schedule{}
		}
		if !d.Commands(t.loop) || time.Now().After(expires) {
			continue
		}
		value := d.Outputs[t.loop]
		payload, due := t.schedule.Due(t.spec, value, start)
		if t.madeSafe.Swap(false) && payload != t.spec.Payload(t.spec.Safe) {
			due = true
		}
		if due && o.link.Publish(t.spec.Topic, []byte(payload)) {
			t.schedule.Sent(payload, value, start)
		}
	}
	o.session = session
}
