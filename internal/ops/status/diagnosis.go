package status

import (
	"math/bits"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// Evidence is kept for the last 64 periods that were taken, one bit for each.
type history uint64

func (h *history) add(seen bool) {
	if *h <<= 1; seen {
		*h |= 1
	}
}

func (h history) count() int { return bits.OnesCount64(uint64(h)) }

// A process that restarts is late, and repeats itself, for a period or two.
const leastPeriods = 4

// The kinds of evidence.
const (
	silent = iota
	patchy
	late
	offClock
	wrong
	stray
	kinds
)

// record is the evidence against one process.
type record struct {
	// seen is by kind and witnessing slot.
	seen [kinds][controller.MaxSlots]history
	// These hold the periods in which the witnesses saw different things.
	omittedToSome, lateToSome, lateToAll, twoValues history
	// These hold the periods in which the roster held its state against it, and cut it off for equivocating.
	wrongState, cutEquivocating history
	out                         bool

	class  faultmodel.Class
	faulty bool
}

// Diagnosis names what each process has been seen to do, by the fault classes of chapter 2
// of Ezhilchelvan's thesis. It names only a process that more than t slots have seen fail,
// so that liars cannot frame a healthy one, and gives the mildest class that covers what
// was seen lately: a process may be capable of worse. It is not safe for concurrent use.
type Diagnosis struct {
	layout  *spares.Layout
	records []record
}

// NewDiagnosis returns a diagnosis that has seen nothing.
func NewDiagnosis(layout *spares.Layout) *Diagnosis {
	return &Diagnosis{layout: layout, records: make([]record, layout.Processes())}
}

// Take adds one period: the observations that each process reports, if any, and the
// roster's records. A slot's witness is its first process to report, the active ones first.
// It returns the processes whose fault is newly named, or has got worse.
func (d *Diagnosis) Take(observations [][]controller.Sighting, active spares.Set, standings []spares.Standing) (news []int) {
	var witnesses [controller.MaxSlots][]controller.Sighting
	for process, saw := range observations {
		if slot := d.layout.SlotOf(process); len(saw) == len(d.records) && (witnesses[slot] == nil || active.Has(process)) {
			witnesses[slot] = saw
		}
	}
	for process := range d.records {
		var buffer [controller.MaxSlots]controller.Sighting
		r, views := &d.records[process], buffer[:0]
		for slot, saw := range witnesses[:d.layout.Slots] {
			var s controller.Sighting
			if saw != nil && slot != d.layout.SlotOf(process) {
				s = saw[process]
				views = append(views, s)
			}
			for kind, seen := range [kinds]bool{s.Silent && !s.OffClock, s.Missing != 0 && !s.Silent, s.Late != 0, s.OffClock, s.Wrong, s.Stray} {
				r.seen[kind][slot].add(seen)
			}
		}
		r.compare(views, d.layout.Tolerate)
		// A healthy replica's state may differ for a while too, so only the roster's verdict counts.
		s := standings[process]
		r.wrongState.add(s.Out == spares.WrongState && s.Demerits > 0)
		r.cutEquivocating.add(s.Out == spares.TwoFaced && !r.out)
		r.out = s.Out != spares.None
		class, faulty := d.classify(r)
		if faulty && (!r.faulty || class.String() != r.class.String() && !r.class.Covers(class)) {
			news = append(news, process)
		}
		r.class, r.faulty = class, faulty
	}
	return news
}

// compare looks for inconsistency. That matters only if the process is faulty. Fewer than
// t witnesses are then faulty, so any t of them include a healthy one.
func (r *record) compare(views []controller.Sighting, t int) {
	omitted, untimely, lateToAll := false, false, false
	for round := range 8 {
		missing, late := 0, 0
		for _, s := range views {
			missing, late = missing+int(s.Missing>>round&1), late+int(s.Late>>round&1)
		}
		timely := len(views) - missing - late
		omitted = omitted || (missing >= t && timely+late >= t)
		untimely, lateToAll = untimely || (late >= t && timely >= t), lateToAll || (late >= t && timely < t)
	}
	heard, commonest := 0, 0
	for _, s := range views {
		same := 0
		for _, other := range views {
			if s.Said != 0 && other.Said == s.Said {
				same++
			}
		}
		heard, commonest = heard+min(same, 1), max(commonest, same)
	}
	r.omittedToSome.add(omitted)
	r.lateToSome.add(untimely)
	r.lateToAll.add(lateToAll && !untimely)
	r.twoValues.add(heard-commonest >= t)
}

// upheld reports whether more than t slots have seen something often enough.
func (d *Diagnosis) upheld(bySlot *[controller.MaxSlots]history) bool {
	slots := 0
	for _, h := range bySlot[:d.layout.Slots] {
		if h.count() >= leastPeriods {
			slots++
		}
	}
	return slots > d.layout.Tolerate
}

// Class returns the class of a process's fault, if it has shown one lately.
func (d *Diagnosis) Class(process int) (class faultmodel.Class, faulty bool) {
	return d.records[process].class, d.records[process].faulty
}

// classify weighs the evidence. What the roster holds against a process also rests on more than t slots.
func (d *Diagnosis) classify(r *record) (class faultmodel.Class, faulty bool) {
	for kind, shown := range [kinds]faultmodel.Class{0, faultmodel.Intermittent, faultmodel.Late, faultmodel.OffClock, faultmodel.Wrong, faultmodel.Unprompted} {
		if d.upheld(&r.seen[kind]) {
			class, faulty = class|shown, true
		}
	}
	if r.wrongState != 0 {
		class, faulty = class|faultmodel.Wrong, true
	}
	if (class.Covers(faultmodel.Wrong) || r.cutEquivocating != 0) && r.twoValues != 0 {
		return class | faultmodel.Wrong | faultmodel.Inconsistent, true
	}
	// A frame that is late to all alike still beats the deadline at some peers now and then.
	// So lateness counts as inconsistent only if it is uneven more often than not.
	if faulty && (r.omittedToSome.count() >= leastPeriods || class.Covers(faultmodel.Late) && r.lateToSome.count() > r.lateToAll.count()) {
		class |= faultmodel.Inconsistent
	}
	return class, faulty
}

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
