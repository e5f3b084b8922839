package controller

import (
	"math"
	"time"
)

// Alarms are the process alarms of a loop or an input. The zero value has only a loop's
// alarm for an output that is saturated.
type Alarms struct {
	// The limits are on the measured value. Nil is none.
	LowLow, Low, High, HighHigh *float64
	// Deviation is how far the value may be from the setpoint, or zero for any distance.
	Deviation float64
	// Deadband is how far back inside its limit the value has to come for an alarm to clear.
	Deadband float64
	// Delay is how long the value has to be beyond a limit for its alarm to be raised.
	Delay time.Duration
	// Settle is how long the value may fail to come closer to the setpoint, after that has moved or with the
	// output at a limit. Left zero, it follows from the law's gains.
	Settle time.Duration
	// IgnoreSaturation turns the alarm for an output at its limit off.
	IgnoreSaturation bool
}

// limit is an alarm on one side of a value.
type limit struct {
	*alarm
	// sign is 1 for an upper limit, and -1 for a lower one.
	sign, at, deadband float64
	delayPeriods       int64
}

func (g *Group) newLimit(a *alarm, sign, at float64, spec Alarms) limit {
	a.onLimit = true
	return limit{a, sign, at, spec.Deadband, periodsOf(spec.Delay, g.config.Period)}
}

func (g *Group) addLimits(subject string, spec Alarms) (limits []limit) {
	add := func(code string, sign float64, at *float64) {
		if at != nil {
			limits = append(limits, g.newLimit(g.addAlarm(code, subject), sign, *at, spec))
		}
	}
	add("low_low", -1, spec.LowLow)
	add("low", -1, spec.Low)
	add("high", 1, spec.High)
	add("high_high", 1, spec.HighHigh)
	return limits
}

// step leaves the alarm as it is while there is no value.
func (l limit) step(m *moment, value float64) {
	if math.IsNaN(value) {
		l.lasts(m, false, 0)
		return
	}
	l.set(m, l.lasts(m, l.beyond(m, l.sign*(value-l.at)), l.delayPeriods))
}

// beyond applies the deadband to the distance by which a value has passed the limit.
func (l limit) beyond(m *moment, distance float64) bool {
	return distance > 0 || l.active(m.words) && distance > -l.deadband
}

// settlePeriods is twice the integral time, by when a sound loop has long been moving.
func (l *loop) settlePeriods(m *moment) int64 {
	const shortest, withoutIntegral, longest = 30 * time.Second, 10 * time.Minute, 24 * time.Hour
	settle := withoutIntegral
	if ti := l.gains(m.record.Loops[l.Name]).Get("ti"); l.Alarms.Settle > 0 {
		settle = l.Alarms.Settle
	} else if ti > 0 {
		settle = max(time.Duration(min(2*ti, longest.Seconds())*float64(time.Second)), shortest)
	}
	return periodsOf(settle, l.period)
}

// deviation is the alarm for a value that is far from its setpoint.
//
// After the setpoint has moved, the value may be anywhere between the new one and the nearest
// that it has come to that, for as long as it keeps coming closer.
type deviation struct{ limit }

const (
	wordReached  = alarmWords + iota // the nearest that the value has come, or never
	wordApproach                     // a progress
)

func (g *Group) addDeviation(l *loop) *deviation {
	a := g.addAlarm("deviation", l.Name, never, never, -never)
	return &deviation{g.newLimit(a, 1, l.Alarms.Deviation, l.Alarms)}
}

func (d *deviation) step(m *moment, l *loop, s situation) {
	state := d.state(m.words)
	approach := progress(state[wordApproach:])
	if math.IsNaN(s.value) || s.mode == Holding {
		d.lasts(m, false, 0)
		return
	}
	if s.mode != Auto || state[wordReached] == never {
		// Taking up control is like a move of the setpoint, but at the very first start only for
		// a value that has yet to be driven there.
		if state[wordReached] = s.value; l.state(m.words)[wordControlled] == 0 && s.shortfall < 0 {
			state[wordReached] = s.setpoint
		}
	}
	reached := clamp(s.value, min(state[wordReached], s.setpoint), max(state[wordReached], s.setpoint))
	distance := math.Abs(s.value - s.setpoint)
	if s.mode != Auto || distance <= d.at {
		approach.stop()
	} else if approach.noCloser(distance, m.period, l.settlePeriods(m)) {
		reached = s.setpoint
	}
	if s.mode == Auto && (d.active(m.words) || distance <= d.at) {
		reached = s.setpoint
	}
	state[wordReached] = reached
	d.set(m, d.lasts(m, s.mode == Auto && d.beyond(m, math.Abs(s.value-reached)-d.at), d.delayPeriods))
}

// saturation is the alarm for an output that sits at a limit while the value comes no closer.
type saturation struct {
	*alarm
	// tolerance is an error that is too small to warn of.
	tolerance float64
}

// Its timer and the word after that are a progress. Then comes the last period in which the output was at a limit.
const wordAtLimit = alarmWords + 1

// away notes whether the output is at a limit, and returns for how many periods it has not been.
func (a *saturation) away(m *moment, atLimit bool) int64 {
	state, now := a.state(m.words), float64(m.period)
	if state[wordAtLimit] = clamp(state[wordAtLimit], 0, now); atLimit {
		state[wordAtLimit] = now
	}
	return int64(now - state[wordAtLimit])
}

func (g *Group) addSaturation(l *loop) *saturation {
	return &saturation{g.addAlarm("saturated", l.Name, -never, 0), max(l.Measurement.MaxDeviation, l.Alarms.Deadband)}
}

func (a *saturation) step(m *moment, l *loop, s situation) {
	watch := progress(a.state(m.words)[wordDue:])
	if math.IsNaN(s.value) && s.mode != Safe || s.mode == Holding {
		return
	}
	settlePeriods := l.settlePeriods(m)
	upper, lower := s.atLimit(settlePeriods)
	pressed := s.mode == Auto && !l.Alarms.IgnoreSaturation && (upper && s.shortfall > 0 || lower && s.shortfall < 0)
	if !pressed || math.Abs(s.shortfall) <= max(a.tolerance, l.gains(m.record.Loops[l.Name]).Get("hysteresis")/2) {
		watch.stop()
		a.set(m, false)
		return
	}
	a.set(m, watch.noCloser(math.Abs(s.shortfall), m.period, settlePeriods))
}
