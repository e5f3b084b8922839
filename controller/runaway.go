package controller

import (
	"math"
	"time"
)

// Runaway trips a loop that has lost its hold on the process, and latches. It makes two checks:
//
//   - With full output, a value that is more than Change short of the setpoint has to move
//     towards it by Change in every Within. That catches a probe that has fallen out.
//   - With the output off for Within, a value that is more than Change past the setpoint must not
//     move further by Change in any Within after that. That catches a relay that has welded.
type Runaway struct {
	Change float64
	Within time.Duration
}

type runaway struct {
	*trip
	withinPeriods int64
}

// The words of the two checks. Values in them have the sign that more output raises.
const (
	wordResponse = tripWords + iota // a progress
	_
	wordOffDue  // when the next span of time with the output off begins, or never
	wordOffFrom // the value when this one began, or never during the first
)

func (g *Group) addRunaway(l *loop) *runaway {
	t := trip{latches: true, causes: [...]Cause{NoResponse, RanOn}, evidence: []string{l.Name}}
	return &runaway{g.addTrip("runaway", l.Name, t, never, -never, never, never), periodsOf(l.Runaway.Within, l.period)}
}

func (r *runaway) step(m *moment, l *loop, s situation) {
	r.heedReset(m, false)
	state := r.state(m.words)
	if state[wordDue] = never; r.latched(m.words) {
		copy(state[wordResponse:wordOffFrom+1], r.idle[wordResponse:])
		return
	}
	r.set(m, false)
	if r.noResponse(m, l, s) {
		r.strike(m, NoResponse, s.value)
	} else if r.ranOn(m, l, s) {
		r.strike(m, RanOn, s.value)
	}
}

// noResponse carries on through a gap in the readings, unless the output has gone safe.
func (r *runaway) noResponse(m *moment, l *loop, s situation) bool {
	watch := progress(r.state(m.words)[wordResponse:])
	if full, _ := s.atLimit(r.withinPeriods); !full || s.mode == Safe || s.shortfall <= l.Runaway.Change {
		watch.stop()
		return false
	}
	return !math.IsNaN(s.value) && watch.stalled(s.sign*s.value, l.Runaway.Change, m.period, r.withinPeriods)
}

// ranOn passes over the first span of time, in which heat that is on its way still arrives.
func (r *runaway) ranOn(m *moment, l *loop, s situation) bool {
	state, now := r.state(m.words), float64(m.period)
	due, from, next := &state[wordOffDue], &state[wordOffFrom], now+float64(r.withinPeriods)
	switch _, off := s.atLimit(r.withinPeriods); {
	case !off || s.awayPeriods > 0 && s.shortfall >= 0:
		*due, *from = never, never
	case !isPeriod(*due, m.period) || *due > next:
		*due, *from = next, never
	case math.IsNaN(s.value):
	case *due < now:
		*due, *from = next, s.sign*s.value
	default:
		return s.sign*s.value >= *from+l.Runaway.Change && s.shortfall < -l.Runaway.Change
	}
	return false
}
