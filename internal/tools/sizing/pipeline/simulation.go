package pipeline

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Effort says how much to simulate.
type Effort struct {
	// Jobs is how many arrive for each model, on average. Zero is no simulation.
	Jobs int    `json:"jobs"`
	Seed uint64 `json:"seed"`
}

// Simulation is what independent runs measured, pooled.
type Simulation struct {
	Response float64 `json:"response_time_seconds"`
	// Margin is half the width of Response's 95% confidence interval.
	Margin   float64 `json:"margin_95_seconds"`
	Relative float64 `json:"relative_to_unreplicated"`
	// Error is the thesis's e, as a fraction: above zero where the analysis is too low.
	Error          float64 `json:"analysis_error"`
	FullyOperative float64 `json:"fully_operative_share"`
	// Lifetime is left out where a mission cuts runs short.
	Lifetime  *float64 `json:"lifetime_seconds"`
	Operative *float64 `json:"operative_share"`
	Runs      int      `json:"runs"`
	Completed int      `json:"jobs_completed"`
	// Lost counts the jobs that some stage had no majority for.
	Lost     int `json:"jobs_lost"`
	Failures int `json:"processor_failures"`
}

const (
	// fewestRuns is the number with repair, and the least without.
	fewestRuns = 20
	fewestJobs = 1000
	// mostVisits bounds jobs × stages, and so the time and memory of a simulation.
	mostVisits = 50_000_000
	// warmUpShare of a run with repair is not counted, since its queues start empty.
	warmUpShare = 0.1
	// mostChanges bounds the failures and repairs per job and stage, since each costs as much time as a job.
	mostChanges = 10
	// widestSpan bounds a run's length in response times, so that the clock still resolves one.
	widestSpan = 1e12
	// fewFailures is too few for the runs' spread to show what failures do.
	fewFailures = 50
	confidence  = 0.95
)

func (e Effort) check(stages int) error {
	if most := mostVisits / stages; e.Jobs != 0 && (e.Jobs < fewestJobs || e.Jobs > most) {
		return fmt.Errorf("--jobs %d is out of range; for this many stages give %d to %d, or 0 for no simulation", e.Jobs, fewestJobs, most)
	}
	return nil
}

// plan returns how many runs spend the jobs, or why none can. The number is fixed
// beforehand, since stopping when the jobs run out would favour long runs.
func (p Pipeline) plan(m Model, jobs int) (runs int, obstacle string) {
	// A run with repair lasts until its last job has crossed all the stages.
	runs, length := fewestRuns, float64(jobs/fewestRuns)*p.Interval+float64(p.Stages-1)*p.Transit
	if m == NoRepair {
		length = min(p.lifetime(), p.end())
		perRun := max(length/p.Interval, 1)
		if runs = int(float64(jobs) / perRun); runs < fewestRuns {
			obstacle = fmt.Sprintf("%d runs to the end take about %.0f jobs; raise --jobs, or set a shorter --mission-time", fewestRuns, fewestRuns*perRun)
		}
	} else if 2*copies*length/(p.Up+p.Down) > mostChanges*float64(jobs/runs) {
		obstacle = "processors fail and are repaired many times for each job"
	}
	if obstacle == "" && length/p.unreplicated() > widestSpan {
		obstacle = "the response time is too short to measure beside the time between jobs"
	}
	return runs, obstacle
}

// playAll passes the tally of each run to a function.
func (p Pipeline) playAll(ctx context.Context, m Model, e Effort, runs int, each func(tally)) error {
	traffic, health := rand.New(rand.NewPCG(e.Seed, 1)), rand.New(rand.NewPCG(e.Seed, 2))
	for range runs {
		r := newRun(p, m, traffic, health)
		if m == Repair {
			r.toCome = e.Jobs / runs
			r.warmUp = int(warmUpShare * float64(r.toCome))
		}
		if err := r.play(ctx); err != nil {
			return err
		}
		each(r.tally)
	}
	return nil
}

// simulate returns no Simulation, and a note, where it cannot give a sound one.
func (p Pipeline) simulate(ctx context.Context, m Model, e Effort) (s *Simulation, notes []string, err error) {
	runs, obstacle := p.plan(m, e.Jobs)
	if obstacle != "" {
		return nil, []string{"not simulated: " + obstacle}, nil
	}
	var all pool
	if err := p.playAll(ctx, m, e, runs, all.add); err != nil {
		return nil, nil, err
	}
	if all.runsWithJobs < fewestRuns/2 || all.operative == 0 {
		return nil, []string{"not simulated: the pipeline is broken so soon, or so often, that too few jobs came through"}, nil
	}
	s = &Simulation{
		Response: all.mean(), Margin: all.margin(), Relative: all.mean() / p.unreplicated(),
		Error: 1 - p.analyse(m).Response/all.mean(), FullyOperative: all.fullyOperative / all.operative,
		Runs: runs, Completed: all.completed, Lost: all.lost, Failures: all.failures,
	}
	if m == Repair {
		s.Operative = new(all.operative / all.elapsed)
	} else if p.Mission == 0 {
		s.Lifetime = new(all.elapsed / float64(runs))
	}
	return s, p.caveats(m, all), nil
}

// caveats lists what the confidence interval does not show.
func (p Pipeline) caveats(m Model, all pool) (notes []string) {
	if all.failures < fewFailures {
		notes = append(notes, fmt.Sprintf("processor failures in the simulation: only %d, so its interval may be too narrow", all.failures))
	}
	// The busiest queue forgets that it started empty in about its relaxation time.
	work := max(p.Service, p.Vote)
	settling := work/math.Pow(1-math.Sqrt(work/p.Interval), 2) + p.unreplicated()
	switch early := warmUpShare * all.elapsed / float64(all.runs); {
	case early < settling && m == Repair:
		notes = append(notes, "the runs are too short for the queues to fill, so the simulated time is too low; raise --jobs")
	case early < settling:
		notes = append(notes, "a run ends soon after its queues have filled, if they do; the analysis takes them as full throughout")
	}
	return notes
}

// pool sums runs. Each job weighs the same, as in the analysis, so the mean is a
// ratio of two sums, and its variance needs their squares and products.
type pool struct {
	tally
	runs, runsWithJobs                     int
	responseSquares, products, jobsSquares float64
}

func (p *pool) add(t tally) {
	p.runs++
	p.runsWithJobs += min(t.completed, 1)
	p.completed += t.completed
	p.lost += t.lost
	p.failures += t.failures
	p.response += t.response
	p.elapsed += t.elapsed
	p.operative += t.operative
	p.fullyOperative += t.fullyOperative
	jobs := float64(t.completed)
	p.responseSquares += t.response * t.response
	p.products += t.response * jobs
	p.jobsSquares += jobs * jobs
}

func (p *pool) mean() float64 { return p.response / float64(p.completed) }

func (p *pool) margin() float64 {
	mean, runs := p.mean(), float64(p.runs)
	residuals := max(p.responseSquares-2*mean*p.products+mean*mean*p.jobsSquares, 0)
	quantile := distuv.StudentsT{Sigma: 1, Nu: float64(p.runsWithJobs - 1)}.Quantile((1 + confidence) / 2)
	return quantile * math.Sqrt(residuals*runs/(runs-1)) / float64(p.completed)
}
