package judge

import (
	"slices"

	"github.com/ballast-control/ballast/controller"
)

// runaway works out what a loop's runaway check calls for, from the sensors' reports and the loop's output.
type runaway struct {
	judge         *Judge
	loop          int
	withinPeriods int64
	// past holds the latest periods, oldest first, as far back as a check can look.
	past []runawayStep
}

// runawayStep is a loop in one period. Its values have the sign that more output raises.
type runawayStep struct {
	// value is empty if it may be missing, and so is share, the output's place in its span, if it is not known.
	value, share span
	setpoint     float64
	calm         bool
}

func (j *Judge) newRunaway(loop int) *runaway {
	period := j.group.Config().Period
	return &runaway{judge: j, loop: loop, withinPeriods: int64((j.loops[loop].Runaway.Within + period - 1) / period)}
}

func (r *runaway) demand(p *Period, calm bool) (d demand) {
	l, agreed := &r.judge.loops[r.loop], p.agreed()
	step, o := runawayStep{value: emptySpan, share: emptySpan}, r.judge.conditions.of(p, l.Name)
	sign := 1.0
	if l.Direct != (l.Gains.Get("kp") < 0) {
		sign = -1
	}
	if !o.missing && !o.awaited {
		step.value = emptySpan.with(sign * o.span().low).with(sign * o.span().high)
	}
	if agreed != nil {
		view := agreed.Loops[r.loop]
		step.share, step.setpoint = emptySpan.with((view.Output-l.Output.Min)/(l.Output.Max-l.Output.Min)), sign*view.Setpoint
		step.calm = calm && step.value != emptySpan && view.Mode != controller.Safe && view.Mode != controller.Tripped
	}
	r.past = append(r.past[max(len(r.past)-int(3*r.withinPeriods+readingLagPeriods), 0):], step)
	if r.mayTrip() {
		d.reason = tripCause
	}
	d.due = r.didNotRespond(l.Runaway.Change) || r.ranOn(l.Runaway.Change)
	d.latching = d.due
	return d
}

// latest returns so many periods before the present one, or nil if there have not been as many.
func (r *runaway) latest(periods int64) []runawayStep {
	if end := len(r.past) - 1; int64(end) >= periods {
		return r.past[end-int(periods) : end]
	}
	return nil
}

// mayTrip reports whether the output may have stayed within a quarter of its span of one limit for the whole time.
func (r *runaway) mayTrip() bool {
	steps := r.latest(max(r.withinPeriods-readingLagPeriods, 1))
	return steps != nil && (!slices.ContainsFunc(steps, func(s runawayStep) bool { return s.share != emptySpan && s.share.high < 0.75 }) ||
		!slices.ContainsFunc(steps, func(s runawayStep) bool { return s.share != emptySpan && s.share.low > 0.25 }))
}

// didNotRespond reports whether the output has been full for long enough, with a value that stayed short and never rose by the change.
// The check that was running when this began may have been satisfied by a value from before, so that takes twice the time.
func (r *runaway) didNotRespond(change float64) bool {
	steps, lowest := r.latest(2*r.withinPeriods+readingLagPeriods), emptySpan.low
	for _, s := range steps {
		if lowest = min(lowest, s.value.low); !s.calm || s.share.low < 1 || s.value.high >= min(lowest+change, s.setpoint-change) {
			return false
		}
	}
	return steps != nil
}

// ranOn reports whether the output has been off for long enough, and the value has risen by so much that any timing of the checks sees it.
func (r *runaway) ranOn(change float64) bool {
	steps := r.latest(2*r.withinPeriods + readingLagPeriods)
	if steps == nil || slices.ContainsFunc(steps, func(s runawayStep) bool { return !s.calm || s.share.high > 0 }) {
		return false
	}
	watched := steps[r.withinPeriods+2:]
	for i, s := range watched[1:] {
		if s.value.low <= s.setpoint+change || s.value.low < watched[i].value.low {
			return false
		}
	}
	return watched[len(watched)-1].value.low-watched[0].value.high > 3*change
}
