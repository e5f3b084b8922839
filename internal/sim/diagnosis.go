package sim

import (
	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
)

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
