package controller

import "time"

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
}

// The lowest and highest command since the difference began. A device that reports any value between them is following.
const (
	wordLowestCommand = alarmWords + iota
	wordHighestCommand
)

func (g *Group) addReadback(l *loop, reported *namedInput) *readback {
	return &readback{g.addAlarm("readback", l.Name, -never, never), reported, max(periodsOf(l.Readback.Within, l.period), 2)}
}

func (r *readback) step(m *moment, l *loop, s situation) {
	state, command := r.state(m.words), s.output
	if s.unsure {
		return
	}
	if l.Output.Switch != nil {
		if command = flag(command == l.Output.Max); s.mode != Safe {
			command = l.state(m.words)[wordSwitchOn]
		}
	}
	low, high := min(state[wordLowestCommand], command), max(state[wordHighestCommand], command)
	if state[wordDue] == never || r.active(m.words) {
		low, high = command, command
	}
	reported := r.reported.value(m)
	follows := reported >= low-l.Readback.Tolerance && reported <= high+l.Readback.Tolerance
	if follows {
		low, high = -never, never
	}
	state[wordLowestCommand], state[wordHighestCommand] = low, high
	r.set(m, r.lasts(m, !follows, r.withinPeriods))
}

// resendDue reports whether the command is to go out again in this period, even if it has not changed.
func (r *readback) resendDue(m *moment) bool {
	due := r.state(m.words)[wordDue]
	lasted := m.period - (int64(due) - r.withinPeriods)
	return due != never && lasted > 0 && lasted%(r.withinPeriods/2) == 0
}
