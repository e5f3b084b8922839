// Package liveplant runs a simulated plant in place of a configuration's devices. It
// speaks only MQTT, on their topics and in their formats, so the group cannot tell.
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
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
	"github.com/ballast-control/ballast/plant"
	"github.com/ballast-control/ballast/sensors"
)

// longestLeap bounds the time made up for after a pause.
const longestLeap = 10 * time.Second

type rig struct {
	config *config.Config
	link   *mqttlink.Link

	mu       sync.Mutex
	plant    *plant.Plant
	at       time.Time
	owed     time.Duration // time that has passed for the plant and not yet for its twin
	twin     *baseline.Twin
	probes   []sabotage.Sensor
	faults   fault.Schedule
	settings []baseline.Setting
}

// Run plays the plant until the context ends.
func Run(ctx context.Context, c *config.Config, simulated config.Plant, log zerolog.Logger) (err error) {
	r := &rig{config: c, at: time.Now(), probes: make([]sabotage.Sensor, len(c.Sensors()))}
	if r.plant, err = plant.New(simulated.Model, plant.Options(simulated.Options)); err != nil {
		return err
	}
	if r.twin, err = baseline.New(c, simulated.Model, plant.Options(simulated.Options)); err != nil {
		return err
	}
	filters := []string{status.FaultTopic(c), status.Topic(c)}
	for i, loop := range c.Loops {
		r.settings = append(r.settings, baseline.Setting{Setpoint: c.Group.Loops[i].Setpoint.At(0), Gains: c.Group.Loops[i].Gains})
		if loop.Actuator != nil {
			filters = append(filters, loop.Actuator.Topic)
		}
	}
	r.link = mqttlink.Open(c, mqttlink.Options{Filters: filters, Handle: r.handle}, log)
	defer r.link.Close()
	log.Info().Str("model", simulated.Model).Float64("time_scale", simulated.Options.TimeScale).Msg("simulating a plant")
	// Sensors report late in each period, so that the next finds them fresh.
	for step := int64(c.Group.Period); ; {
		period := (time.Now().UnixNano() + step/4) / step
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Until(time.Unix(0, period*step+step*4/5))):
		}
		for _, m := range r.report(period) {
			r.link.Publish(m.Topic, m.Payload)
		}
	}
}

func (r *rig) advance() {
	now := time.Now()
	elapsed := min(now.Sub(r.at), longestLeap)
	r.plant.Advance(elapsed)
	r.at, r.owed = now, r.owed+elapsed
}

func (r *rig) handle(m sensors.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch m.Topic {
	case status.FaultTopic(r.config):
		var f fault.Fault
		if r.config.AllowInjection && !m.Retained && json.Unmarshal(m.Payload, &f) == nil {
			r.faults = r.faults.With(f)
		}
	case status.Topic(r.config):
		var s status.Status
		if json.Unmarshal(m.Payload, &s) == nil && s.Quorum && len(s.Loops) == len(r.settings) {
			r.follow(s)
		}
	default:
		r.actuate(m)
	}
}

// follow gives the twin the group's setpoints, gains and manual outputs.
func (r *rig) follow(s status.Status) {
	for i, loop := range s.Loops {
		setting := &r.settings[i]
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

func (r *rig) actuate(m sensors.Message) {
	input := 0
	for i, loop := range r.config.Loops {
		if loop.Actuator == nil {
			continue
		}
		if value, ok := loop.Actuator.Value(string(m.Payload), r.config.Group.Loops[i].Output.Min); ok && loop.Actuator.Topic == m.Topic {
			r.advance()
			r.plant.Set(input, value)
		}
		input++
	}
}

// report returns a period's messages. Sensors that share a topic share a message.
func (r *rig) report(period int64) []sensors.Message {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.advance()
	r.twin.Step(r.owed, period, r.faults, r.settings)
	r.owed = 0
	truth, lasting, number := status.Truth{Period: period}, r.faults.InForce(period), 0
	var topics []string
	payloads := map[string]any{}
	for i, loop := range r.config.Loops {
		truth.True, truth.Twin = append(truth.True, r.plant.True(i)), append(truth.Twin, r.twin.True(i))
		for _, sensor := range loop.Sensors {
			probe, format := &r.probes[number], sensor.Format
			probe.Set(lasting.OfSensor(number))
			if value, sent := probe.Read(r.plant.Measure(i), r.config.Group.Loops[i].Measurement.MaxDeviation); sent {
				if payloads[format.Topic] == nil {
					topics = append(topics, format.Topic)
				}
				raw := json.Number(strconv.FormatFloat((value-format.Offset)/format.Scale, 'g', 7, 64))
				payloads[format.Topic] = place(payloads[format.Topic], format.Path, raw)
			}
			number++
		}
	}
	payloads[status.TruthTopic(r.config)] = truth
	var messages []sensors.Message
	for _, topic := range append(topics, status.TruthTopic(r.config)) {
		if payload, err := json.Marshal(payloads[topic]); err == nil {
			messages = append(messages, sensors.Message{Topic: topic, Payload: payload})
		}
	}
	return messages
}

// place returns a JSON value with a number put in at a dotted path.
func place(into any, path string, number json.Number) any {
	if path == "" {
		return number
	}
	object, ok := into.(map[string]any)
	if !ok {
		object = map[string]any{}
	}
	key, rest, _ := strings.Cut(path, ".")
	object[key] = place(object[key], rest, number)
	return object
}
