package controller

import (
	"math"
	"time"
)

// Switch makes an output drive something that is only on (Max) or off (Min).
//
// The replicas work out the position, not the voter. So two voters always agree
// on it, and the minimum times outlast a voter's restart.
type Switch struct {
	// Cycle is the window in which the output becomes a share of time on. Left
	// zero, the switch is on from half of the output's span.
	Cycle time.Duration
	// MinOn and MinOff are the shortest times in each position. They do not delay
	// the safe value.
	MinOn, MinOff time.Duration
}

// position returns Max or Min, whichever a switch is to get for a loop's output.
func (l *loop) position(state []float64, period int64, mode Mode, output float64) float64 {
	on, since, now := state[wordSwitchOn] != 0, state[wordSwitchedAt], float64(period)
	safeOn := l.Output.Safe == l.Output.Max
	if since < 0 || since > now {
		since = now
	}
	// While the group was away for longer than the hold, the voter went safe at
	// some time that is not known here.
	if away := now - state[wordSwitchSeen]; away > float64(max(l.holdPeriods, 1)) && state[wordSwitchSeen] != 0 && on != safeOn {
		on, since = safeOn, now
	}
	want := safeOn
	if mode != Safe {
		want = l.wantsOn(on, int64(now-since), period, (output-l.Output.Min)/(l.Output.Max-l.Output.Min))
	}
	if want != on {
		since = now
	}
	state[wordSwitchOn], state[wordSwitchedAt], state[wordSwitchSeen] = 0, since, now
	if want {
		state[wordSwitchOn] = 1
		return l.Output.Max
	}
	return l.Output.Min
}

// wantsOn gives at most one pulse in each cycle, at its start, and leaves out a
// pulse or a pause that would be shorter than allowed.
func (l *loop) wantsOn(on bool, dwell, period int64, duty float64) bool {
	s := l.Output.Switch
	minOn, minOff, cycle := periodsOf(s.MinOn, l.period), periodsOf(s.MinOff, l.period), periodsOf(s.Cycle, l.period)
	if on && dwell < minOn || !on && dwell < minOff {
		return on
	}
	if cycle == 0 {
		return duty >= 0.5
	}
	phase, pulse := period%cycle, int64(math.Round(duty*float64(cycle)))
	switch {
	case pulse >= cycle:
		return true
	case pulse <= 0:
		return false
	case on:
		return phase < pulse || cycle-pulse < minOff
	default:
		return dwell > phase && pulse-phase >= max(minOn, 1)
	}
}
