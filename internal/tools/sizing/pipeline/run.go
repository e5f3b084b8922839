package pipeline

import (
	"context"
	"math"
	"math/rand/v2"
)

const (
	copies   = 3
	majority = 2
	// eventsPerStopCheck is how often a run checks whether it was stopped.
	eventsPerStopCheck = 1 << 12
)

// task is one job at one stage, shared by its three siblings.
type task struct {
	born    float64
	counted bool
	// ballots are what the stage's voters hold of the stage before.
	ballots [copies]ballot
	next    *task
}

type ballot struct {
	right, wrong uint8
	// taken is set while the voter has the job in its queue, and once it has passed it on.
	taken bool
}

// tally is what one run saw.
type tally struct {
	completed, lost, failures int
	// response is summed over the completed jobs.
	response float64
	// fullyOperative is the share of such stages, integrated over the operative time.
	elapsed, operative, fullyOperative float64
}

// run is one discrete-event simulation of section 5.3. The final voter is the only
// one of a stage after the last.
type run struct {
	Pipeline
	model Model
	// Failures have a stream of their own, so that runs which differ in the load see the same ones.
	traffic, health *rand.Rand

	now      float64
	calendar calendar
	// A server is free from the time given. With no overtaking in a queue, that is all its state.
	processorFree, voterFree []float64
	faulty                   []bool
	faultyIn                 []int // by stage
	full, broken             int   // stages

	// toCome counts the jobs yet to arrive, of which the first warmUp are not counted.
	toCome, warmUp, inside int
	tally
}

func newRun(p Pipeline, m Model, traffic, health *rand.Rand) *run {
	places := (p.Stages + 1) * copies
	return &run{
		Pipeline: p, model: m, traffic: traffic, health: health, full: p.Stages, toCome: math.MaxInt,
		processorFree: make([]float64, places), voterFree: make([]float64, places),
		faulty: make([]bool, places), faultyIn: make([]int, p.Stages),
	}
}

// play runs a pipeline without repair until it breaks down or its mission ends, and
// one with repair until its last job has left.
func (r *run) play(ctx context.Context) error {
	end := math.Inf(1)
	if r.model == NoRepair {
		end = r.end()
	}
	r.calendar.add(event{at: r.draw(r.Interval), kind: jobArrives})
	for place := range r.Stages * copies {
		// With repair, starting from the long-run odds leaves only the queues to warm up.
		if r.model == Repair && r.health.Float64() < r.Down/(r.Up+r.Down) {
			r.flip(place)
		}
		r.planChange(place)
	}
	for events := 0; r.toCome > 0 || r.inside > 0; events++ {
		if events%eventsPerStopCheck == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		e := r.calendar.next()
		if r.advance(min(e.at, end)); e.at > end {
			break
		}
		if r.handle(e); r.model == NoRepair && r.broken > 0 {
			break
		}
	}
	return nil
}

func (r *run) advance(to float64) {
	if r.broken == 0 {
		r.operative += to - r.now
		r.fullyOperative += (to - r.now) * float64(r.full) / float64(r.Stages)
	}
	r.now, r.elapsed = to, to
}

func (r *run) handle(e event) {
	switch place := int(e.place); e.kind {
	case jobArrives:
		r.admit()
	case serviceEnds:
		r.send(e.task, place)
	case rightResultArrives, wrongResultArrives:
		r.receive(e.task, place, e.kind)
	case voteEnds:
		r.decide(e.task, place)
	case healthChanges:
		if r.flip(place); r.faulty[place] {
			r.failures++
		}
		r.planChange(place)
	}
}

func (r *run) draw(mean float64) float64 { return mean * r.traffic.ExpFloat64() }

// schedule handles at once what takes no time, which spares the calendar most events
// where votes or transits are free.
func (r *run) schedule(at float64, kind eventKind, t *task, place int) {
	if e := (event{at, t, int32(place), kind}); at > r.now {
		r.calendar.add(e)
	} else {
		r.handle(e)
	}
}

func (r *run) admit() {
	t := &task{born: r.now, counted: r.warmUp <= 0}
	r.toCome, r.warmUp, r.inside = r.toCome-1, r.warmUp-1, r.inside+1
	for place := range copies {
		r.serve(t, place)
	}
	if r.toCome > 0 {
		r.calendar.add(event{at: r.now + r.draw(r.Interval), kind: jobArrives})
	}
}

func (r *run) serve(t *task, place int) {
	r.processorFree[place] = max(r.now, r.processorFree[place]) + r.draw(r.Service)
	r.schedule(r.processorFree[place], serviceEnds, t, place)
}

// send passes a result on. A faulty processor works as fast as any, but is wrong.
func (r *run) send(t *task, place int) {
	if t.next == nil {
		t.next = &task{born: t.born, counted: t.counted}
	}
	kind, stage := rightResultArrives, place/copies+1
	if r.faulty[place] {
		kind = wrongResultArrives
	}
	if stage == r.Stages {
		r.receive(t.next, stage*copies, kind)
		return
	}
	for voter := range copies {
		r.schedule(r.now+r.draw(r.Transit), kind, t.next, stage*copies+voter)
	}
}

func (r *run) receive(t *task, place int, kind eventKind) {
	b := &t.ballots[place%copies]
	if kind == rightResultArrives {
		b.right++
	} else {
		b.wrong++
	}
	if !b.taken && b.right+b.wrong >= majority {
		b.taken = true
		r.voterFree[place] = max(r.now, r.voterFree[place]) + r.draw(r.Vote)
		r.schedule(r.voterFree[place], voteEnds, t, place)
	}
}

// decide ends a vote, which counts every result that is in by now. Wrong results agree with none.
func (r *run) decide(t *task, place int) {
	switch b := &t.ballots[place%copies]; {
	case b.right >= majority && place/copies < r.Stages:
		r.serve(t, place)
	case b.right >= majority:
		if r.inside--; t.counted {
			r.completed++
			r.response += r.now - t.born
		}
	case b.right+b.wrong < copies:
		b.taken = false
	case place%copies == 0: // All of a stage's voters discard the job, so one counts it.
		if r.inside--; t.counted {
			r.lost++
		}
	}
}

// flip makes a processor fail, or repairs it.
func (r *run) flip(place int) {
	stage := place / copies
	r.count(stage, -1)
	if r.faulty[place] = !r.faulty[place]; r.faulty[place] {
		r.faultyIn[stage]++
	} else {
		r.faultyIn[stage]--
	}
	r.count(stage, +1)
}

func (r *run) count(stage, by int) {
	if r.faultyIn[stage] == 0 {
		r.full += by
	} else if copies-r.faultyIn[stage] < majority {
		r.broken += by
	}
}

func (r *run) planChange(place int) {
	mean := r.Up
	if r.faulty[place] {
		if r.model == NoRepair {
			return
		}
		mean = r.Down
	}
	r.calendar.add(event{at: r.now + mean*r.health.ExpFloat64(), place: int32(place), kind: healthChanges})
}
