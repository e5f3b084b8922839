package node

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
	"github.com/ballast-control/ballast/sensors"
)

// partner keeps two voters from fighting. One that is cut off from the replicas
// would send the safe value while the other sends commands. So each says, over the
// broker that the actuators use, when it has a quorum, and one without keeps quiet
// for as long as the other has, and for the hold after that.
type partner struct {
	link     *mqttlink.Link
	topic    string
	instance string
	window   time.Duration
	beats    mailbox[struct{}]
	heard    atomic.Pointer[time.Time]
}

func openPartner(s *site.Site, instance string) *partner {
	p := &partner{
		topic: s.Config.MQTT.Prefix + "/voters/" + s.Keys.Group, instance: instance,
		window: max(3*s.Config.Group.Period, 100*time.Millisecond), beats: newMailbox[struct{}](),
	}
	p.link = mqttlink.Open(s.Config, mqttlink.Options{Filters: []string{p.topic}, Handle: func(m sensors.Message) {
		if !m.Retained && string(m.Payload) != instance {
			p.heard.Store(&m.At)
		}
	}}, s.Log)
	return p
}

func (p *partner) run(ctx context.Context) {
	defer p.link.Close()
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.beats:
			p.link.Publish(p.topic, []byte(p.instance))
		}
	}
}

// votedAfter returns when the other voter last had a quorum, if it has one now or kept one
// after this voter's last vote. It is zero if they lost it together, so that two holds do not add up.
func (p *partner) votedAfter(own, now time.Time) time.Time {
	if heard := p.heard.Load(); heard != nil && (now.Sub(*heard) < p.window || heard.Sub(own) > p.window) {
		return *heard
	}
	return time.Time{}
}
