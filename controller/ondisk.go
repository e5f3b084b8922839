package controller

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// Each checkpoint wears the disk, which is often an SD card. So one is taken only when
// carrying on from the last would show at an actuator.
const (
	defaultCheckpointEvery = 5 * time.Minute
	checkpointRest         = 200 * time.Millisecond
	// These are shares of the output's span. An error in the integral stays until the plant has
	// worked it off, while the output is computed anew.
	integralMove, outputMove = 0.001, 0.02
	// Each reading of a sensor that is slower than this, or than most of its hold, is saved. A group
	// that has lost its readings waits for a sensor that reports within fastPeriods. For one in
	// between, any saved reading will do that is still fresh after a restart.
	slowSensor  = 1500 * time.Millisecond
	fastPeriods = 5
	// What the state of a user's own law means is not known, so any change of it is saved this often.
	otherLawEvery = time.Second
)

// onDisk is the state at the last checkpoint. What is due follows from replicated state
// alone, so replicas that once saved in the same period keep identical checkpoints.
type onDisk struct {
	period int64
	active spares.Set
	words  []float64
}

// CheckpointPeriods returns the most periods between two checkpoints.
func (g *Group) CheckpointPeriods() int64 {
	return max(int64(cmp.Or(g.config.CheckpointEvery, defaultCheckpointEvery)/g.config.Period), 1)
}

// checkpointDue reports whether to save the period that has just ended, and takes it that the caller does.
func (r *Replica) checkpointDue(agreed bool) bool {
	g, last, words, period := r.group, &r.onDisk, r.loops.words, r.rounds.Period()
	if len(last.words) != len(words) {
		last.words = nil
	}
	urgent := last.words != nil && g.tripsMoved(last.words, words)
	if !agreed {
		// A trip may have reached its actuator although the quorum was lost before the period's end.
		if urgent {
			copy(last.words, words)
		}
		return urgent
	}
	every, active := g.CheckpointPeriods(), r.agreement.Roster().Holders()
	due := urgent || last.words == nil || last.period > period || last.period/every != period/every || active != last.active
	if !due && period-last.period < int64(checkpointRest/g.config.Period) {
		return false
	}
	due = due || g.alarmsMoved(last.words, words, period)
	for i := 0; !due && i < len(g.loops); i++ {
		l := &g.loops[i]
		due = l.outputMoved(l.state(last.words), l.state(words), last.period, period)
	}
	for sensor := 0; !due && sensor < len(g.sensors); sensor++ {
		due = g.readingMoved(sensor, g.memory(last.words, sensor, period), g.memory(words, sensor, period), period)
	}
	if due {
		*last = onDisk{period, active, append(last.words[:0], words...)}
	}
	return due
}

// outputMoved reports whether the loop would resume with another output from a state of an earlier period.
func (l *loop) outputMoved(was, is []float64, saved, period int64) bool {
	moved := func(word int, share float64) bool {
		return !(math.Abs(is[word]-was[word]) <= share*(l.Output.Max-l.Output.Min))
	}
	modeWas, _ := l.output(was, saved)
	if mode, _ := l.output(is, period); mode != modeWas || moved(wordOutput, outputMove) {
		return true
	}
	// Without minimum times, a switch's position follows from the output and the clock.
	if s := l.Output.Switch; s != nil && s.MinOn+s.MinOff > 0 && is[wordSwitchedAt] != was[wordSwitchedAt] {
		return true
	}
	if _, isPID := l.Law.(PID); isPID {
		return moved(loopWords+pidIntegral, integralMove)
	}
	return period-saved >= int64(otherLawEvery/l.period) && !slices.Equal(l.lawState(was), l.lawState(is))
}

// readingMoved reports whether a sensor has a new verdict, or a reading that it might not soon repeat.
func (g *Group) readingMoved(sensor int, old, now sensors.Memory, period int64) bool {
	if now.Checked.Condition != old.Checked.Condition || now.Compared.Condition != old.Compared.Condition || now.Latest.Kind != old.Latest.Kind {
		return true
	}
	in, step := g.inputOf[sensor], g.config.Period
	if in.binary && now.Latest.Value != old.Latest.Value {
		return true
	}
	// The same number again matters only once the saved one has used up a tenth of its life.
	soon, life := int64(min(in.hold*3/4, slowSensor)/step), int64(g.sensors[sensor].Checks.StaleAfter/step)
	news := now.Latest.Kind == sensors.Read && (now.Latest.Value != old.Latest.Value || now.Checked != old.Checked || now.Compared != old.Compared ||
		now.Latest.Period-old.Latest.Period > life/10)
	if news && (now.GapPeriods > soon || period-now.Latest.Period > soon) {
		return true
	}
	// The saved one has to last through a hold, until the next report and the time to save that.
	renewed, lasts := now.Latest.Period > old.Latest.Period, old.Latest.Period+life >= period+2*now.GapPeriods+int64(in.hold/step)
	return renewed && !lasts && now.GapPeriods > fastPeriods
}
