// Package status works out the state of a group from its telemetry, and puts it
// into words.
//
// It promises that what it says of the loops and the roster is what at least t+1
// slots report, so that no t liars can choose it. What a process says of itself, such
// as its pid, is passed on unchecked. Nothing here is on the control path.
package status

import (
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// Status is the group at a glance. docs/http.md defines each field.
type Status struct {
	Period        int64     `json:"period"`
	Time          time.Time `json:"time"`
	PeriodSeconds float64   `json:"period_seconds"`
	Tolerate      int       `json:"tolerate"`
	FaultModel    string    `json:"fault_model"`
	// Kernel says that the processes on standby are bystanders.
	Kernel bool `json:"kernel"`
	// Stale says that fewer than t+1 slots have reported alike lately.
	Stale  bool `json:"stale"`
	Quorum bool `json:"quorum"`
	// Margin is how many more slots may fail right now.
	Margin      int         `json:"margin"`
	Processes   []Process   `json:"processes"`
	Loops       []Loop      `json:"loops"`
	Inputs      []Input     `json:"inputs"`
	Interlocks  []Interlock `json:"interlocks"`
	Voters      []Voter     `json:"voters"`
	Suspicions  []Suspicion `json:"suspicions"`
	Convergence Convergence `json:"convergence"`
	Timing      Timing      `json:"timing"`
	Alarms      []Alarm     `json:"alarms"`
	// Shelved are the alarms that the operator has silenced, whether they hold or not.
	Shelved []Shelf `json:"shelved"`
	// Revision is that of the operator's record in force.
	Revision int64 `json:"revision"`
}

// The states of a process.
const (
	Active    = "active"
	Standby   = "standby"
	Suspected = "suspected"
	Cut       = "cut"
	Down      = "down"
)

// Process is a replica or a spare.
type Process struct {
	ID    string `json:"id"`
	Slot  string `json:"slot"`
	State string `json:"state"`
	PID   *int   `json:"pid"`
	// Seated says that it fills its slot.
	Seated bool `json:"seated"`
	// Reason is why it is off the roster, and Accusers who said so, if that was seen.
	Reason           string   `json:"reason,omitempty"`
	Accusers         []string `json:"accusers,omitempty"`
	ProbationPeriods int      `json:"probation_periods"`
	Relapses         int      `json:"relapses"`
	// FalseCommands says that it keeps sending a voter other commands than its peers do.
	FalseCommands bool `json:"false_commands,omitempty"`
	// FaultClass is nil unless it has lately been seen to fail.
	FaultClass *FaultClass `json:"fault_class"`
	// ClockOffsetSeconds is how far its wall clock is ahead of the group's time.
	ClockOffsetSeconds *float64 `json:"clock_offset_seconds"`

	// The rest is what the process says of itself.
	Build       string       `json:"build,omitempty"`
	Goroutines  int          `json:"goroutines"`
	HeapBytes   uint64       `json:"heap_bytes"`
	Deviation   float64      `json:"deviation"`
	Corruptions int64        `json:"corruptions,omitempty"`
	Dropped     wire.Drops   `json:"dropped_frames"`
	BadPayloads int64        `json:"bad_payloads"`
	Faults      []fault.Kind `json:"injected_faults,omitempty"`
}

// Unknown is the mode of a loop when nobody who is heard can say what its actuator has.
const Unknown = "unknown"

// Loop is a control loop.
type Loop struct {
	Name     string   `json:"name"`
	Mode     string   `json:"mode"`
	Setpoint *float64 `json:"setpoint"`
	Value    *float64 `json:"value"`
	Output   *float64 `json:"output"`
	Sensors  []Sensor `json:"sensors"`

	Unit       string  `json:"unit,omitempty"`
	OutputUnit string  `json:"output_unit,omitempty"`
	OutputMin  float64 `json:"output_min"`
	OutputMax  float64 `json:"output_max"`
	Law        string  `json:"law"`
	// Gains are those in force. Times are in seconds.
	Gains map[string]float64 `json:"gains"`
	// Ordered lists the keys that the operator has changed.
	Ordered      []string `json:"ordered,omitempty"`
	SetpointFrom string   `json:"setpoint_from,omitempty"`
	// AlarmLimits are by the alarm's code.
	AlarmLimits map[string]float64 `json:"alarm_limits,omitempty"`
	// Runaway is nil for a loop without that check.
	Runaway *Trip `json:"runaway,omitempty"`
	// TrippedBy names the interlocks, and the loops with a runaway, that keep it at its safe value. The first to trip comes first.
	TrippedBy []string `json:"tripped_by,omitempty"`
}

// Sensor is one of a loop's or an input's sensors.
type Sensor struct {
	Name  string   `json:"name"`
	State string   `json:"state"`
	Value *float64 `json:"value"`
	Cause string   `json:"cause,omitempty"`
	// Feedforward says that it measures the disturbance.
	Feedforward bool `json:"feedforward,omitempty"`
}

// Voter is a running voter.
type Voter struct {
	PID         int        `json:"pid"`
	Build       string     `json:"build"`
	Goroutines  int        `json:"goroutines"`
	HeapBytes   uint64     `json:"heap_bytes"`
	Voted       int64      `json:"voted_periods"`
	Missed      int64      `json:"missed_periods"`
	Corruptions int64      `json:"corruptions,omitempty"`
	Dropped     wire.Drops `json:"dropped_frames"`
}

// Suspicion is one slot's accusation in the last period, as the group agreed on it.
type Suspicion struct {
	By      string `json:"by"`
	Of      string `json:"of"`
	Offence string `json:"offence"`
}

// Convergence shows the group pulling together, since the watcher started.
type Convergence struct {
	// Spread is a deviation that t+1 slots reached, and LargestSpread the largest
	// that any one process reports.
	Spread        float64 `json:"spread"`
	LargestSpread float64 `json:"largest_spread"`
	Disagreements int64   `json:"disagreements"`
	// DisagreementBound is the most that t equivocating processes can cause.
	DisagreementBound int        `json:"disagreement_bound"`
	Recovering        bool       `json:"recovering"`
	Recoveries        []Recovery `json:"recoveries"`
}

// Recovery is one return to identical state.
type Recovery struct {
	Time    time.Time `json:"time"`
	Periods int64     `json:"periods"`
}

// Timing is measured from the start of the last period.
type Timing struct {
	CommandSeconds   *float64 `json:"command_seconds"`
	AgreementSeconds *float64 `json:"agreement_seconds"`
}

// Severity says how soon someone should look.
type Severity string

// The severities.
const (
	Info Severity = "info"
	// Warning is a loss of redundancy, or a process that needs a look. Control goes on.
	Warning Severity = "warning"
	// Critical is a loss of control, or of the knowledge of it, or a process in danger.
	Critical Severity = "critical"
)

// Alarm is a condition that holds now, or one of the process that has come and gone and is
// not yet acknowledged. docs/alarms.md explains each code.
type Alarm struct {
	Code     string    `json:"code"`
	Subject  string    `json:"subject"`
	Severity Severity  `json:"severity"`
	Text     string    `json:"text"`
	Since    time.Time `json:"since"`
	Active   bool      `json:"active"`
	// Process says that it is an alarm of the process, which the operator has to acknowledge.
	Process      bool `json:"process"`
	Acknowledged bool `json:"acknowledged"`
}

// Shelf is an alarm that is silenced.
type Shelf struct {
	Code    string    `json:"code"`
	Subject string    `json:"subject"`
	Until   time.Time `json:"until"`
	// Active says that its condition holds.
	Active bool `json:"active"`
}

// Event is something that happened.
type Event struct {
	Time     time.Time `json:"time"`
	Period   int64     `json:"period"`
	Code     string    `json:"code"`
	Subject  string    `json:"subject"`
	Severity Severity  `json:"severity"`
	Text     string    `json:"text"`
}
