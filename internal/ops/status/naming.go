package status

import (
	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

// FaultClass is the mildest class of fault that covers what a process has lately been seen to do.
type FaultClass struct {
	// Class is omission, timing, value, emission or byzantine.
	Class      string `json:"class"`
	Consistent bool   `json:"consistent"`
	// Name is both in words, and says "permanent omission" of a process that is silent.
	Name string `json:"name"`
	// BeyondModel says that the group's fault model does not cover it.
	BeyondModel bool `json:"beyond_model"`
}

// Named says, after a process's name, what class of fault it shows.
func Named(class faultmodel.Class) string {
	return "shows a fault of the class " + class.String()
}

// Uncovered says, after a process's name, what it does that a model assumes none does.
func Uncovered(class faultmodel.Class, assumed faultmodel.Model) string {
	return List((class &^ assumed.Covers).Deeds()) + ", which the fault model " + assumed.Name + " does not cover"
}

// nameFaults takes the routine reports, for which all processes speak, and tells
// of a fault when it is first named or gets worse.
func (ag *Aggregator) nameFaults(round *Round) {
	if round.Period%Stride(ag.config.Group.Period) != 0 {
		return
	}
	observations := make([][]controller.Sighting, len(ag.ids))
	for process, report := range round.Reports {
		if report != nil {
			observations[process] = report.Sightings
		}
	}
	for _, process := range ag.diagnosis.Take(observations, round.Shared.Active, round.Shared.Standings) {
		class, _ := ag.diagnosis.Class(process)
		ag.tell(round.Period, "classified", ag.ids[process], Info, ag.ids[process]+" "+Named(class))
	}
}

func (ag *Aggregator) faultClass(process int) *FaultClass {
	class, faulty := ag.diagnosis.Class(process)
	if !faulty {
		return nil
	}
	return &FaultClass{class.Kind(), class.Consistent(), class.String(), !ag.config.Plan().Covers.Covers(class)}
}

func (ag *Aggregator) modelAlarm(process int) []Alarm {
	class, _ := ag.diagnosis.Class(process)
	if plan := ag.config.Plan(); !plan.Covers.Covers(class) {
		return []Alarm{alarm("beyond_model", ag.ids[process], Critical, "%s %s", ag.ids[process], Uncovered(class, plan.Model))}
	}
	return nil
}
