package controller

import (
	"math"
	"slices"
	"time"
)

// Readback compares what a device reports of its state with its command. If they differ for half of
// Within, the command is sent again. If they do for all of it, an alarm is raised.
type Readback struct {
	// Input names the input that holds the reported state. That of a switch is binary.
	Input     string
	Within    time.Duration
	Tolerance float64
}

type readback struct {
	*alarm
	reported      *namedInput
	withinPeriods int64
	// forgetPeriods is how long a switch has to match its command before a state that it never reached is forgotten.
	forgetPeriods int64
}

// A read-back's words, after the alarm's.
const (
	// The lowest and highest command since the difference began. A device that reports any value between them is following.
	wordLowestCommand = alarmWords + iota
	wordHighestCommand
	// The state that a switch has yet to reach, and the period in which that is forgotten. Each may be never.
	wordOwed
	wordForget
)

func (g *Group) addReadback(l *loop, reported *namedInput) *readback {
	r := &readback{alarm: g.addAlarm("readback", l.Name, -never, never, never, never), reported: reported}
	r.withinPeriods = max(periodsOf(l.Readback.Within, l.period), 2)
	// A device that reports only now and then may follow a short pulse without ever showing it.
	if s := l.Output.Switch; s != nil && !slices.ContainsFunc(reported.Measurement.Sensors, func(s Sensor) bool { return !s.OnChange }) {
		r.forgetPeriods = periodsOf(s.Cycle, l.period)
	}
	return r
}

func (r *readback) step(m *moment, l *loop, s situation) {
	switch {
	case s.unsure:
	case l.Output.Switch == nil:
		r.followNumber(m, s.output, l.Readback.Tolerance)
	case s.mode == Safe:
		r.followSwitch(m, flag(s.output == l.Output.Max))
	default:
		r.followSwitch(m, l.state(m.words)[wordSwitchOn])
	}
}

func (r *readback) followNumber(m *moment, command, tolerance float64) {
	state := r.state(m.words)
	low, high := min(state[wordLowestCommand], command), max(state[wordHighestCommand], command)
	if state[wordDue] == never || r.active(m.words) {
		low, high = command, command
	}
	reported := r.reported.value(m)
	follows := reported >= low-tolerance && reported <= high+tolerance
	if follows {
		low, high = -never, never
	}
	state[wordLowestCommand], state[wordHighestCommand], state[wordForget] = low, high, never
	r.set(m, r.lasts(m, !follows, r.withinPeriods))
}

// followSwitch adds up the times for which a switch differs, until it reaches the state that it was
// sent. A welded relay matches its command in part of every cycle, and that must not clear it.
func (r *readback) followSwitch(m *moment, command float64) {
	state, reported, now := r.state(m.words), r.reported.value(m), float64(m.period)
	owed, forget := &state[wordOwed], &state[wordForget]
	if reported == *owed {
		r.set(m, r.lasts(m, false, 0))
	}
	if reported != command {
		if *owed, *forget = command, never; math.IsNaN(reported) {
			*owed = never
		}
		r.set(m, r.lasts(m, true, r.withinPeriods))
		return
	}
	*forget = min(*forget, now+float64(r.forgetPeriods))
	if *owed == 1-command && *forget > now && state[wordDue] != never {
		state[wordDue]++
		return
	}
	*owed, *forget = never, never
	r.set(m, r.lasts(m, false, 0))
}

// resendDue reports whether the command is to go out again in this period, even if it has not changed.
func (r *readback) resendDue(m *moment) bool {
	state := r.state(m.words)
	lasted := m.period - (int64(state[wordDue]) - r.withinPeriods)
	return state[wordDue] != never && state[wordForget] == never && lasted > 0 && lasted%(r.withinPeriods/2) == 0
}
