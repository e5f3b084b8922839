package sim

import (
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim/baseline"
	"github.com/ballast-control/ballast/plant"
)

// mostPoints bounds a recording, however long the run.
const mostPoints = 5000

// recorder fills a result's tables, and plays the unprotected baseline beside the run.
// It changes nothing else, so a recorded run has the same trace as any other.
type recorder struct {
	baseline *baseline.Baseline
	settings []baseline.Setting
	truth    []float64 // at the start of the period
}

func (w *world) startRecording() error {
	s, options := w.scenario, plant.Options(w.scenario.Plant.Options)
	options.Seed = w.seed
	lone, err := baseline.New(s.Config, s.Plant.Model, options)
	w.recorder = &recorder{baseline: lone, settings: make([]baseline.Setting, len(s.Loops))}
	for _, source := range history.Sources(s.Config) {
		w.result.Tables = append(w.result.Tables, history.NewTable(source, w.step*time.Duration((s.Periods+mostPoints-1)/mostPoints)))
	}
	return err
}

// begin notes the plant's outputs. The world must have brought it up to the period's start.
func (r *recorder) begin(w *world) {
	r.truth = r.truth[:0]
	for i := range r.settings {
		r.truth = append(r.truth, w.rig.True(i))
	}
}

// take records the period that has just been run.
func (r *recorder) take(w *world) {
	period := w.past.Number
	elapsed := time.Duration(period) * w.step
	for i, loop := range w.scenario.Group.Loops {
		r.settings[i] = baseline.Setting{Setpoint: w.setpointAt(loop, elapsed), Gains: loop.Gains}
	}
	// The baseline's controller, like the group's, acts at the start of a period.
	r.baseline.Step(min(elapsed, w.step), period, w.scenario.Faults, r.settings)
	s := w.describePast()
	s.Time = time.UnixMilli(0).Add(elapsed)
	var unprotected []float64
	for i := range s.Loops {
		unprotected = append(unprotected, r.baseline.True(i))
	}
	sample := history.NewSample(s, r.truth, unprotected)
	for source, table := range w.result.Tables {
		table.Add(sample, source)
	}
}

// describePast gives the last period as a healthy replica saw it, with the output
// that the voter gave. Unlike a live watcher, it knows who is healthy.
func (w *world) describePast() status.Status {
	var s status.Status
	var view *controller.View
	for process, summary := range w.past.Summaries {
		if summary == nil || !summary.Agreed {
			continue
		}
		s.Convergence.LargestSpread = max(s.Convergence.LargestSpread, summary.Deviation)
		if !w.past.Faulty.Has(process) {
			s.Convergence.Spread = max(s.Convergence.Spread, summary.Deviation)
			if view == nil && w.replicas[process] != nil {
				view = new(w.replicas[process].View(summary.Period))
			}
		}
	}
	s.Stale, s.Quorum = view == nil, view != nil
	for i, spec := range w.scenario.Loops {
		loop := status.Loop{Sensors: make([]status.Sensor, len(spec.Sensors))}
		if view != nil {
			seen := view.Loops[i]
			loop.Setpoint, loop.Value, loop.Output = &seen.Setpoint, seen.Value, &seen.Output
			for j, sensor := range seen.Sensors {
				loop.Sensors[j].Value = sensor.Value
			}
		}
		if at := slices.IndexFunc(w.past.Decisions, func(d controller.Decision) bool { return d.Commands(i) }); at >= 0 && spec.Actuator != nil {
			loop.Output = &w.past.Decisions[at].Outputs[i]
		}
		s.Loops = append(s.Loops, loop)
	}
	return s
}

// diagnosis adds to the timeline what a live group's status would call each fault.
// Unlike the judge, it knows only what the replicas report.
type diagnosis struct {
	classifier   *status.Diagnosis
	observations [][]controller.Sighting // by process
	view         *controller.View        // a healthy replica's
}

func newDiagnosis(group *controller.Group) *diagnosis {
	return &diagnosis{classifier: status.NewDiagnosis(group.Layout()), observations: make([][]controller.Sighting, group.Layout().Processes())}
}

// hear takes the report of a process whose period has ended.
func (d *diagnosis) hear(w *world, process int, summary *controller.Summary) {
	d.observations[process] = w.replicas[process].Sightings(d.observations[process][:0])
	if d.view == nil && summary.Agreed && !w.faulty.Has(process) {
		d.view = new(w.replicas[process].View(summary.Period))
	}
}

func (d *diagnosis) tell(w *world) {
	if d.view != nil {
		for _, process := range d.classifier.Take(d.observations, d.view.Active, d.view.Standings) {
			class, _ := d.classifier.Class(process)
			text := w.group.IDs()[process] + " " + status.Named(class)
			if plan := w.scenario.Plan(); !plan.Covers.Covers(class) {
				text += ": it " + status.Uncovered(class, plan.Model)
			}
			w.tell(w.period, text)
		}
	}
	d.view = nil
	for process := range d.observations {
		d.observations[process] = d.observations[process][:0]
	}
}
