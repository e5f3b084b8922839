// Package mqtt reads sensors and commands actuators through an MQTT broker.
package mqtt

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
	"github.com/ballast-control/ballast/sensors"
)

// Kind is the [device.Kind] for MQTT. Every sensor and actuator has a topic, so it takes them all.
type Kind struct {
	// Supervised says that this process stops when its supervisor does, and so does the embedded broker.
	Supervised bool
}

// source routes each message to the decoders of the sensors that it may be about.
type source struct {
	config *config.Config
	wanted map[int]config.Sensor
	log    zerolog.Logger
	// exact and wide hold the sensors' numbers by topic filter, without and with wildcards.
	exact, wide map[string][]int
	link        atomic.Pointer[mqttlink.Link]
	// rebirths are the requests that Sparkplug sensors need, waiting to be published.
	rebirths chan sensors.Message
	rereads  chan struct{}

	mu       sync.Mutex
	decoders map[int]*sensors.Decoder
	asked    map[string]time.Time // when a rebirth was last requested, by topic
}

// Source implements [device.Kind].
func (Kind) Source(c *config.Config, wanted map[int]config.Sensor, log zerolog.Logger) (device.Source, error) {
	s := &source{
		config: c, wanted: wanted, log: log, exact: map[string][]int{}, wide: map[string][]int{},
		rebirths: make(chan sensors.Message, 64), rereads: make(chan struct{}, 1), decoders: map[int]*sensors.Decoder{}, asked: map[string]time.Time{},
	}
	for number, sensor := range wanted {
		decoder, err := sensors.NewDecoder(sensor.Format)
		if err != nil {
			return nil, err
		}
		s.decoders[number] = decoder
		for _, filter := range decoder.Topics() {
			index := s.exact
			if strings.ContainsAny(filter, "+#") {
				index = s.wide
			}
			index[filter] = append(index[filter], number)
		}
	}
	return s, nil
}

func (s *source) Read(ctx context.Context, take func(device.Reading)) error {
	filters := slices.AppendSeq(slices.Collect(maps.Keys(s.exact)), maps.Keys(s.wide))
	link := mqttlink.Open(s.config, mqttlink.Options{Filters: filters, Handle: func(m sensors.Message) { s.decode(m, take) }}, s.log)
	defer link.Close()
	for s.link.Store(link); ; {
		select {
		case request := <-s.rebirths: // decode cannot publish, since it must not wait for the broker
			link.Publish(request.Topic, request.Payload)
		case <-s.rereads:
			_ = link.Listen(ctx, s.retainedTopics()) // a new connection gets them too
		case <-ctx.Done():
			if err := link.Err(); link.Session() == 0 {
				return fmt.Errorf("no connection to the MQTT broker: %w", err)
			}
			return nil
		}
	}
}

// Reread subscribes again, at which the broker repeats its retained messages.
func (s *source) Reread() { signal(s.rereads) }

func (s *source) retainedTopics() (topics []string) {
	for _, sensor := range s.wanted {
		if sensor.Format.Retained && sensor.Format.Metric == "" {
			topics = append(topics, sensor.Format.Topic)
		}
	}
	return topics
}

// decode turns a message from the broker into a reading for each sensor whose topics it matches.
func (s *source) decode(m sensors.Message, take func(device.Reading)) {
	var buffer [8]int
	matches := append(buffer[:0], s.exact[m.Topic]...)
	for filter, numbers := range s.wide {
		if sensors.MatchTopic(filter, m.Topic) {
			matches = append(matches, numbers...)
		}
	}
	slices.Sort(matches)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sensor := range slices.Compact(matches) {
		take(device.Reading{Sensor: sensor, Result: s.decoders[sensor].Decode(m), Raw: m})
		// Sensors of one Sparkplug node all miss the same birth, and one request serves them all.
		if topic, payload, ok := s.decoders[sensor].Rebirth(m.At); ok && m.At.Sub(s.asked[topic]) > time.Second {
			select {
			case s.rebirths <- sensors.Message{Topic: topic, Payload: payload}:
				s.asked[topic] = m.At
			default: // the decoder asks again
			}
		}
	}
}

func (s *source) Health() (map[int]string, error) {
	link, causes := s.link.Load(), map[int]string{}
	if link == nil {
		return causes, mqttlink.ErrConnecting
	}
	for _, filter := range link.Refused() {
		for number, sensor := range s.wanted {
			if sensors.MatchTopic(filter, sensor.Format.Topic) {
				causes[number] = "the broker refuses the subscription"
			}
		}
	}
	return causes, link.Err()
}
