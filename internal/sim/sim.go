// Package sim runs the real replicas and voter, behind real authenticated frames,
// against a simulated plant on virtual time. Equal seeds give equal runs.
package sim

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/sim/judge"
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
const MostOvertimePeriods = 2 * (judge.RecoveryLimitPeriods + controller.LongestProbationPeriods)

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
	w.future.Truth.Held, w.heldEarly = append(w.future.Truth.Held, w.heldEarly...), nil
	w.present.Faulty, w.present.Error = w.faulty|w.stepping(), w.controlError()
	w.beginTruth()
	w.operate()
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
			sum += math.Abs(w.setpointAt(loop, w.now) - w.rig.True(i))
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
	w.rig.Advance(w.now - w.plantAt)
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
