package sim

import (
	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// naming adds to the timeline what a live group's status would call each fault.
// Unlike the observer, it knows only what the replicas report.
type naming struct {
	namer     *status.Diagnosis
	sightings [][]controller.Sighting // by process
	view      *controller.View        // a healthy replica's
}

func newNaming(group *controller.Group) *naming {
	return &naming{namer: status.NewDiagnosis(group.Layout()), sightings: make([][]controller.Sighting, group.Layout().Processes())}
}

// hear takes the report of a process whose period has ended.
func (n *naming) hear(w *world, process int, summary *controller.Summary) {
	n.sightings[process] = w.replicas[process].Sightings(n.sightings[process][:0])
	if n.view == nil && summary.Agreed && !w.faulty.Has(process) {
		n.view = new(w.replicas[process].View(summary.Period))
	}
}

func (n *naming) tell(w *world) {
	if n.view != nil {
		for _, process := range n.namer.Take(n.sightings, n.view.Active, n.view.Standings) {
			class, _ := n.namer.Class(process)
			text := w.group.IDs()[process] + " " + status.Named(class)
			if plan := w.scenario.Plan(); !plan.Covers.Covers(class) {
				text += ": it " + status.Uncovered(class, plan.Model)
			}
			w.tell(w.period, text)
		}
	}
	n.view = nil
	for process := range n.sightings {
		n.sightings[process] = n.sightings[process][:0]
	}
}
