package dashboards

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
)

// publisher tells MQTT of the status, the alarms and the events, and a simulated
// plant of the injected faults.
type publisher struct {
	server *Server
	link   *mqttlink.Link

	statusAt, alarmsAt time.Time
	alarms             []status.Alarm
	cursor             history.Cursor
	forwarded          fault.Schedule
}

// publish runs until the context ends. A slow broker holds up only this goroutine.
func (s *Server) publish(ctx context.Context) {
	// A fault is injected with 200 ms of notice, and the plant has to hear of it by then.
	const tickEvery = 50 * time.Millisecond
	options := mqttlink.Options{Filters: []string{status.TruthTopic(s.config)}, Handle: s.hearTruth}
	p := publisher{server: s, link: mqttlink.Open(s.config, options, s.monitor.Site.Log)}
	defer p.link.Close()
	every(ctx, tickEvery, func(now time.Time) {
		p.forwardFaults()
		p.sendStatus(now)
		p.sendEvents()
	})
}

func every(ctx context.Context, interval time.Duration, do func(now time.Time)) {
	for tick := time.Tick(interval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			do(time.Now())
		}
	}
}

func (p *publisher) send(topic string, content any) bool {
	payload, err := json.Marshal(content)
	return err == nil && p.link.Publish(topic, payload)
}

func (p *publisher) forwardFaults() {
	faults := p.server.faultsForPlant()
	for i, f := range faults {
		if !slices.Contains(p.forwarded, f) && !p.send(status.FaultTopic(p.server.config), f) {
			p.forwarded = faults[:i]
			return
		}
	}
	p.forwarded = faults
}

func (p *publisher) sendStatus(now time.Time) {
	c, interval := p.server.config, time.Second
	update, _ := p.server.monitor.Latest()
	// The unprotected baseline takes its setpoint from the status, and has to follow a ramp.
	if p.server.simulated() {
		interval = 90 * time.Millisecond
	}
	if now.Sub(p.statusAt) >= interval {
		p.statusAt = now
		p.send(status.Topic(c), update.Status)
	}
	if alarms := update.Status.Alarms; now.Sub(p.alarmsAt) >= time.Second || !slices.Equal(alarms, p.alarms) {
		p.alarmsAt, p.alarms = now, alarms
		p.send(c.MQTT.Prefix+"/alarms", alarms)
	}
}

// sendEvents leaves those of an outage in the history's memory until the broker is back.
func (p *publisher) sendEvents() {
	if p.link.Err() != nil {
		return
	}
	var events []status.Event
	_, events, p.cursor = p.server.history.Since(p.cursor)
	for _, event := range events {
		if !p.send(p.server.config.MQTT.Prefix+"/events", event) {
			return
		}
	}
}
