// Package sim runs the real replicas and voter, behind real authenticated frames,
// against a simulated plant on virtual time. Equal seeds give equal runs.
package sim

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/sim/judge"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/plant"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// Result is the outcome of a run.
type Result struct {
	Report   status.RunReport
	Timeline []Line
	// Omitted counts the lines that did not fit into Timeline.
	Omitted int
	// Tables are by history source, with times that count from the start. Only Record gives them.
	Tables []*history.Table
}

// Line is one entry of a timeline.
type Line struct {
	Period int64
	Text   string
}

const maxTimeline = 500

// Run plays a scenario, and beside it the same seed without faults.
func Run(ctx context.Context, scenario *config.Scenario, seed uint64) (Result, error) {
	return compare(ctx, scenario, seed, false)
}

// Record is Run, and also keeps the signals for charts.
func Record(ctx context.Context, scenario *config.Scenario, seed uint64) (Result, error) {
	return compare(ctx, scenario, seed, true)
}

// MostOvertimePeriods bounds how far Decide goes past a scenario's end, since faults
// that never clear could keep a verdict open for ever.
const MostOvertimePeriods = 2 * judge.ReturnLimitPeriods

// Decide plays a scenario for its verdict alone. It stops at the first breach, and
// goes on past the scenario's end while a promise has yet to fall due. The report's
// periods say for how long Run has to play it to come to the same verdict.
func Decide(ctx context.Context, scenario *config.Scenario, seed uint64) (status.RunReport, error) {
	w, err := newWorld(scenario, seed)
	if err != nil {
		return status.RunReport{}, err
	}
	limit := scenario.Periods + MostOvertimePeriods
	for !w.judge.Broken() && (w.period < scenario.Periods || w.period < limit && w.judge.Undecided()) {
		if w.runPeriod(); ctx.Err() != nil {
			return status.RunReport{}, ctx.Err()
		}
	}
	return w.finish().Report, nil
}

// compare plays a scenario and, at the same time, the same without its faults.
func compare(ctx context.Context, scenario *config.Scenario, seed uint64, record bool) (Result, error) {
	var (
		calm    Result
		calmErr error
		beside  sync.WaitGroup
	)
	if faultless := *scenario; len(scenario.Faults) > 0 {
		faultless.Faults = nil
		beside.Go(func() { calm, calmErr = play(ctx, &faultless, seed, false) })
	}
	result, err := play(ctx, scenario, seed, record)
	beside.Wait()
	if len(scenario.Faults) == 0 {
		calm = result
	}
	result.Report.IAEFaultFree = &calm.Report.IAE
	return result, cmp.Or(err, calmErr)
}

func play(ctx context.Context, scenario *config.Scenario, seed uint64, record bool) (Result, error) {
	w, err := newWorld(scenario, seed)
	if err == nil && record {
		err = w.startRecording()
	}
	if err != nil {
		return Result{}, err
	}
	if len(scenario.Faults) > 0 {
		w.diagnosis = newDiagnosis(w.group)
	}
	for w.period < scenario.Periods {
		if w.runPeriod(); ctx.Err() != nil {
			return Result{}, ctx.Err()
		}
	}
	return w.finish(), nil
}

// world is one run. Each source of randomness has its own stream, so that a fault
// does not change the noise.
type world struct {
	scenario *config.Scenario
	seed     uint64
	group    *controller.Group
	plan     faultmodel.Plan
	step     time.Duration
	start    time.Time
	period   int64 // since the start
	now      time.Duration
	queue    queue

	replicas   []*member.Replica // nil while crashed
	disks      []disk            // by process, and then the voter's
	saboteurs  []*sabotage.Saboteur
	voter      *member.Voter // nil while crashed
	signatures map[signing]string
	wakes      []time.Duration // when each process, then the voter, is due
	// skews are the errors of their wall clocks while healthy. ahead adds any clock fault.
	skews, ahead []time.Duration
	lasting      fault.Schedule // the faults in force
	corruptedAt  time.Duration
	faulty       spares.Set
	dropped      int64 // by processes that have since crashed

	plant       *plant.Plant
	plantAt     time.Duration
	probes      []probe
	network     *rand.Rand
	sensorTimes *rand.Rand
	corruption  *rand.Rand
	writeTimes  *rand.Rand

	judge *judge.Judge
	// These record the last period, whose end may yet be reported, this one, and
	// the next, which clocks that are ahead begin early.
	past, present, future *judge.Period
	trace                 hash.Hash
	result                Result
	recorder              *recorder  // nil unless the run is recorded
	diagnosis             *diagnosis // nil unless a timeline of faults is wanted
}

// probe is a simulated sensor.
type probe struct {
	sabotage.Sensor
	loop int
	// phase is the period of its first report, for a sensor that does not report in each.
	phase     int64
	condition sensors.Condition
}

// origin is any time at which period numbers are as large as real ones.
var origin = time.Date(2027, time.January, 1, 0, 0, 0, 0, time.UTC)

func newWorld(scenario *config.Scenario, seed uint64) (*world, error) {
	groupConfig, options := scenario.Group, plant.Options(scenario.Plant.Options)
	step := groupConfig.Period
	groupConfig.Epoch, options.Seed = time.Unix(0, origin.UnixNano()/int64(step)*int64(step)), seed
	stream := func(number uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1000+number)) }
	w := &world{
		scenario: scenario, seed: seed, step: step, start: groupConfig.Epoch, trace: sha256.New(),
		signatures: map[signing]string{},
		network:    stream(0), sensorTimes: stream(1), corruption: stream(2), writeTimes: stream(5),
	}
	var err error
	if w.group, err = controller.NewGroup(groupConfig); err != nil {
		return nil, err
	}
	if w.plant, err = plant.New(scenario.Plant.Model, options); err != nil {
		return nil, err
	}
	w.plan = scenario.Plan()
	phases := stream(4)
	for i, loop := range scenario.Loops {
		for range loop.Sensors {
			w.probes = append(w.probes, probe{loop: i, phase: phases.Int64N(scenario.Plant.ReportPeriods(step))})
		}
	}
	processes := w.group.Layout().Processes()
	w.replicas, w.saboteurs, w.wakes = make([]*member.Replica, processes), make([]*sabotage.Saboteur, processes), make([]time.Duration, processes+1)
	w.disks = slices.Repeat([]disk{{world: w}}, processes+1)
	// The clocks span the whole of the skew, in any order.
	for _, rank := range stream(3).Perm(processes + 1) {
		w.skews = append(w.skews, scenario.Skew/time.Duration(processes)*time.Duration(rank))
	}
	w.ahead, w.future = slices.Clone(w.skews), w.newPeriod(0)
	w.judge = judge.New(w.group, w.plan, w.tell)
	w.applyFaults()
	// The sensors have reported once before the group's first period.
	for sensor := range w.probes {
		w.report(sensor, w.sense)
	}
	return w, nil
}

func (w *world) tell(period int64, text string) {
	if len(w.result.Timeline) == maxTimeline {
		w.result.Omitted++
		return
	}
	w.result.Timeline = append(w.result.Timeline, Line{period, text})
}

func (w *world) runPeriod() {
	w.now = time.Duration(w.period) * w.step
	if w.period > 0 {
		w.applyFaults()
	}
	w.present, w.future = w.future, w.newPeriod(w.period+1)
	w.present.Faulty, w.present.Error = w.faulty|w.stepping(), w.controlError()
	w.beginTruth()
	if w.recorder != nil {
		w.recorder.begin(w)
	}
	w.scheduleCorruption()
	w.scheduleSensors()
	for end := w.now + w.step; ; {
		e, due := w.queue.pop(end)
		if !due {
			break
		}
		w.now = e.at
		w.handle(e)
	}
	w.judgePast()
	w.watchSensors()
	if w.diagnosis != nil {
		w.diagnosis.tell(w)
	}
	w.past = w.present
	if w.recorder != nil {
		w.recorder.take(w)
	}
	w.period++
}

// controlError returns this period's share of the error, in the plant's seconds.
func (w *world) controlError() (sum float64) {
	w.advancePlant()
	for i, loop := range w.scenario.Group.Loops {
		if loop.SetpointFrom == "" {
			sum += math.Abs(w.setpointAt(loop, w.now) - w.plant.True(i))
		}
	}
	return sum * w.step.Seconds() * w.scenario.Plant.Options.TimeScale
}

func (w *world) setpointAt(loop controller.Loop, elapsed time.Duration) float64 {
	if !loop.Setpoint.Start.IsZero() {
		elapsed = w.start.Add(elapsed).Sub(loop.Setpoint.Start)
	}
	return loop.Setpoint.At(elapsed)
}

func (w *world) advancePlant() {
	w.plant.Advance(w.now - w.plantAt)
	w.plantAt = w.now
}

func (w *world) judgePast() {
	if w.past == nil {
		return
	}
	w.judge.Observe(w.past)
	var buffer [1024]byte
	b := buffer[:0]
	for _, s := range w.past.Summaries {
		if s != nil {
			b = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(b, s.Readings), s.State)
		}
	}
	w.trace.Write(b)
	for _, d := range w.past.Decisions {
		w.trace.Write([]byte(wire.Words(d.Outputs)))
	}
}

func (w *world) finish() Result {
	w.judgePast()
	report := w.judge.Report()
	report.TraceHash = hex.EncodeToString(w.trace.Sum(nil)[:16])
	if report.DroppedFrames = w.dropped; w.voter != nil {
		report.DroppedFrames += w.voter.Drops.Total()
	}
	for _, replica := range w.replicas {
		if replica != nil {
			report.DroppedFrames += replica.Drops.Total()
		}
	}
	w.result.Report = report
	slices.SortStableFunc(w.result.Timeline, func(a, b Line) int { return cmp.Compare(a.Period, b.Period) })
	return w.result
}
