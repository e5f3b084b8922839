package status

import (
	"maps"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/spares"
)

// Aggregator folds rounds of telemetry into a Status, and tells of the changes. It is
// not safe for concurrent use, but the values that it returns never change.
type Aggregator struct {
	config  *config.Config
	group   *controller.Group
	ids     []string
	readers []spares.Set // by sensor
	outputs []config.Output
	// silence is how long a process may go without reporting.
	silence time.Duration
	started time.Time
	settled bool

	shared   *Shared
	sharedIn int64
	sharedAt time.Time
	// describedIn is sharedIn as of the last Update.
	describedIn int64
	rejected    map[int]heard[string] // by principal
	record      overrides.Record
	reports     []heard[*Report] // the latest, by process
	voters      map[string]heard[VoterReport]
	voterAt     time.Time    // when any voter was last heard, or zero
	accusers    []spares.Set // of each process's last cut
	tracker     tracker
	diagnosis   *Diagnosis
	alarms      map[alarmKey]*raised

	status Status
	events []Event
}

type heard[T any] struct {
	report T
	at     time.Time
}

// NewAggregator returns an aggregator that has heard nothing.
func NewAggregator(c *config.Config, group *controller.Group, now time.Time) *Aggregator {
	ids, period := group.IDs(), c.Group.Period
	ag := &Aggregator{
		config: c, group: group, ids: ids, outputs: c.Outputs(), started: now, silence: max(500*time.Millisecond, 2*period+2*stragglers),
		rejected: map[int]heard[string]{}, diagnosis: NewDiagnosis(group.Layout()),
		reports: make([]heard[*Report], len(ids)), voters: map[string]heard[VoterReport]{}, accusers: make([]spares.Set, len(ids)),
	}
	for _, sensor := range group.Sensors() {
		ag.readers = append(ag.readers, sensor.Readers)
	}
	ag.Update(now, nil)
	return ag
}

// Status returns the status as of the last Update.
func (ag *Aggregator) Status() Status { return ag.status }

// Overrides returns the operator's record in force, and its signed form.
func (ag *Aggregator) Overrides() (overrides.Record, string) {
	if ag.shared == nil {
		return overrides.Record{}, ""
	}
	return ag.record, ag.shared.Orders
}

// View returns the state that t+1 slots last reported, or nil.
func (ag *Aggregator) View() *controller.View {
	if ag.shared == nil {
		return nil
	}
	return &ag.shared.View
}

// Update takes a round or, given nil, only the passing of time. It returns what happened.
func (ag *Aggregator) Update(now time.Time, round *Round) []Event {
	ag.events = nil
	if round != nil {
		ag.take(now, round)
	}
	maps.DeleteFunc(ag.voters, func(_ string, v heard[VoterReport]) bool { return now.Sub(v.at) > ag.silence })
	s := Status{
		Period: ag.sharedIn, Time: ag.group.StartOf(ag.sharedIn).UTC(), PeriodSeconds: ag.config.Group.Period.Seconds(),
		Tolerate: ag.config.Group.Tolerate, Stale: ag.shared == nil || now.Sub(ag.sharedAt) > ag.silence,
		FaultModel: ag.config.Plan().Name, Kernel: ag.config.Group.Kernel,
		Revision: ag.record.Revision, Inputs: []Input{}, Interlocks: []Interlock{}, Voters: []Voter{}, Suspicions: []Suspicion{}, Convergence: ag.convergence(),
	}
	if s.Stale {
		s.Period, s.Time = ag.group.PeriodAt(now), now.UTC()
	}
	s.Quorum = !s.Stale && ag.shared.Agreed && ag.shared.Active.Len() >= ag.group.Layout().Quorum()
	ag.describeProcesses(now, &s)
	ag.describeInputs(now, &s, ag.describeLoops(now, &s))
	ag.describeVoters(&s)
	ag.raiseAlarms(now, &s, ag.describeProtection(&s))
	ag.status, ag.describedIn = s, ag.sharedIn
	return ag.events
}

func (ag *Aggregator) take(now time.Time, round *Round) {
	ag.track(round)
	for process, report := range round.Reports {
		if report != nil {
			ag.reports[process] = heard[*Report]{report, now}
		}
	}
	for _, v := range round.Voters {
		if _, known := ag.voters[v.Instance]; known || len(ag.voters) < maxVoters {
			ag.voters[v.Instance], ag.voterAt = heard[VoterReport]{v, now}, now
		}
	}
	if round.Shared == nil {
		return
	}
	if _, signed := ag.Overrides(); signed != round.Shared.Orders {
		if record, err := overrides.Open(round.Shared.Orders, ag.group.Config().OperatorKey); err == nil {
			if ag.shared != nil && ag.shared.Agreed && record.Revision > ag.record.Revision {
				ag.tell(round.Period, "operator", "", Info, "the operator "+record.Last)
			}
			ag.record = record
		}
	}
	ag.shared, ag.sharedIn, ag.sharedAt = round.Shared, round.Period, now
	for _, c := range round.Shared.Changes {
		code, severity := [...]string{"cut", "switchover", "returned", "returned"}[min(c.Kind, spares.Recalled)], Info
		if c.Kind == spares.Cut {
			ag.accusers[c.Process], severity = c.Accusers, Warning
		}
		ag.tell(round.Period, code, ag.ids[c.Process], severity, Change(ag.group, c))
	}
	ag.nameFaults(round)
}

func (ag *Aggregator) tell(period int64, code, subject string, severity Severity, text string) {
	ag.events = append(ag.events, Event{ag.group.StartOf(period).UTC(), period, code, subject, severity, text})
}

// current returns a process's report, or nil if it has been silent for too long.
func (ag *Aggregator) current(now time.Time, process int) *Report {
	if last := ag.reports[process]; now.Sub(last.at) <= ag.silence {
		return last.report
	}
	return nil
}

func (ag *Aggregator) describeProcesses(now time.Time, s *Status) {
	layout, sound := ag.group.Layout(), 0
	for process, id := range ag.ids {
		slot := ag.config.Group.Slots[layout.SlotOf(process)][0]
		p := Process{ID: id, Slot: slot, Seated: id == slot}
		var standing spares.Standing
		if ag.shared != nil {
			standing, p.Seated = ag.shared.Standings[process], ag.shared.Active.Has(process)
		}
		if p.Relapses = int(standing.Relapses); standing.Out != spares.None {
			p.Reason, p.Accusers, p.ProbationPeriods = offences[standing.Out], SlotNames(ag.group, ag.accusers[process]), int(standing.WaitPeriods)
		}
		report := ag.current(now, process)
		if report != nil {
			p.PID, p.Deviation, p.Dropped, p.BadPayloads, p.Faults = &report.PID, share(report.Deviation), report.Drops, report.BadPayloads, report.Faults
			p.Build, p.Goroutines, p.HeapBytes, p.Corruptions = excerpt(report.Build), report.Goroutines, report.HeapBytes, report.Corruptions
		} else if mismatch := ag.mismatch(now, process); mismatch != "" {
			p.Reason, p.Accusers = mismatch, nil
		}
		p.ClockOffsetSeconds, p.FaultClass = ag.clockOffset(now, process), ag.faultClass(process)
		p.State = stateOf(report != nil, p.Seated, standing)
		if p.FalseCommands = p.Seated && report != nil && ag.sendsFalseCommands(now, process); p.FalseCommands {
			p.State, p.Reason = Suspected, falseCommands
		}
		if p.State == Active {
			sound++
		}
		s.Processes = append(s.Processes, p)
	}
	if s.Quorum {
		s.Margin = max(sound-layout.Quorum(), 0)
		ag.describeSuspicions(s)
	}
}

// sendsFalseCommands reports whether a voter names a process. While the replicas' settings
// differ, so may their commands, and another alarm says so.
func (ag *Aggregator) sendsFalseCommands(now time.Time, process int) bool {
	named := false
	for _, v := range ag.voters {
		named = named || v.report.FalseCommands.Has(process)
	}
	if !named {
		return false
	}
	var alike spares.Set
	for other := range ag.reports {
		if report := ag.current(now, other); report != nil && report.Settings == ag.reports[process].report.Settings {
			alike = alike.With(other)
		}
	}
	return 2*ag.group.Layout().SlotsOf(alike).Len() > ag.group.Layout().Slots
}

func stateOf(reporting, active bool, standing spares.Standing) string {
	switch {
	case !reporting:
		return Down
	case standing.Out != spares.None:
		return Cut
	case standing.Suspected():
		return Suspected
	case active:
		return Active
	default:
		return Standby
	}
}

// offenceCodes names the offences for programs.
var offenceCodes = map[spares.Offence]string{
	spares.TwoFaced: "two_faced", spares.Absent: "absent", spares.FalseReadings: "false_readings", spares.WrongState: "wrong_state",
}

func (ag *Aggregator) describeSuspicions(s *Status) {
	for slot, accusations := range ag.shared.Accusations {
		for process, id := range ag.ids {
			if at := slices.IndexFunc(accusations[spares.TwoFaced:], func(accused spares.Set) bool { return accused.Has(process) }); at >= 0 {
				s.Suspicions = append(s.Suspicions, Suspicion{ag.config.Group.Slots[slot][0], id, offenceCodes[spares.TwoFaced+spares.Offence(at)]})
			}
		}
	}
}

func (ag *Aggregator) votersInOrder() (voters []VoterReport) {
	for _, instance := range slices.Sorted(maps.Keys(ag.voters)) {
		voters = append(voters, ag.voters[instance].report)
	}
	return voters
}

func (ag *Aggregator) describeVoters(s *Status) {
	for _, v := range ag.votersInOrder() {
		s.Voters = append(s.Voters, Voter{
			PID: v.PID, Build: excerpt(v.Build), Goroutines: v.Goroutines, HeapBytes: v.HeapBytes, Voted: v.Voted, Missed: v.Missed, Dropped: v.Drops,
			Corruptions: v.Corruptions,
		})
		if seconds := v.Decision.Took.Seconds(); v.Decision.Basis != controller.NoQuorum && (s.Timing.CommandSeconds == nil || seconds < *s.Timing.CommandSeconds) {
			s.Timing.CommandSeconds = &seconds
		}
	}
	if seconds := ag.tracker.took; s.Quorum {
		s.Timing.AgreementSeconds = &seconds
	}
}
