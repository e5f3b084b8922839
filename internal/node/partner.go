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
// for as long as the other has.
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

// inControl reports whether the other voter has just had a quorum.
func (p *partner) inControl(now time.Time) bool {
	heard := p.heard.Load()
	return heard != nil && now.Sub(*heard) < p.window
}
