package mqtt

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
	"github.com/ballast-control/ballast/sensors"
)

// sink commands all actuators over one connection, which has no will. Around that:
//
//   - wills.go leaves each actuator's safe value with the broker;
//   - voters.go settles which of two voters does so, and who carries on when one stops;
//   - rest.go keeps a switch in its safe position for its minimum time;
//   - audit.go finds out whether the broker passes the commands on.
type sink struct {
	link      *mqttlink.Link
	log       zerolog.Logger
	period    time.Duration
	actuators []*actuator
	byOutput  map[int]*actuator
	byTopic   map[string]*actuator
	restFile  *restFile // nil unless a switch has a minimum time

	// ctx ends when the sink is being closed, and with it everything that is running.
	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	// dialling admits a few attempts to leave a will at a time.
	dialling chan struct{}

	// mu guards the rest, and all that changes in the actuators. It is never held while waiting.
	mu      sync.Mutex
	voters  *voters // nil for a lone voter
	witness *mqttlink.Witness
	// session and address are the link's, as last seen. upAt is when it was last seen up,
	// and answeredAt when the broker last answered on it.
	session          int64
	address          string
	upAt, answeredAt time.Time
	// Send waits for the broker only until patience runs out, which starts anew in each period.
	start, patience time.Time
	told            map[string]bool
}

type actuator struct {
	*config.Actuator
	output      int
	safePayload string
	last        lastSent
	// commanded says that this voter has had a command for it.
	commanded bool
	will      will
	rest      *rest // nil unless it is a switch with a minimum time
	audit     audit
}

// watched reports whether the voter has to see a safe value that comes from elsewhere.
func (a *actuator) watched() bool { return a.Interval > 0 || a.rest != nil }

// Sinks implements [device.Kind].
func (k Kind) Sinks(c *config.Config, log zerolog.Logger) []device.Sink {
	s := &sink{
		log: log, period: c.Group.Period, byOutput: map[int]*actuator{}, byTopic: map[string]*actuator{},
		dialling: make(chan struct{}, 32), told: map[string]bool{},
	}
	var filters []string
	for i, out := range c.Outputs() {
		if out.Actuator == nil {
			continue
		}
		a := &actuator{Actuator: out.Actuator, output: i, safePayload: out.Actuator.Payload(out.Limits.Safe), will: will{delay: out.Limits.Hold}, rest: newRest(out.Limits)}
		if s.actuators, s.byOutput[i], s.byTopic[a.Topic] = append(s.actuators, a), a, a; a.watched() {
			filters = append(filters, a.Topic)
		}
	}
	if len(s.actuators) == 0 {
		return nil
	}
	if c.Voters > 1 {
		s.voters = newVoters(c, s.actuators, k.Supervised && c.MQTT.Embedded())
		filters = append(filters, s.voters.topic)
	}
	s.recallRests(c.DataDir)
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.link = mqttlink.Open(c, mqttlink.Options{Filters: filters, Handle: s.hear}, log)
	s.running.Go(s.keepWills)
	s.running.Go(s.keepAuditing)
	if s.voters != nil {
		s.running.Go(s.keepSendingHeartbeats)
	}
	if s.restFile != nil {
		s.running.Go(s.keepSavingRests)
	}
	return []device.Sink{s}
}

func (s *sink) Outputs() (outputs []int) {
	for _, a := range s.actuators {
		outputs = append(outputs, a.output)
	}
	return outputs
}

func (s *sink) Health() device.SinkHealth {
	health := device.SinkHealth{Err: s.link.Err()}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.restFile != nil {
		health.Disk = s.restFile.err
	}
	for _, a := range s.actuators {
		if health.Err == nil && a.audit.refused {
			health.Refused = append(health.Refused, a.output)
		}
		if health.Err == nil && a.will.failing() {
			health.NoWill = append(health.NoWill, a.output)
		}
	}
	return health
}

// hear takes what the broker passes on: this voter's own commands, another's, or a will.
func (s *sink) hear(m sensors.Message) {
	if m.Retained {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	a := s.byTopic[m.Topic]
	if a == nil {
		if s.voters != nil && s.voters.hear(m) {
			s.repeatSwitches()
		}
		return
	}
	s.echoed(a)
	safe := string(m.Payload) == a.safePayload
	if safe && a.last.payload != a.safePayload {
		a.last = lastSent{} // an actuator that is sent only changes would be left there
	}
	if a.rest != nil && (safe || string(m.Payload) == a.rest.otherPayload(a.Actuator)) {
		a.rest.hear(safe, m.At)
	}
}

// repeatSwitches has each switch's position sent again, so that a voter that has just connected need not doubt it.
func (s *sink) repeatSwitches() {
	for _, a := range s.actuators {
		if a.rest != nil {
			a.last = lastSent{}
		}
	}
}

func (s *sink) Send(c device.Command) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a, now := s.byOutput[c.Output], time.Now()
	if !c.Start.Equal(s.start) {
		s.start, s.patience = c.Start, now.Add(min(s.period/4, 250*time.Millisecond))
	}
	a.commanded = true
	s.followLink(now)
	s.review(a, now)
	s.awaitWill(a)
	payload, due := a.last.due(a.Actuator, c.Value, c.Start)
	safe := payload == a.safePayload
	if a.rest != nil && !s.admit(a, c, safe) {
		return
	}
	witness := s.witnessFor(a)
	if s.address == "" || (due || c.Resend || witness != nil) && !s.publish(a, lastSent{payload, c.Value, c.Start}, witness) {
		return
	}
	if a.rest != nil && !a.audit.refused {
		a.rest.delivered(c, safe, s.period, time.Now())
	}
}

// publish sends a command, through a witness if given, and lets go of the lock meanwhile.
func (s *sink) publish(a *actuator, command lastSent, witness *mqttlink.Witness) bool {
	if a.last = command; witness != nil && s.publishWitnessed(a, witness) {
		return true
	}
	a.audit.expectEcho(a.watched())
	s.mu.Unlock()
	sent := s.link.Publish(a.Topic, []byte(command.payload))
	if s.mu.Lock(); !sent {
		a.last = lastSent{}
	}
	return sent
}

// followLink notes what has become of the connection.
func (s *sink) followLink(now time.Time) {
	session, address := s.link.Broker()
	if s.address = address; address != "" {
		s.upAt = now
	}
	if session == s.session {
		return
	}
	s.session = session
	for _, a := range s.actuators {
		a.last, a.audit, a.will.failures = lastSent{}, audit{deaf: a.audit.deaf, refused: a.audit.refused}, 0
		if a.rest != nil {
			a.rest.interrupt(s.answeredAt)
		}
	}
	s.answeredAt = now
}

// once returns a warning the first time that it is given a key, and afterwards one that is discarded.
func (s *sink) once(key string) *zerolog.Event {
	if s.told[key] {
		return nil
	}
	s.told[key] = true
	return s.log.Warn()
}

func (s *sink) Close() {
	defer s.link.Close()
	s.stop()
	s.running.Wait()
	if s.witness != nil {
		defer s.witness.Close()
	}
	successor := s.handOver()
	var left []*actuator
	for _, a := range s.actuators {
		// A will without a delay cannot wait for a successor that has yet to leave its own.
		if held := a.will.held; successor == nil || held != nil && !held.Delayed && !successor.Ready {
			left = append(left, a)
		}
	}
	if len(left) < len(s.actuators) {
		s.log.Info().Msg("stopping; another voter carries on")
	}
	madeSafe := s.makeSafe(left)
	s.saveRests(madeSafe)
	s.releaseWills(left, madeSafe)
}

// makeSafe sends some actuators their safe values, and returns those for which the broker has confirmed it.
func (s *sink) makeSafe(actuators []*actuator) map[*actuator]bool {
	const confirmWithin = 2 * time.Second
	if len(actuators) == 0 {
		return nil
	}
	session, sent := s.link.Session(), true
	for _, a := range actuators {
		sent = sent && s.link.Publish(a.Topic, []byte(a.safePayload))
	}
	ctx, cancel := context.WithTimeout(context.Background(), confirmWithin)
	defer cancel()
	confirmed, madeSafe := sent && s.link.Confirm(ctx, session) == nil, map[*actuator]bool{}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, a := range actuators {
		switch {
		case !confirmed:
			s.log.Error().Str("topic", a.Topic).Msg("stopping; the broker has not confirmed the safe value")
		case a.audit.refused:
			s.log.Error().Str("topic", a.Topic).Msg("stopping; the broker's access rules drop the safe value")
		default:
			madeSafe[a] = true
			s.log.Info().Str("topic", a.Topic).Msg("stopping; sent the safe value")
		}
	}
	return madeSafe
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
