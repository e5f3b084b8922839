package controller

import (
	"math"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// alarm is the state that all alarms and trips have in common: whether it is active,
// when it was raised, and a timer.
//
// Where states differ, the repair takes each word's median, which a liar can put anywhere between
// the healthy ones. So an idle word holds the harmless end of its range, never, rather than zero.
type alarm struct {
	code, subject string
	// key names it in the operator's record.
	key             string
	firstWord, size int
	// periodLength turns a period into a time.
	periodLength time.Duration
	// onLimit says that it compares its subject's value with a limit.
	onLimit bool
	// trip is nil unless the alarm is one.
	trip *trip
	// idle holds the words of an alarm that was never raised.
	idle []float64
}

// An alarm's first words. Those of its kind follow.
const (
	wordActive = iota
	wordRaised // the period in which it last was, until it is gone and acknowledged
	wordDue    // the period in which its timer runs out, or never
	alarmWords
)

// never is later than any period, and larger than any reading.
const never = 1 << 52

// addAlarm returns an alarm whose kind has further words, with the given idle values.
func (g *Group) addAlarm(code, subject string, more ...float64) *alarm {
	idle := append([]float64{wordDue: never}, more...)
	a := &alarm{
		code: code, subject: subject, key: overrides.AlarmKey(code, subject), firstWord: g.allot(len(idle)), size: len(idle),
		periodLength: g.config.Period, idle: idle,
	}
	g.alarms = append(g.alarms, a)
	return a
}

func (a *alarm) state(words []float64) []float64 { return words[a.firstWord:][:a.size] }

func (a *alarm) active(words []float64) bool { return words[a.firstWord+wordActive] == 1 }

// isPeriod reports whether a word could be the number of a period. They count from 1970, so half of this one is decades ago.
func isPeriod(word float64, period int64) bool {
	return word >= float64(period/2) && word == math.Floor(word)
}

func (a *alarm) correct(m *moment) {
	state := a.state(m.words)
	for i, word := range state {
		if !finite(word) && (a.trip == nil || i != wordLatch) {
			state[i] = a.idle[i]
		}
	}
	if a.trip != nil {
		a.trip.correct(m)
	}
	state[wordActive] = flag(state[wordActive] == 1)
	if isPeriod(state[wordRaised], m.period) {
		state[wordRaised] = min(state[wordRaised], float64(m.period))
	} else {
		state[wordRaised] = state[wordActive] * float64(m.period)
	}
	if !isPeriod(state[wordDue], m.period) || state[wordDue] > never {
		state[wordDue] = never
	}
}

// set raises or lowers the alarm.
func (a *alarm) set(m *moment, active bool) {
	if active && !a.active(m.words) {
		a.state(m.words)[wordRaised] = float64(m.period)
	}
	a.state(m.words)[wordActive] = flag(active)
}

// lasts runs the timer while a condition holds, and reports whether that has lasted for
// the delay, or the alarm is active already.
func (a *alarm) lasts(m *moment, holds bool, delayPeriods int64) bool {
	state := a.state(m.words)
	if state[wordDue] = min(state[wordDue], float64(m.period+delayPeriods)); !holds {
		state[wordDue] = never
	}
	return holds && (a.active(m.words) || state[wordDue] <= float64(m.period))
}

// retire forgets an alarm that is gone, once the operator has acknowledged or shelved it.
func (a *alarm) retire(m *moment) {
	state := a.state(m.words)
	if state[wordRaised] == 0 || state[wordActive] != 0 {
		return
	}
	raised := time.Unix(0, int64(state[wordRaised])*int64(a.periodLength))
	if m.record.Acknowledged(a.key, raised, m.now) || m.record.Shelves[a.key].Covers(m.now) {
		state[wordRaised] = 0
	}
}

// progress watches a figure that has to keep rising. Its two words are a deadline, and the
// lowest figure since that was set.
type progress []float64

const (
	progressDue = iota
	progressFrom
)

func (p progress) stop() { p[progressDue], p[progressFrom] = never, -never }

// stalled reports whether the figure has failed to rise by the given amount within so many periods.
func (p progress) stalled(figure, rise float64, period, withinPeriods int64) bool {
	latest := float64(period + withinPeriods)
	if !isPeriod(p[progressDue], period) || p[progressDue] > latest || figure >= p[progressFrom]+rise {
		p[progressDue], p[progressFrom] = latest, figure
	}
	p[progressFrom] = min(p[progressFrom], figure)
	return p[progressDue] <= float64(period)
}

// noCloser reports whether a distance has failed to shrink by a twentieth within so many periods.
func (p progress) noCloser(distance float64, period, withinPeriods int64) bool {
	return p.stalled(-distance, math.Abs(p[progressFrom])/20, period, withinPeriods)
}
