package mqtt

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
	"github.com/ballast-control/ballast/sensors"
)

const (
	maxVoters = 16
	// handOverWithin bounds a stopping voter's wait for another to answer.
	handOverWithin = time.Second
)

// voters is what one voter knows of the others that command the same actuators. Each sends a
// heartbeat over the connection that its commands take, so one that is heard can reach them.
//
// The one that started first holds the delayed wills. When it falls silent the next takes
// them over, before their delay is up. A voter that stops sends the safe values unless
// another answers that it carries on. One that is stopping never answers so, and therefore
// the last to stop always sends them.
type voters struct {
	topic string
	self  heartbeat
	every time.Duration
	// others are by their ID.
	others map[string]heartbeat
	// news is signalled when something was heard that calls for an answer.
	news chan struct{}
	// listeningSince is when the first heartbeat of the present session was sent.
	listeningSince time.Time
}

type heartbeat struct {
	// ID starts with the time at which the voter did, so the lowest is the most senior.
	ID string `json:"id"`
	// Session counts its connections.
	Session int64 `json:"session"`
	// Ready says that it has commanded every actuator and can leave their wills, and
	// Holding that it answers for those with a delay.
	Ready   bool `json:"ready,omitempty"`
	Holding bool `json:"holding,omitempty"`
	// Hosted says that it stops when the broker does.
	Hosted   bool `json:"hosted,omitempty"`
	Stopping bool `json:"stopping,omitempty"`
	// Relieves are the stopping voters for which it carries on.
	Relieves []string `json:"relieves,omitempty"`
	at       time.Time
}

func newVoters(c *config.Config, actuators []*actuator, hosted bool) *voters {
	v := &voters{
		self:  heartbeat{ID: fmt.Sprintf("%016x%s", time.Now().UnixNano(), rand.Text()[:6]), Hosted: hosted},
		every: time.Second, others: map[string]heartbeat{}, news: make(chan struct{}, 1),
	}
	var topics []string
	for _, a := range actuators {
		if topics = append(topics, a.Topic); a.Will {
			v.every = min(v.every, max(a.will.delay/8, 150*time.Millisecond))
		}
	}
	// A voter whose configuration has other topics cannot stand in for this one.
	v.topic = c.MQTT.Prefix + "/voters/wills-" + mqttlink.Digest(slices.Sorted(slices.Values(topics))...)
	return v
}

// silence is how long a voter goes unheard before it is taken for dead.
func (v *voters) silence() time.Duration { return 3 * v.every }

// hear takes a heartbeat, and reports whether it is from a voter that has just connected.
func (v *voters) hear(m sensors.Message) (arrived bool) {
	heard := heartbeat{at: m.At}
	if json.Unmarshal(m.Payload, &heard) != nil || heard.ID == v.self.ID {
		return false
	}
	maps.DeleteFunc(v.others, func(_ string, other heartbeat) bool { return m.At.Sub(other.at) > v.silence() })
	before, known := v.others[heard.ID]
	if !known && len(v.others) == maxVoters {
		return false
	}
	v.others[heard.ID] = heard
	if arrived = before.Session != heard.Session; arrived || heard.Stopping || v.self.Stopping {
		signal(v.news)
	}
	return arrived
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// find returns a living voter that passes a test, or nil.
func (v *voters) find(now time.Time, test func(heartbeat) bool) *heartbeat {
	for _, other := range v.others {
		if now.Sub(other.at) <= v.silence() && test(other) {
			return &other
		}
	}
	return nil
}

func (v *voters) seniorHoldsWills(now time.Time) bool {
	return v != nil && v.find(now, func(other heartbeat) bool { return other.Holding && other.ID < v.self.ID }) != nil
}

func (s *sink) keepSendingHeartbeats() {
	for {
		wait := s.voters.every
		if !s.sendHeartbeat() {
			wait = reviewEvery / 4
		}
		select {
		case <-s.ctx.Done():
			return
		case <-s.voters.news:
		case <-time.After(wait):
		}
	}
}

func (s *sink) sendHeartbeat() bool {
	s.mu.Lock()
	v := s.voters
	if s.followLink(time.Now()); s.session != v.self.Session {
		v.self.Session, v.listeningSince = s.session, time.Now()
	}
	self := v.self
	if !self.Stopping {
		self.Ready = !slices.ContainsFunc(s.actuators, func(a *actuator) bool { return a.Will && (!a.commanded || a.will.failures > 1) })
		self.Holding = self.Ready && !slices.ContainsFunc(s.actuators, func(a *actuator) bool { return a.will.undelayed && a.will.delay > 0 })
		for id, other := range v.others {
			if other.Stopping {
				self.Relieves = append(self.Relieves, id)
			}
		}
	}
	s.mu.Unlock()
	payload, _ := json.Marshal(self) // it has no field that can fail
	return s.link.Publish(v.topic, payload)
}

// handOver says that this voter is stopping, and returns the one that carries on, or nil.
func (s *sink) handOver() *heartbeat {
	v := s.voters
	if v == nil {
		return nil
	}
	s.mu.Lock()
	v.self.Stopping = true
	s.mu.Unlock()
	// A voter from outside is of no use to the actuators if the broker is about to stop too.
	eligible := func(other heartbeat) bool { return !other.Stopping && (other.Hosted || !v.self.Hosted) }
	deadline := time.Now().Add(handOverWithin)
	for sent := s.sendHeartbeat(); sent && time.Now().Before(deadline); {
		s.mu.Lock()
		now := time.Now()
		successor := v.find(now, func(other heartbeat) bool { return eligible(other) && slices.Contains(other.Relieves, v.self.ID) })
		alone := v.find(now, eligible) == nil && now.Sub(v.listeningSince) > v.silence()
		s.mu.Unlock()
		if successor != nil || alone {
			return successor
		}
		select {
		case <-v.news:
		case <-time.After(reviewEvery):
		}
	}
	return nil
}
