// Package controller is the replica, the control laws and the voter.
//
// With at most t faulty slots, it promises that each period's voted command lies
// within the span of what the healthy replicas computed; that from any state the
// healthy replicas come to hold identical state; and that without a quorum or
// readings an output holds, and then goes to its safe value. A latched trip waits
// for the operator's reset; protection.go leads to the alarms and interlocks.
//
// [Replica] and [Voter] are state machines: time and messages go in, messages
// come out. The caller authenticates and moves the messages. To follow a reading
// through this package, read replica.go, readings.go, loops.go and voter.go.
package controller

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/agreement"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// The largest group. The last round of the agreement carries n^t entries.
const (
	MaxTolerate = 3
	MaxSlots    = agreement.MaxSlots
)

// Config describes a group. All of its processes must be given the same one.
type Config struct {
	Period   time.Duration
	Tolerate int
	// Slots holds the ids of each slot's primary and spares. Processes are
	// numbered in this order.
	Slots [][]string
	Loops []Loop
	// Epoch is the start of trajectories that name none.
	Epoch time.Time
	// OperatorKey is the root key that the operator's record is checked against.
	// Without it there is no record.
	OperatorKey ed25519.PublicKey
	// Settings is a checksum of what may differ between processes while a change
	// of configuration is rolled out, such as gains.
	Settings uint32
	// FaultModel names what a faulty slot is assumed to do at worst, such as "signed"
	// or "crash". The default, "byzantine", needs 3t+1 slots, and the others 2t+1.
	FaultModel string
	// AllRounds turns early stopping off, under a model that has it.
	AllRounds bool
	// Kernel has spares stand by: they send their readings, and only listen to the
	// rest of a period. It is for the default model.
	Kernel bool
	// CheckpointEvery is the longest time between two checkpoints. Left zero, it is five minutes.
	CheckpointEvery time.Duration
	Inputs          []NamedInput
	Interlocks      []Interlock
}

// Loop describes one control loop.
type Loop struct {
	Name     string
	Setpoint Trajectory
	// SetpointFrom names the outer loop of a cascade, whose output replaces Setpoint.
	SetpointFrom string
	Law          Law
	Gains        Gains
	Direct       bool
	Measurement  Measurement
	Feedforward  Feedforward
	Output       Output
	// ManualWithoutReadings keeps a manual output in force when no sensor is usable.
	ManualWithoutReadings bool
	Alarms                Alarms
	// Runaway and Readback are nil for a loop without those checks.
	Runaway  *Runaway
	Readback *Readback
}

// Measurement is one quantity, read by redundant sensors.
type Measurement struct {
	Sensors      []Sensor
	MaxDeviation float64
	Choice       sensors.Choice
}

// Sensor describes one sensor. Sensors are numbered loop by loop, those of the
// measurement before those of the feedforward. Those of the named inputs come last.
type Sensor struct {
	Name   string
	Checks sensors.Checks
	// Readers are the slots that read it. Empty means all.
	Readers spares.Set
	// OnChange says that it reports only when it changes, so that nothing makes up for a report that is lost.
	OnChange bool `json:",omitempty"`
}

// Feedforward adds Gain × (disturbance − Baseline) to the output, if it has sensors.
type Feedforward struct {
	Measurement    Measurement
	Gain, Baseline float64
}

// Output gives the limits of a loop's output, and what it does without control.
type Output struct {
	Min, Max float64
	// MaxRate is the fastest change per second, or zero for any. It does not
	// delay the safe value.
	MaxRate float64
	Safe    float64
	Hold    time.Duration
	// Switch is set for an actuator that is only on or off. Safe is then Min or Max.
	Switch *Switch
}

// Mode is what a loop is doing.
type Mode uint8

// The modes, from the most control to the least.
const (
	Auto Mode = iota
	Manual
	// Holding keeps the last output, for want of readings or a quorum.
	Holding
	// Safe has given up, and commands the safe value.
	Safe
	// Tripped commands the safe value because of an interlock or a runaway.
	Tripped
)

// withheld is a mode that only a command has. The replicas are holding, but have come back
// from a checkpoint and cannot be sure where the actuator is. So the voter holds for them.
const withheld = byte(Tripped) + 1

// resend is added to a command's mode if the device has not followed the command before.
const resend = 0x80

func (m Mode) String() string {
	return [...]string{"auto", "manual", "holding", "safe", "tripped"}[min(m, Tripped)]
}

// Group is a checked Config, from which replicas and voters are made. It never
// changes, and may be shared.
type Group struct {
	config    Config
	schedule  rounds.Schedule
	agreement agreement.Config
	layout    *spares.Layout
	ids       []string
	sensors   []Sensor
	inputOf   []*input // by sensor
	loops     []loop
	order     []int // of the loops, outer ones first
	outputs   []Output
	protection
}

// NewGroup checks a configuration.
func NewGroup(config Config) (*Group, error) {
	g := &Group{config: config}
	var incarnations []int
	for _, slot := range config.Slots {
		incarnations, g.ids = append(incarnations, len(slot)), append(g.ids, slot...)
	}
	assumed, known := faultmodel.Named(config.FaultModel)
	switch n, t := len(config.Slots), config.Tolerate; {
	case config.Period <= 0:
		return nil, errors.New("the period must be positive")
	case !known:
		return nil, fmt.Errorf("there is no fault model %q; choose from %s", config.FaultModel, strings.Join(faultmodel.Names(), ", "))
	case config.Kernel && assumed.Name != faultmodel.Default:
		return nil, fmt.Errorf("a kernel needs the fault model %s", faultmodel.Default)
	case t < 1 || t > MaxTolerate || n < assumed.Replicas(t) || n > MaxSlots:
		return nil, fmt.Errorf("%d slots cannot tolerate %d faults: need 1 ≤ t ≤ %d and %s ≤ n ≤ %d", n, t, MaxTolerate, assumed.Formula(), MaxSlots)
	case slices.Contains(incarnations, 0) || len(g.ids) > spares.MaxProcesses:
		return nil, fmt.Errorf("each slot needs a process, and a group has at most %d", spares.MaxProcesses)
	}
	plan := assumed.Plan(config.Tolerate, !config.AllRounds)
	g.layout = spares.NewLayout(config.Tolerate, incarnations)
	g.schedule = rounds.Schedule{Layout: g.layout, Period: config.Period, Grace: plan.Grace(config.Period)}
	for round := range plan.Rounds() {
		g.schedule.Deadlines = append(g.schedule.Deadlines, plan.Deadline(config.Period, round))
	}
	g.agreement = agreement.Config{Layout: g.layout, Plan: plan, Kernel: config.Kernel, Rules: rosterRules(config.Period), Settings: config.Settings}
	g.agreement.ForgivePeriods = g.agreement.Rules.LongestProbationPeriods
	g.loops = make([]loop, len(config.Loops))
	for i, spec := range config.Loops {
		if spec.Law == nil || len(spec.Measurement.Sensors) == 0 || !(spec.Output.Min < spec.Output.Max) {
			return nil, fmt.Errorf("loop %s needs a law, a sensor, and an output with min below max", spec.Name)
		}
		g.addLoop(&g.loops[i], spec)
	}
	if err := cmp.Or(g.linkCascades(), g.addProtection()); err != nil {
		return nil, err
	}
	g.agreement.Sensors = len(g.sensors)
	return g, nil
}

func (g *Group) addLoop(l *loop, spec Loop) {
	*l = loop{Loop: spec, period: g.config.Period, holdPeriods: int64(spec.Output.Hold / g.config.Period), outer: -1, inner: -1}
	l.size = loopWords + spec.Law.StateSize()
	l.firstWord, g.outputs = g.allot(l.size), append(g.outputs, spec.Output)
	g.addInput(&l.measured, spec.Measurement, spec.Output.Hold, false)
	g.addInput(&l.disturbance, spec.Feedforward.Measurement, spec.Output.Hold, false)
}

func (g *Group) addInput(in *input, m Measurement, hold time.Duration, binary bool) {
	*in = input{
		voting:      sensors.Voting{MaxDeviation: m.MaxDeviation, Choice: m.Choice, Period: g.config.Period},
		firstSensor: len(g.sensors), hold: hold, binary: binary,
	}
	for _, sensor := range m.Sensors {
		if sensor.Readers == 0 {
			sensor.Readers = g.layout.SlotsOf(g.layout.Everyone())
		}
		g.sensors, g.inputOf, in.voting.Sensors = append(g.sensors, sensor), append(g.inputOf, in), append(in.voting.Sensors, sensor.Checks)
	}
	in.firstWord = g.allot(in.voting.StateSize())
	for _, word := range in.voting.Readings() {
		g.agreement.Dated = append(g.agreement.Dated, in.firstWord+word)
	}
}

func (g *Group) hasSpares() bool { return len(g.ids) > g.layout.Slots }

// Config returns the configuration, which the caller must not change.
func (g *Group) Config() Config { return g.config }

// Layout returns the numbering of slots and processes.
func (g *Group) Layout() *spares.Layout { return g.layout }

// IDs returns the ids of the processes, by number.
func (g *Group) IDs() []string { return slices.Clone(g.ids) }

// Sensors returns all sensors, by number, with their readers spelled out.
func (g *Group) Sensors() []Sensor { return slices.Clone(g.sensors) }

// Outputs returns what the voter decides on: the output of each loop, and then that of each interlock that has one.
func (g *Group) Outputs() []Output { return slices.Clone(g.outputs) }

// MaxBody returns the size of the largest body that a healthy process can send,
// whatever the others have told it.
func (g *Group) MaxBody() int { return g.agreement.MaxBody() }
