// Package pipeline gives the response time of a chain of triplicated stages, from
// chapter 5 of Ezhilchelvan's thesis: by its approximation, and by a simulation
// that makes none of the approximation's assumptions.
//
// It promises finite figures or an error with the reason, equal figures for equal
// seeds, and work in proportion to the jobs asked for.
package pipeline

import "fmt"

// Model says what becomes of a processor that fails.
type Model int

// The thesis's models 0 and 1.
const (
	NoRepair Model = iota
	Repair
)

// Pipeline is a chain of alike stages. Its times are the means of exponential
// distributions. In the thesis's letters they are 1/a, 1/s, 1/t, 1/v, 1/u and 1/d.
type Pipeline struct {
	Stages   int     `json:"stages"`
	Interval float64 `json:"arrival_interval_seconds"`
	Service  float64 `json:"service_time_seconds"`
	Transit  float64 `json:"transit_time_seconds"`
	Vote     float64 `json:"vote_time_seconds"`
	Up       float64 `json:"up_time_seconds"`
	// Down is for Repair alone.
	Down float64 `json:"down_time_seconds,omitempty"`
	// Mission, the thesis's T, is for NoRepair alone. Zero is until the pipeline breaks down.
	Mission float64 `json:"mission_time_seconds,omitempty"`
}

const (
	maxStages = 100
	// Within these, no product or quotient of times leaves the range of a float64.
	shortestTime, longestTime = 1e-9, 1e15
)

// check names the command's flags, since they are what the reader has to change.
func (p Pipeline) check(m Model) error {
	if m != NoRepair && m != Repair {
		return fmt.Errorf("--model %d is unknown; choose 0, without repair, or 1, with repair", m)
	}
	if p.Stages < 1 || p.Stages > maxStages {
		return fmt.Errorf("--stages %d is out of range; give 1 to %d", p.Stages, maxStages)
	}
	for _, t := range []struct {
		flag      string
		value     float64
		mayBeZero bool
	}{
		{"arrival-interval", p.Interval, false}, {"service-time", p.Service, false},
		{"transit-time", p.Transit, true}, {"vote-time", p.Vote, true}, {"up-time", p.Up, false},
		{"down-time", p.Down, m == NoRepair}, {"mission-time", p.Mission, true},
	} {
		if legal := t.value >= shortestTime && t.value <= longestTime || t.value == 0 && t.mayBeZero; !legal {
			return fmt.Errorf("--%s %g is out of range; give %g to %g seconds", t.flag, t.value, shortestTime, longestTime)
		}
	}
	const unstable = "the %s queues are unstable: a job comes every %g s and takes %g s, a load of %.4g, " +
		"so they grow without end; make --%s shorter than --arrival-interval"
	switch {
	case p.Service >= p.Interval:
		return fmt.Errorf(unstable, "processors'", p.Interval, p.Service, p.Service/p.Interval, "service-time")
	case p.Vote >= p.Interval:
		return fmt.Errorf(unstable, "voters'", p.Interval, p.Vote, p.Vote/p.Interval, "vote-time")
	}
	return nil
}
