package mqtt

import (
	"errors"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/transport/mqttlink"
)

const (
	auditEvery = 500 * time.Millisecond
	// echoWithin is how long a command may take to come back.
	echoWithin = time.Second
	// A topic that is not watched anyway is listened to this often, until one command has come back.
	sampleEvery = 5 * time.Second
	// The broker is asked again this soon after it has refused a command, and after it has taken one.
	askRefusedEvery, askTakenEvery = time.Second, 10 * time.Second
)

// audit finds out whether the broker passes an actuator's commands on, since one that its
// access rules forbid is dropped without a word.
//
// A command that comes back on a subscription was passed on. If none does, the voter may
// merely lack the right to read, so the next goes through a witness, which gets an answer.
type audit struct {
	// sampling says that the topic is subscribed to for the audit alone, and heard that a command has come back since.
	sampling, heard bool
	sampleAt        time.Time
	// unheardSince is when the oldest command went out that should have come back, or zero.
	unheardSince time.Time
	// deaf says that commands do not come back, and refused that the broker has said why.
	deaf, refused bool
	// ask has the next command go through the witness.
	ask   bool
	askAt time.Time
}

func (a *audit) expectEcho(watched bool) {
	if (watched || a.sampling) && a.unheardSince.IsZero() {
		a.unheardSince = time.Now()
	}
}

func (s *sink) echoed(a *actuator) {
	s.setRefused(a, false)
	a.audit.heard, a.audit.unheardSince, a.audit.deaf, a.audit.ask = true, time.Time{}, false, false
}

func (s *sink) setRefused(a *actuator, refused bool) {
	if refused && !a.audit.refused {
		s.log.Error().Str("topic", a.Topic).Msg("the MQTT broker drops the commands; its access rules must let the voter publish on this topic")
	} else if !refused && a.audit.refused {
		s.log.Info().Str("topic", a.Topic).Msg("the MQTT broker passes the commands on again")
	}
	a.audit.refused = refused
}

func (s *sink) keepAuditing() {
	// Some brokers hang up on a subscription that they forbid. Sampling must not keep causing that.
	const mostHangUps = 2
	for tick, hangUps := time.Tick(auditEvery), 0; ; {
		select {
		case <-s.ctx.Done():
			return
		case <-tick:
		}
		if session, address := s.link.Broker(); address != "" {
			s.findUnheard(session)
			if hangUps < mostHangUps {
				hangUps = s.sample(session, hangUps)
			}
		}
	}
}

// sample starts and ends the audit's own subscriptions, and returns how many attempts in a row have failed.
func (s *sink) sample(session int64, failures int) int {
	var begin, end []string
	s.mu.Lock()
	now := time.Now()
	s.followLink(now)
	for _, a := range s.actuators {
		if a.audit.sampling && a.audit.heard {
			end = append(end, a.Topic)
			a.audit = audit{sampleAt: now.Add(sampleEvery)}
		} else if !a.watched() && !a.audit.sampling && now.After(a.audit.sampleAt) {
			begin = append(begin, a.Topic)
		}
	}
	s.mu.Unlock()
	if s.link.Ignore(s.ctx, end) != nil || len(begin) == 0 {
		return failures
	}
	if s.link.Listen(s.ctx, begin) != nil {
		return failures + 1
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.followLink(time.Now()); s.session == session {
		for _, topic := range begin {
			a := &s.byTopic[topic].audit
			a.sampling, a.heard = true, false
		}
	}
	return 0
}

// findUnheard picks out the actuators whose commands do not come back, and sees to a witness for them.
func (s *sink) findUnheard(session int64) {
	now := time.Now()
	overdue := func(a *actuator) bool {
		return !a.audit.unheardSince.IsZero() && now.Sub(a.audit.unheardSince) > echoWithin && now.After(a.audit.askAt)
	}
	s.mu.Lock()
	needed := s.restFile != nil || slices.ContainsFunc(s.actuators, overdue)
	s.mu.Unlock()
	// The answer shows that the broker is not just slow. For a switch, it also dates the start of an outage.
	if !needed || s.link.Confirm(s.ctx, session) != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.followLink(time.Now())
	if s.session == session {
		s.answeredAt = now
	}
	var unheard *actuator
	for _, a := range s.actuators {
		if overdue(a) {
			a.audit.deaf, a.audit.ask, unheard = true, true, a
		}
	}
	old := s.witness
	if unheard == nil || old != nil && old.Session == session && !old.Gone() {
		return
	}
	s.witness = nil
	s.mu.Unlock()
	if old != nil {
		old.Close()
	}
	witness, err := s.link.NewWitness(s.ctx)
	if s.mu.Lock(); errors.Is(err, mqttlink.ErrNoVersion5) {
		s.once("unheard").Str("topic", unheard.Topic).Msg("commands do not come back from the MQTT broker, and without MQTT 5 it cannot say " +
			"whether it drops them; its access rules must let the voter publish and read on the actuators' topics")
	}
	s.witness = witness
}

// witnessFor returns the witness if an actuator's next command is to go through it, or nil.
func (s *sink) witnessFor(a *actuator) *mqttlink.Witness {
	if w := s.witness; a.audit.ask && w != nil && w.Session == s.session && !w.Gone() && time.Now().Before(s.patience) {
		return w
	}
	return nil
}

// publishWitnessed sends an actuator's latest command, and reports whether the broker answered.
func (s *sink) publishWitnessed(a *actuator, witness *mqttlink.Witness) bool {
	payload := a.last.payload
	s.mu.Unlock()
	refused, err := witness.Publish(a.Topic, []byte(payload))
	s.mu.Lock()
	if a.audit.ask, a.audit.askAt = false, time.Now().Add(askTakenEvery); err != nil {
		return false
	}
	if !refused && !a.audit.refused && a.audit.deaf && a.watched() {
		s.once("unread "+a.Topic).Str("topic", a.Topic).Msg("the voter may publish on this topic but not read it, and so cannot see a safe value " +
			"that comes from elsewhere; let it read the topic")
	}
	if s.setRefused(a, refused); refused {
		a.audit.askAt = time.Now().Add(askRefusedEvery)
	} else {
		a.audit.unheardSince = time.Time{}
	}
	return true
}
