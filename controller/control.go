package controller

import (
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// control runs the loops on the agreed readings, and sends the voter the result.
// The replica's report is due after that.
func (r *Replica) control() {
	g, record := r.group, r.ordersInForce()
	r.repair.owed = true
	for i := range g.loops {
		g.loops[i].correct(g.loops[i].state(r.loops), r.period)
	}
	r.fuse()
	active := r.roster.Voting()
	if min(r.exchange.relayers, active.Len()) < g.layout.Quorum() {
		return
	}
	for i := range g.loops {
		g.loops[i].measure(g.loops[i].state(r.loops), r.exchange.fused, r.period)
	}
	command := &r.command
	command.Active = active
	for _, i := range g.order {
		l := &g.loops[i]
		r.step(l, record)
		mode, output := l.command(l.state(r.loops), r.period)
		command.Modes[i], command.Outputs[i] = byte(mode), output
	}
	if !r.exchange.behind {
		r.send(KindCommand, command.Encode())
	}
}

// step gives one loop its output for this period, if it can have one.
func (r *Replica) step(l *loop, record overrides.Record) {
	state, order := l.state(r.loops), record.Loops[l.Name]
	directed := r.direct(l, order)
	measured := state[wordMeasured] != 0
	in := l.input(state, r.period, order)
	switch {
	case l.inner >= 0 && !r.obeys(&r.group.loops[l.inner], record):
		r.trackInner(l)
	case order.Manual != nil:
		if measured || l.ManualWithoutReadings {
			l.apply(state, r.period, clamp(*order.Manual, in.Low, in.High), Manual)
		}
	case measured && directed:
		r.limitToInner(l, &in)
		if output, ok := l.runLaw(state, in); ok {
			l.apply(state, r.period, clamp(output, in.Low, in.High), Auto)
			state[wordRevision] = float64(order.Revision)
		}
	}
}

// direct sets a loop's setpoint, and reports whether it has one. An inner loop
// has none while its outer loop is not in control, and so holds and goes safe.
func (r *Replica) direct(l *loop, order overrides.Loop) bool {
	state := l.state(r.loops)
	if l.outer < 0 {
		state[wordSetpoint] = l.setpoint(r.group.StartOf(r.period), r.group.config.Epoch, order)
		return true
	}
	outer := &r.group.loops[l.outer]
	mode, output := outer.output(outer.state(r.loops), r.period)
	state[wordSetpoint] = output
	return mode <= Manual
}

// obeys reports whether an inner loop would act on a new setpoint.
func (r *Replica) obeys(l *loop, record overrides.Record) bool {
	return l.state(r.loops)[wordMeasured] != 0 && record.Loops[l.Name].Manual == nil &&
		(l.inner < 0 || r.obeys(&r.group.loops[l.inner], record))
}

// trackInner has an outer loop ask for what its inner loop has anyway, so that
// closing the cascade again makes no bump.
func (r *Replica) trackInner(l *loop) {
	if inner := r.group.loops[l.inner].state(r.loops); inner[wordMeasured] != 0 {
		l.apply(l.state(r.loops), r.period, clamp(inner[wordValue], l.Output.Min, l.Output.Max), Manual)
	}
}

// limitToInner keeps an outer loop from winding up against an inner PID that is
// at its limit, and has it resume from the inner loop's value.
func (r *Replica) limitToInner(l *loop, in *Input) {
	if l.inner < 0 {
		return
	}
	inner := &r.group.loops[l.inner]
	state := inner.state(r.loops)
	mode, output := inner.output(state, r.period-1)
	if in.Start == Takeover && mode == Safe {
		in.Previous = clamp(state[wordValue], in.Min, in.Max)
		in.Low, in.High = in.Previous, in.Previous
	}
	if _, isPID := inner.Law.(PID); !isPID || mode != Auto || in.Start != Running {
		return
	}
	atTop, atBottom := output >= inner.Output.Max, output <= inner.Output.Min
	if inner.Direct != (inner.Gains.Get("kp") < 0) {
		atTop, atBottom = atBottom, atTop
	}
	if atTop {
		in.High = clamp(in.Previous, in.Low, in.High)
	}
	if atBottom {
		in.Low = clamp(in.Previous, in.Low, in.High)
	}
}
