package mqtt

import (
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/internal/transport/mqttlink"
)

const (
	reviewEvery = 100 * time.Millisecond
	// After a connection that lasted this long, the next attempt to leave a will is at once.
	retryWillEvery = 250 * time.Millisecond
	// A will is let go once the commands have had no connection for this long. Moving to another broker takes less.
	abandonAfter = 500 * time.Millisecond
	// This many failures or brief connections in a row are more than a passing fault.
	persistent = 5
)

// will is this voter's part in an actuator's last will. The broker delays it by the hold,
// and a voter that returns or takes over in that time cancels it.
//
// A voter takes a will only once it has a command for the actuator. One that kept
// restarting without ever voting would otherwise put the safe value off for ever.
type will struct {
	delay time.Duration
	held  *mqttlink.HeldWill
	// trying is closed when the attempt that is under way ends. It is nil if there is none.
	trying  chan struct{}
	triedAt time.Time
	// undelayed says that the last will that was held had no delay, and unbroken that
	// the broker has had one waiting ever since the switch was last judged.
	undelayed, unbroken bool
	// own says that this voter, and not another, was the last to hold it.
	own bool
	// failures and brief count the attempts in a row that failed, and that did not last.
	failures, brief int
}

func (w *will) failing() bool { return w.failures >= persistent }

func (s *sink) keepWills() {
	for tick := time.Tick(reviewEvery); ; {
		select {
		case <-s.ctx.Done():
			return
		case <-tick:
		}
		s.mu.Lock()
		now := time.Now()
		s.followLink(now)
		for _, a := range s.actuators {
			s.review(a, now)
		}
		s.mu.Unlock()
	}
}

// review lets go of an actuator's will, or sets about taking it, as is due.
func (s *sink) review(a *actuator, now time.Time) {
	w := &a.will
	if held := w.held; held != nil {
		switch {
		case held.Gone():
			if held.Sent() && a.rest != nil {
				a.rest.hear(true, now)
			}
			s.lose(a, now)
		case s.address == "" && now.Sub(s.upAt) > abandonAfter:
			s.lose(a, now)
			s.running.Go(held.Abandon)
		case s.address != "" && s.address != held.Address:
			s.lose(a, now)
			s.running.Go(held.Withdraw)
		}
	}
	switch {
	case s.address == "" || w.trying != nil || s.ctx.Err() != nil:
	case !a.Will:
		s.judgeRest(a, true, true, now)
	case w.held != nil:
		s.judgeRest(a, w.held.Delayed, w.unbroken, now)
		w.unbroken, w.own = true, true
	case w.delay > 0 && s.voters.seniorHoldsWills(now):
		w.failures, w.own = 0, false
		s.judgeRest(a, false, true, now)
	case a.commanded && now.Sub(w.triedAt) > retryWillEvery:
		w.trying, w.triedAt = make(chan struct{}), now
		wanted := mqttlink.Will{Topic: a.Topic, Payload: a.safePayload, Delay: w.delay, Watch: a.rest != nil}
		if w.failures%persistent == persistent-1 {
			wanted.Delay = 0 // a will that does not wait is better than none
		}
		s.running.Go(func() { s.take(a, wanted) })
	}
}

// lose notes that a will is no longer held, so that the broker has sent it or soon will.
func (s *sink) lose(a *actuator, now time.Time) {
	w := &a.will
	if w.brief++; now.Sub(w.triedAt) > persistent*retryWillEvery || !w.held.Delayed {
		w.brief = 0
	} else if w.brief == persistent {
		s.once("contested").Str("topic", a.Topic).Msg("something keeps taking over the last will; if that is another voter, " +
			"set voters: 2, and let both publish and read under mqtt.prefix")
	}
	// A delayed will that is sent after all is seen on the topic, where that can be read.
	if a.rest != nil && (!w.held.Delayed || a.audit.deaf) {
		a.rest.interrupt(s.answeredAt)
	}
	w.held = nil
}

// take makes one attempt to hold an actuator's will.
func (s *sink) take(a *actuator, wanted mqttlink.Will) {
	s.dialling <- struct{}{}
	held, err := s.link.Hold(s.ctx, wanted)
	<-s.dialling
	s.mu.Lock()
	defer s.mu.Unlock()
	w, now := &a.will, time.Now()
	close(w.trying)
	w.held, w.trying = held, nil
	if s.followLink(now); err != nil {
		if w.failures++; w.failures == persistent && s.address != "" {
			s.once("no will "+a.Topic).Err(err).Str("topic", a.Topic).Msg("the MQTT broker does not take the last will; retrying")
		}
		// The first failure may come from a broker that has just gone, which the link has yet to notice.
		if w.failures > 1 && s.address != "" {
			s.judgeRest(a, false, false, now)
		}
		return
	}
	if w.failures, w.undelayed = 0, !held.Delayed; w.undelayed && w.delay > 0 {
		s.once("undelayed").Msg("the MQTT broker cannot delay a last will, which takes MQTT 5; " +
			"a voter that dies or loses its connection moves the actuators to their safe values at once")
	}
	if w.undelayed || a.audit.deaf {
		a.last = lastSent{} // the will may have gone out unseen
	}
	w.unbroken = held.TakenOver
	s.review(a, now)
}

// awaitWill gives an attempt that is under way a moment, so that a command does not go out ahead of its will.
func (s *sink) awaitWill(a *actuator) {
	if trying, patience := a.will.trying, time.Until(s.patience); trying != nil && a.will.failures == 0 && patience > 0 {
		s.mu.Unlock()
		defer s.mu.Lock()
		select {
		case <-trying:
		case <-time.After(patience):
		}
	}
}

// releaseWills ends the wills' connections when the voter stops. Those of the actuators that
// it could not make safe take their course. So do the delayed ones that it left to a
// successor, which cancels them only if it really takes over.
func (s *sink) releaseWills(left []*actuator, madeSafe map[*actuator]bool) {
	var all sync.WaitGroup
	defer all.Wait()
	for _, a := range s.actuators {
		switch held := a.will.held; {
		case held == nil:
		case madeSafe[a] || !held.Delayed && !slices.Contains(left, a):
			all.Go(held.Withdraw)
		default:
			all.Go(held.Abandon)
		}
	}
}
