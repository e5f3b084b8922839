package pipeline

import "math"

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
