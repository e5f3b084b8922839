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
	// silence is how long a process may go without reporting.
	silence time.Duration
	started time.Time
	settled bool

	shared   *Shared
	sharedIn int64
	sharedAt time.Time
	rejected map[int]heard[string] // by principal
	record   overrides.Record
	reports  []heard[*Report] // the latest, by process
	voters   map[string]heard[VoterReport]
	accusers []spares.Set // of each process's last cut
	tracker  tracker
	namer    *Diagnosis
	alarms   map[alarmKey]*raised

	status Status
	events []Event
}

type heard[T any] struct {
	report T
	at     time.Time
}

// NewAggregator returns a board that has heard nothing.
func NewAggregator(c *config.Config, group *controller.Group, now time.Time) *Aggregator {
	ids, period := group.IDs(), c.Group.Period
	b := &Aggregator{
		config: c, group: group, ids: ids, started: now, silence: max(500*time.Millisecond, 2*period+2*stragglers),
		rejected: map[int]heard[string]{}, namer: NewDiagnosis(group.Layout()),
		reports: make([]heard[*Report], len(ids)), voters: map[string]heard[VoterReport]{}, accusers: make([]spares.Set, len(ids)),
	}
	for _, sensor := range group.Sensors() {
		b.readers = append(b.readers, sensor.Readers)
	}
	b.Update(now, nil)
	return b
}

// Status returns the status as of the last Update.
func (b *Aggregator) Status() Status { return b.status }

// Overrides returns the operator's record in force, and its signed form.
func (b *Aggregator) Overrides() (overrides.Record, string) {
	if b.shared == nil {
		return overrides.Record{}, ""
	}
	return b.record, b.shared.Orders
}

// Update takes a round or, given nil, only the passing of time. It returns what happened.
func (b *Aggregator) Update(now time.Time, round *Round) []Event {
	b.events = nil
	if round != nil {
		b.take(now, round)
	}
	maps.DeleteFunc(b.voters, func(_ string, v heard[VoterReport]) bool { return now.Sub(v.at) > b.silence })
	s := Status{
		Period: b.sharedIn, Time: b.group.StartOf(b.sharedIn).UTC(), PeriodSeconds: b.config.Group.Period.Seconds(),
		Tolerate: b.config.Group.Tolerate, Stale: b.shared == nil || now.Sub(b.sharedAt) > b.silence,
		FaultModel: b.config.Plan().Name, Kernel: b.config.Group.Kernel,
		Revision: b.record.Revision, Voters: []Voter{}, Suspicions: []Suspicion{}, Convergence: b.convergence(),
	}
	if s.Stale {
		s.Period, s.Time = b.group.PeriodAt(now), now.UTC()
	}
	s.Quorum = !s.Stale && b.shared.Agreed && b.shared.Active.Len() >= b.group.Layout().Quorum()
	b.describeProcesses(now, &s)
	b.describeLoops(now, &s)
	b.describeVoters(&s)
	b.raiseAlarms(now, &s)
	b.status = s
	return b.events
}

func (b *Aggregator) take(now time.Time, round *Round) {
	b.track(now, round)
	for process, report := range round.Reports {
		if report != nil {
			b.reports[process] = heard[*Report]{report, now}
		}
	}
	for _, v := range round.Voters {
		if _, known := b.voters[v.Instance]; known || len(b.voters) < maxVoters {
			b.voters[v.Instance] = heard[VoterReport]{v, now}
		}
	}
	if round.Shared == nil {
		return
	}
	if _, signed := b.Overrides(); signed != round.Shared.Orders {
		if record, err := overrides.Open(round.Shared.Orders, b.group.Config().OperatorKey); err == nil {
			if b.shared != nil && b.shared.Agreed && record.Revision > b.record.Revision {
				b.tell(round.Period, "operator", "", Info, "the operator "+record.Last)
			}
			b.record = record
		}
	}
	b.shared, b.sharedIn, b.sharedAt = round.Shared, round.Period, now
	for _, c := range round.Shared.Changes {
		code, severity := [...]string{"cut", "switchover", "returned", "returned"}[min(c.Kind, spares.Recalled)], Info
		if c.Kind == spares.Cut {
			b.accusers[c.Process], severity = c.Accusers, Warning
		}
		b.tell(round.Period, code, b.ids[c.Process], severity, Change(b.group, c))
	}
	b.nameFaults(round)
}

func (b *Aggregator) tell(period int64, code, subject string, severity Severity, text string) {
	b.events = append(b.events, Event{b.group.StartOf(period).UTC(), period, code, subject, severity, text})
}

// current returns a process's report, or nil if it has been silent for too long.
func (b *Aggregator) current(now time.Time, process int) *Report {
	if last := b.reports[process]; now.Sub(last.at) <= b.silence {
		return last.report
	}
	return nil
}

func (b *Aggregator) describeProcesses(now time.Time, s *Status) {
	layout, sound := b.group.Layout(), 0
	for process, id := range b.ids {
		slot := b.config.Group.Slots[layout.SlotOf(process)][0]
		p := Process{ID: id, Slot: slot, Seated: id == slot}
		var standing spares.Standing
		if b.shared != nil {
			standing, p.Seated = b.shared.Standings[process], b.shared.Active.Has(process)
		}
		if p.Relapses = int(standing.Relapses); standing.Out != spares.None {
			p.Reason, p.Accusers, p.ProbationPeriods = Offence(standing.Out), SlotNames(b.group, b.accusers[process]), int(standing.WaitPeriods)
		}
		report := b.current(now, process)
		if report != nil {
			p.PID, p.Deviation, p.Dropped, p.BadPayloads, p.Faults = &report.PID, share(report.Deviation), report.Drops, report.BadPayloads, report.Faults
			p.Build, p.Goroutines, p.HeapBytes = excerpt(report.Build), report.Goroutines, report.HeapBytes
		} else if mismatch := b.mismatch(now, process); mismatch != "" {
			p.Reason, p.Accusers = mismatch, nil
		}
		p.ClockOffsetSeconds, p.FaultClass = b.clockOffset(now, process), b.faultClass(process)
		if p.State = stateOf(report != nil, p.Seated, standing); p.State == Active {
			sound++
		}
		s.Processes = append(s.Processes, p)
	}
	if s.Quorum {
		s.Margin = max(sound-layout.Quorum(), 0)
		b.describeSuspicions(s)
	}
}

func stateOf(reporting, seated bool, standing spares.Standing) string {
	switch {
	case !reporting:
		return Down
	case standing.Out != spares.None:
		return Cut
	case standing.Suspected():
		return Suspected
	case seated:
		return Active
	default:
		return Standby
	}
}

// offenceCodes names the offences for programs.
var offenceCodes = map[spares.Offence]string{
	spares.TwoFaced: "two_faced", spares.Absent: "absent", spares.FalseReadings: "false_readings", spares.WrongState: "wrong_state",
}

func (b *Aggregator) describeSuspicions(s *Status) {
	for slot, accusations := range b.shared.Accusations {
		for process, id := range b.ids {
			if at := slices.IndexFunc(accusations[spares.TwoFaced:], func(accused spares.Set) bool { return accused.Has(process) }); at >= 0 {
				s.Suspicions = append(s.Suspicions, Suspicion{b.config.Group.Slots[slot][0], id, offenceCodes[spares.TwoFaced+spares.Offence(at)]})
			}
		}
	}
}

func (b *Aggregator) votersInOrder() (voters []VoterReport) {
	for _, instance := range slices.Sorted(maps.Keys(b.voters)) {
		voters = append(voters, b.voters[instance].report)
	}
	return voters
}

func (b *Aggregator) describeVoters(s *Status) {
	for _, v := range b.votersInOrder() {
		s.Voters = append(s.Voters, Voter{
			PID: v.PID, Build: excerpt(v.Build), Goroutines: v.Goroutines, HeapBytes: v.HeapBytes, Voted: v.Voted, Missed: v.Missed, Dropped: v.Drops,
		})
		if seconds := v.Decision.Took.Seconds(); v.Decision.Basis != controller.NoQuorum && (s.Timing.CommandSeconds == nil || seconds < *s.Timing.CommandSeconds) {
			s.Timing.CommandSeconds = &seconds
		}
	}
	if seconds := b.tracker.took; s.Quorum {
		s.Timing.AgreementSeconds = &seconds
	}
}
