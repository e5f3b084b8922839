package controller

import (
	"fmt"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/sensors"
)

// protection is the part of a group that guards the process: its named inputs, alarms and
// interlocks. Their words follow those of the loops in the replicated state.
type protection struct {
	inputs   []namedInput
	computed []*namedInput // each after those that it reads
	// alarms lists every alarm and trip, in the order of their words.
	alarms     []*alarm
	interlocks []interlock
}

// moment is what the parts of the protection work on in one period.
type moment struct {
	words  []float64
	period int64
	now    time.Time
	record overrides.Record
	// unread says that too few replicas have sent samples, so that a missing reading is no fault of its sensor.
	unread bool
}

func (g *Group) momentOf(words []float64, period int64, record overrides.Record) *moment {
	return &moment{words: words, period: period, now: g.StartOf(period), record: record}
}

// allot adds words to the state, and returns the place of the first.
func (g *Group) allot(words int) int {
	g.agreement.Words += words
	return g.agreement.Words - words
}

// periodsOf returns a time as a number of periods, rounded up.
func periodsOf(d, period time.Duration) int64 { return int64(d/period) + int64(min(d%period, 1)) }

// addProtection follows the last call of addLoop.
func (g *Group) addProtection() error {
	g.addNamedInputs()
	for i := range g.loops {
		if err := g.addGuards(&g.loops[i]); err != nil {
			return err
		}
	}
	if len(g.inputs)+len(g.config.Interlocks) == 0 {
		return nil
	}
	names := g.newNamespace()
	if err := g.compileInputs(names); err != nil {
		return err
	}
	names.defineAlarms(g.alarms)
	g.interlocks = make([]interlock, len(g.config.Interlocks))
	for i, spec := range g.config.Interlocks {
		if err := g.addInterlock(&g.interlocks[i], spec, names); err != nil {
			return fmt.Errorf("interlock %s: %w", spec.Name, err)
		}
	}
	return nil
}

// Alarms yields the code and the subject of each alarm and trip that the group can raise.
func (g *Group) Alarms(yield func(code, subject string) bool) {
	for _, a := range g.alarms {
		if !yield(a.code, a.subject) {
			return
		}
	}
}

// guards are the alarms of one loop. Those that it lacks are nil.
type guards struct {
	limits     []limit
	deviation  *deviation
	saturation *saturation
	runaway    *runaway
	readback   *readback
	interlocks []*interlock
}

func (g *Group) addGuards(l *loop) error {
	l.limits = g.addLimits(l.Name, l.Alarms)
	if l.Alarms.Deviation > 0 {
		l.deviation = g.addDeviation(l)
	}
	l.saturation = g.addSaturation(l)
	if r := l.Runaway; r != nil {
		if !(r.Change > 0) || r.Within <= 0 {
			return fmt.Errorf("the runaway check of loop %s needs a change and a time above zero", l.Name)
		}
		l.runaway = g.addRunaway(l)
	}
	if r := l.Readback; r != nil {
		at := slices.IndexFunc(g.inputs, func(in namedInput) bool { return in.Name == r.Input })
		if at < 0 || r.Within <= 0 {
			return fmt.Errorf("the read-back of loop %s needs an input, and a time above zero", l.Name)
		}
		l.readback = g.addReadback(l, &g.inputs[at])
	}
	return nil
}

// correctProtection gives each word of the protection a legal value.
func (p *protection) correctProtection(m *moment) {
	for i := range p.inputs {
		p.inputs[i].correct(m)
	}
	for _, a := range p.alarms {
		a.correct(m)
	}
}

// protect works out the inputs, the alarms and the trips. It runs once the loops have their
// measurements and before they have their outputs, so that a trip acts in the period of its reading.
func (g *Group) protect(m *moment, samples []sensors.Sample) {
	for i := range g.inputs {
		g.inputs[i].measure(m, samples)
	}
	for _, in := range g.computed {
		in.set(m, in.formula.Eval(in.formula.operands(m)))
	}
	for i := range g.inputs {
		for _, limit := range g.inputs[i].limits {
			limit.step(m, g.inputs[i].value(m))
		}
	}
	for i := range g.loops {
		g.loops[i].guard(m)
	}
	for i := range g.interlocks {
		g.interlocks[i].step(m)
	}
	for _, a := range g.alarms {
		a.retire(m)
	}
}

// situation is a loop's new value, and what the loop was doing in the period before.
type situation struct {
	// value is NaN without a usable sensor. So is shortfall, which is positive if the value calls for more output.
	value, setpoint, shortfall float64
	// sign is 1 if more output raises the value, and -1 if it lowers it.
	sign   float64
	mode   Mode
	output float64
	// unsure says that the state has come from a checkpoint, so the actuator may have another output.
	unsure bool
	// high and low say that the output is within a quarter of its span of that limit, and awayPeriods for how long it has not been at one.
	high, low   bool
	awayPeriods int64
}

// atLimit reports whether the output counts as being at its upper or its lower limit, for a check that takes so many periods.
// Noise keeps taking a law's output off a limit that it is pressed against, so it may stray for a quarter of that time.
func (s situation) atLimit(periods int64) (upper, lower bool) {
	pressed := s.awayPeriods == 0 || s.mode != Manual && s.awayPeriods <= periods/4
	return pressed && s.high, pressed && s.low
}

func (l *loop) guard(m *moment) {
	state := l.state(m.words)
	s := situation{value: l.value(m), setpoint: state[wordSetpoint], sign: 1}
	if l.lowersValue() {
		s.sign = -1
	}
	s.shortfall = s.sign * (s.setpoint - s.value)
	s.mode, s.output = l.output(state, m.period-1)
	s.unsure = state[wordRestored] != 0 && s.mode != Safe
	share := (s.output - l.Output.Min) / (l.Output.Max - l.Output.Min)
	s.high, s.low, s.awayPeriods = share >= 0.75, share <= 0.25, l.saturation.away(m, share >= 0.99 || share <= 0.01)
	for _, limit := range l.limits {
		limit.step(m, s.value)
	}
	if l.deviation != nil {
		l.deviation.step(m, l, s)
	}
	l.saturation.step(m, l, s)
	if l.runaway != nil {
		l.runaway.step(m, l, s)
	}
	if l.readback != nil {
		l.readback.step(m, l, s)
	}
}

// restraint is what the protection does to a loop.
type restraint uint8

const (
	free restraint = iota
	// paused gives the loop no new output, so that it holds and then goes safe.
	paused
	tripped
)

// restraint returns what the loop's own interlocks and runaway check do to it.
func (l *loop) restraint(words []float64) (r restraint) {
	if l.runaway != nil && l.runaway.active(words) {
		return tripped
	}
	for _, k := range l.interlocks {
		r = max(r, k.restraint(words))
	}
	return r
}

// restraintOn takes a loop's cascade into account. A trip has to reach the actuator, so it passes to the
// inner loops, while the outer ones track them. A pause passes both ways, so that no loop loses its integral.
func (g *Group) restraintOn(l *loop, words []float64) restraint {
	r := l.restraint(words)
	for outer := l.outer; outer >= 0; outer = g.loops[outer].outer {
		r = max(r, g.loops[outer].restraint(words))
	}
	for inner := l.inner; inner >= 0; inner = g.loops[inner].inner {
		if g.loops[inner].restraint(words) == paused {
			r = max(r, paused)
		}
	}
	return r
}
