package controller

import (
	"math"
	"slices"
	"time"
)

// AlarmState is an alarm or a trip that is active, has yet to be acknowledged, or has its delay running.
type AlarmState struct {
	// Code is the alarm's kind, such as "high". Subject names its loop, input or interlock.
	Code, Subject string
	Active        bool `json:",omitempty"`
	// Raised is the period in which it last was, or zero.
	Raised int64 `json:",omitempty"`
	// Due is the period in which an interlock's delay runs out, or zero.
	Due int64 `json:",omitempty"`
	// Trip is zero unless it is latched, and then the number that a reset has to name.
	Trip int64 `json:",omitempty"`
	// Cause is a trip's first, and Evidence the values that it went by, without those that were missing.
	Cause    Cause              `json:",omitempty"`
	Evidence map[string]float64 `json:",omitempty"`
}

// alarmStates spells out the alarms that are not idle. The words may have been adopted since they were corrected.
func (p *protection) alarmStates(words []float64, period int64) (states []AlarmState) {
	for _, a := range p.alarms {
		state := a.state(words)
		s := AlarmState{Code: a.code, Subject: a.subject, Active: a.active(words)}
		if isPeriod(state[wordRaised], period) {
			s.Raised = int64(min(state[wordRaised], float64(period)))
		}
		if a.trip != nil {
			a.trip.describe(words, period, &s)
		}
		if s.Active && s.Raised == 0 {
			s.Raised = period
		}
		if s.Raised != 0 || s.Due != 0 {
			states = append(states, s)
		}
	}
	return states
}

func (t *trip) describe(words []float64, period int64, s *AlarmState) {
	state := t.state(words)
	if isPeriod(state[wordDue], period) && state[wordDue] < never {
		s.Due = int64(state[wordDue])
	}
	if t.latched(words) {
		if s.Active, s.Trip = true, inDoubt; isTripNumber(state[wordLatch]) {
			s.Trip = int64(state[wordLatch])
		}
	}
	if !s.Active && s.Raised == 0 {
		return
	}
	at := slices.IndexFunc(t.causes[:], func(c Cause) bool { return float64(c) == state[wordCause] })
	if s.Cause = InDoubt; at < 0 || s.Active != t.active(words) {
		return
	}
	s.Cause, s.Evidence = t.causes[at], map[string]float64{}
	for i, value := range t.recorded(words) {
		if math.Abs(value) < never {
			s.Evidence[t.evidence[i]] = value
		}
	}
}

// inDoubt stands for the number of a trip that has yet to be given one.
const inDoubt = -1

// restoreAlarms replaces the state of all alarms. One that is not among the saved is idle.
func (p *protection) restoreAlarms(words []float64, saved []AlarmState) {
	byName := map[[2]string]AlarmState{}
	for _, s := range saved {
		byName[[2]string{s.Code, s.Subject}] = s
	}
	for _, a := range p.alarms {
		state := a.state(words)
		copy(state, a.idle)
		if s, found := byName[[2]string{a.code, a.subject}]; found {
			if state[wordActive], state[wordRaised] = flag(s.Active), float64(s.Raised); a.trip != nil {
				a.trip.restore(words, s)
			}
		}
	}
}

func (t *trip) restore(words []float64, s AlarmState) {
	state := t.state(words)
	if state[wordCause] = float64(s.Cause); s.Trip != 0 {
		state[wordLatch] = float64(s.Trip)
	}
	if s.Due != 0 {
		state[wordDue] = float64(s.Due)
	}
	for i, name := range t.evidence {
		if value, known := s.Evidence[name]; known {
			t.recorded(words)[i] = value
		}
	}
}

// tripsMoved reports whether anything has tripped, or a latch has changed, since the last checkpoint. That is saved at once.
func (p *protection) tripsMoved(was, is []float64) bool {
	return slices.ContainsFunc(p.alarms, func(a *alarm) bool {
		return a.trip != nil && (a.active(is) && !a.active(was) || a.state(is)[wordLatch] != a.state(was)[wordLatch])
	})
}

// alarmsMoved reports whether an alarm has come or gone, or an interlock's delay has, since the last checkpoint.
// A delay counts once it has run for a while, so that a condition that flickers does not wear the disk.
func (g *Group) alarmsMoved(was, is []float64, period int64) bool {
	const lasting = time.Second
	for i := range g.interlocks {
		k := &g.interlocks[i]
		due := k.state(is)[wordDue]
		if due != k.state(was)[wordDue] && (due == never || float64(period+k.delayPeriods)-due >= float64(lasting/g.config.Period)) {
			return true
		}
	}
	return slices.ContainsFunc(g.alarms, func(a *alarm) bool { return !slices.Equal(a.state(was)[:wordDue], a.state(is)[:wordDue]) })
}
