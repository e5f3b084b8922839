package controller

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// linkCascades joins inner loops to outer ones, and orders them.
func (g *Group) linkCascades() error {
	for i := range g.loops {
		l := &g.loops[i]
		if l.SetpointFrom == "" {
			continue
		}
		l.outer = slices.IndexFunc(g.loops, func(other loop) bool { return other.Name == l.SetpointFrom })
		if l.outer < 0 || g.loops[l.outer].inner >= 0 {
			return fmt.Errorf("loop %s takes its setpoint from %s, which is no loop or already drives another", l.Name, l.SetpointFrom)
		}
		g.loops[l.outer].inner = i
	}
	for i := range g.loops {
		if g.loops[i].outer < 0 {
			for next := i; next >= 0; next = g.loops[next].inner {
				g.order = append(g.order, next)
			}
		}
	}
	if len(g.order) < len(g.loops) {
		return errors.New("some loops take their setpoints from each other in a circle")
	}
	return nil
}

// obeys reports whether an inner loop would act on a new setpoint.
func (ls *loops) obeys(l *loop, record overrides.Record) bool {
	return l.state(ls.words)[wordMeasured] != 0 && record.Loops[l.Name].Manual == nil && l.restraint(ls.words) == free &&
		(l.inner < 0 || ls.obeys(&ls.group.loops[l.inner], record))
}

// trackInner has an outer loop ask for what its inner loop has anyway, so that
// closing the cascade again makes no bump.
func (ls *loops) trackInner(l *loop, period int64) {
	if inner := ls.group.loops[l.inner].state(ls.words); inner[wordMeasured] != 0 {
		l.apply(l.state(ls.words), period, clamp(inner[wordValue], l.Output.Min, l.Output.Max), Manual)
	}
}

// lowersValue reports whether more output lowers the value, as a cooler's does.
func (l *loop) lowersValue() bool { return l.Direct != (l.Gains.Get("kp") < 0) }

// limitToInner keeps an outer loop from winding up against an inner PID that is
// at its limit, and has it resume from the inner loop's value.
func (ls *loops) limitToInner(l *loop, period int64, in *Input) {
	if l.inner < 0 {
		return
	}
	inner := &ls.group.loops[l.inner]
	state := inner.state(ls.words)
	mode, output := inner.output(state, period-1)
	if in.Start == Takeover && mode == Safe {
		in.Previous = clamp(state[wordValue], in.Min, in.Max)
		in.Low, in.High = in.Previous, in.Previous
	}
	if _, isPID := inner.Law.(PID); !isPID || mode != Auto || in.Start != Running {
		return
	}
	atTop, atBottom := output >= inner.Output.Max, output <= inner.Output.Min
	if inner.lowersValue() {
		atTop, atBottom = atBottom, atTop
	}
	if atTop {
		in.High = clamp(in.Previous, in.Low, in.High)
	}
	if atBottom {
		in.Low = clamp(in.Previous, in.Low, in.High)
	}
}
