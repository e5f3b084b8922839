// Package liveplant runs a simulated plant in place of a configuration's devices. It
// speaks only MQTT, on their topics and in their formats, so the group cannot tell the difference.
package liveplant

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim/baseline"
	"github.com/ballast-control/ballast/internal/sim/rig"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
	"github.com/ballast-control/ballast/plant"
	"github.com/ballast-control/ballast/sensors"
)

// longestCatchUp bounds the time made up for after a pause.
const longestCatchUp = 10 * time.Second

type livePlant struct {
	config  *config.Config
	link    *mqttlink.Link
	outputs []config.Output
	sensors []config.Sensor

	mu       sync.Mutex
	rig      *rig.Rig
	at       time.Time
	unplayed time.Duration // time that has passed for the plant and not yet for the baseline
	baseline *baseline.Baseline
	// The sensors all report together, every so many periods, and are next due in that one.
	reportPeriods, due int64
	faults             fault.Schedule
	settings           []baseline.Setting
}

func newLivePlant(c *config.Config, simulated config.Plant) (p *livePlant, err error) {
	p = &livePlant{config: c, at: time.Now(), outputs: c.Outputs(), sensors: c.Sensors(), reportPeriods: simulated.ReportPeriods(c.Group.Period)}
	for _, loop := range c.Group.Loops {
		p.settings = append(p.settings, baseline.Setting{Setpoint: loop.Setpoint.At(0), Gains: loop.Gains})
	}
	if p.rig, err = rig.New(c, simulated.Model, plant.Options(simulated.Options)); err != nil {
		return nil, err
	}
	p.baseline, err = baseline.New(c, simulated.Model, plant.Options(simulated.Options))
	return p, err
}

// Run plays the plant until the context ends.
func Run(ctx context.Context, c *config.Config, simulated config.Plant, log zerolog.Logger) error {
	p, err := newLivePlant(c, simulated)
	if err != nil {
		return err
	}
	filters := []string{status.FaultTopic(c), status.Topic(c)}
	for _, output := range p.outputs {
		if output.Actuator != nil {
			filters = append(filters, output.Actuator.Topic)
		}
	}
	p.link = mqttlink.Open(c, mqttlink.Options{Filters: filters, Handle: p.handle}, log)
	defer p.link.Close()
	log.Info().Str("model", simulated.Model).Float64("time_scale", simulated.Options.TimeScale).Msg("simulating a plant")
	// Sensors report late in each period, so that the next finds them fresh.
	for step := int64(c.Group.Period); ; {
		period := (time.Now().UnixNano() + step/4) / step
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Until(time.Unix(0, period*step+step*4/5))):
		}
		for _, m := range p.report(period) {
			p.link.Publish(m.Topic, m.Payload)
		}
	}
}

func (p *livePlant) advance() {
	now := time.Now()
	elapsed := min(now.Sub(p.at), longestCatchUp)
	p.rig.Advance(elapsed)
	p.at, p.unplayed = now, p.unplayed+elapsed
}

func (p *livePlant) handle(m sensors.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch m.Topic {
	case status.FaultTopic(p.config):
		var f fault.Fault
		if p.config.AllowInjection && !m.Retained && json.Unmarshal(m.Payload, &f) == nil {
			p.faults = p.faults.With(f)
		}
	case status.Topic(p.config):
		var s status.Status
		if json.Unmarshal(m.Payload, &s) == nil && s.Quorum && len(s.Loops) == len(p.settings) {
			p.follow(s)
		}
	default:
		p.actuate(m)
	}
}

// follow gives the baseline the group's setpoints, gains and manual outputs.
func (p *livePlant) follow(s status.Status) {
	for i, loop := range s.Loops {
		setting := &p.settings[i]
		if loop.Setpoint != nil {
			setting.Setpoint = *loop.Setpoint
		}
		if setting.Manual = nil; loop.Mode == "manual" {
			setting.Manual = loop.Output
		}
		setting.Gains = slices.Clone(setting.Gains)
		for j, gain := range setting.Gains {
			setting.Gains[j].Value = loop.Gains[gain.Name]
		}
	}
}

func (p *livePlant) actuate(m sensors.Message) {
	for i, output := range p.outputs {
		if output.Actuator == nil || output.Actuator.Topic != m.Topic {
			continue
		}
		if value, ok := output.Actuator.Value(string(m.Payload), output.Limits.Min); ok {
			p.advance()
			p.rig.Command(i, value)
		}
	}
}

// report returns a period's messages. Sensors that share a topic share a message.
func (p *livePlant) report(period int64) []sensors.Message {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.advance()
	p.baseline.Step(p.unplayed, period, p.faults, p.settings)
	p.unplayed = 0
	p.rig.Set(p.faults.InForce(period))
	truth := status.Truth{Period: period}
	for i := range p.config.Loops {
		truth.True, truth.Twin = append(truth.True, p.rig.True(i)), append(truth.Twin, p.baseline.True(i))
	}
	// A wall clock that is set back must not silence the sensors.
	due := period >= p.due || period < p.due-p.reportPeriods
	if due {
		p.due = period + p.reportPeriods
	}
	var topics []string
	payloads := map[string]any{}
	for number := 0; due && number < len(p.sensors); number++ {
		if value, sent := p.rig.Read(number); sent {
			format := p.sensors[number].Format
			if payloads[format.Topic] == nil {
				topics = append(topics, format.Topic)
			}
			payloads[format.Topic] = place(payloads[format.Topic], format.Path, encode(format, value))
		}
	}
	payloads[status.TruthTopic(p.config)] = truth
	var messages []sensors.Message
	for _, topic := range append(topics, status.TruthTopic(p.config)) {
		if word, bare := payloads[topic].(string); bare {
			messages = append(messages, sensors.Message{Topic: topic, Payload: []byte(word)})
		} else if payload, err := json.Marshal(payloads[topic]); err == nil {
			messages = append(messages, sensors.Message{Topic: topic, Payload: payload})
		}
	}
	return messages
}

// encode returns a reading as its sensor writes it: a word, or a JSON number.
func encode(format sensors.Format, value float64) any {
	switch words := format.Binary; {
	case words != nil && len(words.On) > 0 && value == 1:
		return words.On[0]
	case words != nil && len(words.On) > 0 && value == 0:
		return words.Off[0]
	default:
		return json.Number(strconv.FormatFloat((value-format.Offset)/format.Scale, 'g', 7, 64))
	}
}

// place returns a JSON value with a reading put in at a dotted path.
func place(into any, path string, reading any) any {
	if path == "" {
		return reading
	}
	object, ok := into.(map[string]any)
	if !ok {
		object = map[string]any{}
	}
	key, rest, _ := strings.Cut(path, ".")
	object[key] = place(object[key], rest, reading)
	return object
}
