// Package pipeline gives the response time of a chain of triplicated stages, from
// chapter 5 of Ezhilchelvan's thesis: by its approximation, and by a simulation
// that makes none of the approximation's assumptions.
//
// It promises finite figures or an error with the reason, equal figures for equal
// seeds, and work in proportion to the jobs asked for.
package pipeline

import (
	"fmt"
	"math"
)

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

// Analysis is the thesis's approximation. A stage is fully operative with three
// healthy processors, and the pipeline is operative while every stage has two.
type Analysis struct {
	// Response is W, the mean time in the pipeline of a job that comes through.
	Response float64 `json:"response_time_seconds"`
	// Relative is Response over that of the unreplicated pipeline.
	Relative float64 `json:"relative_to_unreplicated"`
	// FullyOperative is m/N: the share of such stages while the pipeline is operative.
	FullyOperative float64 `json:"fully_operative_share"`
	// Lifetime is A, the mean time until it breaks down, for NoRepair.
	Lifetime *float64 `json:"lifetime_seconds"`
	// Operative is q, the share of the time that it is operative, for Repair.
	Operative *float64 `json:"operative_share"`
}

// The mean of the second shortest of three exponential times, and of two, in units
// of their own mean (equation 5.4.2).
const (
	secondOfThree = 1.0/3 + 1.0/2
	secondOfTwo   = 1.0/2 + 1
)

// queued is the mean time in an M/M/1 queue whose work takes that long.
func (p Pipeline) queued(work float64) float64 { return work * p.Interval / (p.Interval - work) }

// unreplicated is equation 5.5.1, which is exact. It is also the sum of the passage
// times of equation 5.4.1.
func (p Pipeline) unreplicated() float64 {
	return float64(p.Stages)*p.queued(p.Service) + float64(p.Stages-1)*p.Transit
}

func (p Pipeline) analyse(m Model) Analysis {
	var a Analysis
	if m == NoRepair {
		a.FullyOperative, a.Lifetime = p.fullyOperativeWithoutRepair(), new(p.lifetime())
	} else {
		// Equations 5.4.14 to 5.4.16. The mean of that binomial needs no sum.
		up, down := p.Up/(p.Up+p.Down), p.Down/(p.Up+p.Down)
		a.FullyOperative = up / (up + 3*down)
		a.Operative = new(math.Pow(min(up*up*(up+3*down), 1), float64(p.Stages)))
	}
	// Equations 5.4.3 and 5.4.7.
	wait := a.FullyOperative*secondOfThree + (1-a.FullyOperative)*secondOfTwo
	a.Response = wait*p.unreplicated() + float64(p.Stages)*p.queued(p.Vote)
	a.Relative = a.Response / p.unreplicated()
	return a
}

// holdingTimes returns the mean time that a pipeline without repair spends with 0, 1,
// and so on up to all of its stages a processor short. These solve equation 5.4.8,
// but start from the new pipeline, so that no factorial is needed.
func (p Pipeline) holdingTimes() []float64 {
	times, reached := make([]float64, p.Stages+1), 1.0
	for short := range times {
		harmless, fatal := float64(3*(p.Stages-short)), float64(2*short)
		times[short] = reached * p.Up / (harmless + fatal)
		reached *= harmless / (harmless + fatal)
	}
	return times
}

func (p Pipeline) lifetime() (total float64) {
	for _, held := range p.holdingTimes() {
		total += held
	}
	return total
}

// end is when watching a pipeline without repair stops, if it still works.
func (p Pipeline) end() float64 {
	if p.Mission == 0 {
		return math.Inf(1)
	}
	return p.Mission
}

// fullyOperativeWithoutRepair follows equations 5.4.12 and 5.4.13: the holding times
// pass in order, until the mission ends.
func (p Pipeline) fullyOperativeWithoutRepair() float64 {
	var elapsed, full float64
	for short, held := range p.holdingTimes() {
		held = min(held, max(p.end()-elapsed, 0))
		elapsed += held
		full += held * float64(p.Stages-short)
	}
	return full / elapsed / float64(p.Stages)
}
