package mqtt

import (
	"maps"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
	"github.com/ballast-control/ballast/sensors"
)

// sink is one MQTT connection and the actuators that it commands.
type sink struct {
	link      *mqttlink.Link
	log       zerolog.Logger
	actuators map[int]*actuator // by loop
}

type actuator struct {
	*config.Actuator
	// last is what it was last sent, and session the connection that this went over.
	last    lastSent
	session int64
	// madeSafe says that the safe value was seen on the topic since the last command.
	madeSafe atomic.Bool
}

// Sinks implements [device.Kind]. A connection has one last will, so each actuator
// that wants one gets a connection to itself.
func (Kind) Sinks(c *config.Config, log zerolog.Logger) (sinks []device.Sink) {
	linkLog, shared := log, map[int]*actuator{}
	open := func(actuators map[int]*actuator) {
		sinks = append(sinks, &sink{link: mqttlink.Open(c, linkOptions(actuators), linkLog), log: log, actuators: actuators})
		linkLog = zerolog.Nop() // one outage would otherwise be logged for each connection
	}
	for i, loop := range c.Loops {
		if a := loop.Actuator; a != nil && a.Will {
			open(map[int]*actuator{i: {Actuator: a}})
		} else if a != nil {
			shared[i] = &actuator{Actuator: a}
		}
	}
	if len(shared) > 0 {
		open(shared)
	}
	return sinks
}

func linkOptions(actuators map[int]*actuator) (options mqttlink.Options) {
	watched := map[string]*actuator{}
	for _, a := range actuators {
		if a.Will {
			options.WillTopic, options.WillPayload = a.Topic, a.Payload(a.Safe)
		}
		// When another voter stops, the actuator gets the safe value. One that is sent
		// only changes would be left there, so watch for that.
		if a.Interval > 0 {
			watched[a.Topic], options.Filters = a, append(options.Filters, a.Topic)
		}
	}
	options.Handle = func(m sensors.Message) {
		if a := watched[m.Topic]; a != nil && !m.Retained && string(m.Payload) == a.Payload(a.Safe) {
			a.madeSafe.Store(true)
		}
	}
	return options
}

func (s *sink) Loops() []int { return slices.Sorted(maps.Keys(s.actuators)) }

func (s *sink) Err() error { return s.link.Err() }

func (s *sink) Send(loop int, output float64, start time.Time) {
	a := s.actuators[loop]
	if session := s.link.Session(); session != a.session {
		a.last, a.session = lastSent{}, session // the last will may have gone out in between
	}
	payload, due := a.last.due(a.Actuator, output, start)
	if a.madeSafe.Swap(false) && payload != a.Payload(a.Safe) {
		due = true
	}
	if due && s.link.Publish(a.Topic, []byte(payload)) {
		a.last = lastSent{payload, output, start}
	}
}

func (s *sink) Close() {
	defer s.link.Close()
	for _, loop := range s.Loops() {
		if a := s.actuators[loop]; s.link.Publish(a.Topic, []byte(a.Payload(a.Safe))) {
			s.log.Info().Str("topic", a.Topic).Msg("stopping; sent the safe value")
		} else {
			s.log.Error().Str("topic", a.Topic).Msg("could not send the safe value before stopping")
		}
	}
}

// lastSent is an actuator's last command. The zero value has sent nothing.
type lastSent struct {
	payload string
	value   float64
	at      time.Time
}

// due returns the message for a value, and whether to send it now. No deadband
// holds back the safe value.
func (l lastSent) due(a *config.Actuator, value float64, now time.Time) (string, bool) {
	payload, age := a.Payload(value), now.Sub(l.at)
	changed := payload != l.payload && (value == a.Safe || math.Abs(value-l.value) >= a.Deadband)
	return payload, l.at.IsZero() || changed || age >= a.Interval || age < 0
}
