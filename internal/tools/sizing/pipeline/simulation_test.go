package pipeline

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

const (
	never   = longestTime
	instant = 1e-6
)

func simulated(t *testing.T, p Pipeline, m Model, e Effort) Result {
	t.Helper()
	report, err := Evaluate(t.Context(), p, e, m)
	if err != nil {
		t.Fatal(err)
	}
	return report.Models[0]
}

// medianOfMedians is the mean of the median of three, each the median of three unit exponentials.
func medianOfMedians() (mean float64) {
	const step = 1e-3
	twoOfThree := func(odds float64) float64 { return odds * odds * (3 - 2*odds) }
	for x := step / 2; x < 20; x += step {
		mean += step * twoOfThree(twoOfThree(math.Exp(-x)))
	}
	return mean
}

func TestSimulationMeetsTheExactCases(t *testing.T) {
	for name, c := range map[string]struct {
		Pipeline
		want float64
	}{
		"an idle stage answers with its second processor": {Pipeline{Stages: 1, Interval: 1e4, Service: 1}, 5.0 / 6},
		"a voter alone is an M/M/1 queue":                 {Pipeline{Stages: 1, Interval: 2, Service: instant, Vote: 1}, 2},
		"each of nine messages has its own transit":       {Pipeline{Stages: 2, Interval: 2, Service: instant, Transit: 1}, medianOfMedians()},
	} {
		c.Up, c.Down = never, 1
		s := simulated(t, c.Pipeline, Repair, Effort{Jobs: 60_000, Seed: 1}).Simulation
		near(t, name, s.Response, c.want, 1.5*s.Margin)
		near(t, name+": the margin", s.Margin, 0, 0.04*c.want)
	}
}

// Two queues fed by one stream and joined take (12−ρ)/8 of one queue's time, exactly.
// The thesis takes them as independent, which gives 12/8.
func TestAStageAProcessorShortIsAForkAndJoin(t *testing.T) {
	p := Pipeline{Stages: 1, Interval: 2, Service: 1, Up: never, Down: never}
	r := newRun(p, NoRepair, rand.New(rand.NewPCG(1, 1)), rand.New(rand.NewPCG(1, 2)))
	r.toCome = 400_000
	r.flip(1)
	if err := r.play(t.Context()); err != nil {
		t.Fatal(err)
	}
	near(t, "the response time", r.response/float64(r.completed), (12-0.5)/8*2, 0.04)
}

// With one processor wrong, a voter votes twice unless the right two come first.
func TestAVoteThatDisagreesIsHeldAgain(t *testing.T) {
	r := newRun(Pipeline{Stages: 1, Vote: 1}, Repair, rand.New(rand.NewPCG(1, 1)), nil)
	job, voter := &task{counted: true}, copies
	r.receive(job, voter, wrongResultArrives)
	r.receive(job, voter, rightResultArrives)
	if r.handle(r.calendar.next()); r.completed+r.lost != 0 {
		t.Fatal("a vote of one against one settled the job")
	}
	r.receive(job, voter, rightResultArrives)
	if r.handle(r.calendar.next()); r.completed != 1 {
		t.Fatal("the third result did not settle the job")
	}
}

func TestSimulatedFailuresMatchTheOperativeStates(t *testing.T) {
	p := Pipeline{Stages: 5, Interval: 2, Service: 0.01, Up: 100, Down: 10}
	r := simulated(t, p, NoRepair, Effort{Jobs: 40_000, Seed: 1})
	near(t, "m/N without repair", r.Simulation.FullyOperative, r.Analysis.FullyOperative, 0.01)
	near(t, "the lifetime", *r.Simulation.Lifetime, *r.Analysis.Lifetime, 1)

	r = simulated(t, p, Repair, Effort{Jobs: 40_000, Seed: 1})
	s := r.Simulation
	near(t, "m/N with repair", s.FullyOperative, r.Analysis.FullyOperative, 0.01)
	near(t, "the operative share", *s.Operative, *r.Analysis.Operative, 0.01)
	near(t, "the share of jobs lost", float64(s.Lost)/36_000, 1-*r.Analysis.Operative, 0.01)
	if s.Completed+s.Lost != 36_000 {
		t.Errorf("of 36000 counted jobs, %d came through and %d were lost", s.Completed, s.Lost)
	}
}

func TestAMissionEndsTheRuns(t *testing.T) {
	p := Pipeline{Stages: 1, Interval: 2, Service: 0.01, Up: never, Mission: 200}
	s := simulated(t, p, NoRepair, Effort{Jobs: 10_000, Seed: 1}).Simulation
	near(t, "the jobs to a run", float64(s.Completed)/float64(s.Runs), 100, 3)
}

func TestTheIntervalHoldsTheTruthNineteenTimesInTwenty(t *testing.T) {
	p := Pipeline{Stages: 1, Interval: 2, Service: instant, Vote: 0.5, Up: never, Down: 1}
	held := 0.0
	for seed := range uint64(400) {
		if s := simulated(t, p, Repair, Effort{Jobs: 2000, Seed: seed}).Simulation; math.Abs(s.Response-2.0/3) <= s.Margin {
			held++
		}
	}
	near(t, "the coverage", held/400, 0.95, 0.03)
}

func TestTheErrorIsThatOfTable53(t *testing.T) {
	for _, c := range []struct{ transit, least, most float64 }{{2, 0.055, 0.064}, {0, -0.024, -0.007}} {
		p := thesis
		p.Service, p.Transit = 0.5, c.transit
		s := simulated(t, p, Repair, Effort{Jobs: 40_000, Seed: 1}).Simulation
		near(t, "e", s.Error, (c.least+c.most)/2, (c.most-c.least)/2+s.Margin/s.Response)
	}
}

func TestEqualSeedsGiveEqualResults(t *testing.T) {
	with := func(seed uint64) Result { return simulated(t, thesis, Repair, Effort{Jobs: fewestJobs, Seed: seed}) }
	if first := with(1); !reflect.DeepEqual(first, with(1)) || reflect.DeepEqual(first, with(2)) {
		t.Error("the seed does not decide the result")
	}
}

func TestWhatCannotBeSimulatedWellIsSaid(t *testing.T) {
	for want, c := range map[string]struct {
		model             Model
		service, up, down float64
	}{
		"raise --jobs, or set a shorter --mission-time": {NoRepair, 1, 1e9, 1},
		"too few jobs came through":                     {Repair, 1, 10, 1e6},
		"many times for each job":                       {Repair, 1, 1e-3, 1e-3},
		"failures in the simulation: only 0":            {Repair, 1, never, 1},
		"too short for the queues to fill":              {Repair, 1.99, 1000, 10},
	} {
		p := thesis
		p.Service, p.Up, p.Down = c.service, c.up, c.down
		if notes := simulated(t, p, c.model, Effort{Jobs: 2000}).Notes; !strings.Contains(strings.Join(notes, "\n"), want) {
			t.Errorf("the notes are %q, want %q", notes, want)
		}
	}
}

// stoppedLater is a context that is cancelled once it has been asked a few times.
type stoppedLater struct {
	context.Context
	asked int
}

func (c *stoppedLater) Err() error {
	if c.asked++; c.asked > 3 {
		return context.Canceled
	}
	return nil
}

func TestARunStopsMidway(t *testing.T) {
	r := newRun(thesis, Repair, rand.New(rand.NewPCG(1, 1)), rand.New(rand.NewPCG(1, 2)))
	r.toCome = 100_000
	if err := r.play(&stoppedLater{Context: t.Context()}); !errors.Is(err, context.Canceled) || r.completed == 0 || r.toCome == 0 {
		t.Errorf("got %v, with %d jobs done and %d to come", err, r.completed, r.toCome)
	}
}
