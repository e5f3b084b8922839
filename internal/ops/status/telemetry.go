package status

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// reportEvery is about how often processes report when nothing happens.
const reportEvery = 100 * time.Millisecond

// RepeatEvery is how often a report is sent again while a long period lasts.
const RepeatEvery = time.Second

// Topic is the MQTT topic of the status.
func Topic(c *config.Config) string { return c.MQTT.Prefix + "/status" }

// Truth is what only a simulated plant can tell, by loop.
type Truth struct {
	Period int64     `json:"period"`
	True   []float64 `json:"true"`
	// Twin is the output under one unprotected controller.
	Twin []float64 `json:"twin"`
}

// TruthTopic is where a simulated plant publishes its Truth in each period.
func TruthTopic(c *config.Config) string { return c.MQTT.Prefix + "/plant/truth" }

// FaultTopic is where it takes a fault.Fault as JSON, if injection is allowed.
func FaultTopic(c *config.Config) string { return c.MQTT.Prefix + "/plant/fault" }

// Stride returns the number of periods from one routine report to the next. All
// processes report the periods that it divides.
func Stride(period time.Duration) int64 { return int64(max(reportEvery/period, 1)) }

// Shared is the part of a report that is the same in all healthy replicas. It is
// believed when t+1 slots send the same bytes.
type Shared struct {
	controller.View
	Agreed      bool
	Accusations []spares.Accusations
	Changes     []spares.Change
}

// fits reports whether the content can be indexed by the group's numbers.
func (s *Shared) fits(group *controller.Group) bool {
	layout, loops := group.Layout(), group.Config().Loops
	if len(s.Standings) != layout.Processes() || len(s.Loops) != len(loops) || len(s.Accusations) > layout.Slots {
		return false
	}
	for i, loop := range loops {
		if len(s.Loops[i].Sensors) != len(loop.Measurement.Sensors)+len(loop.Feedforward.Measurement.Sensors) {
			return false
		}
	}
	inputsFit := slices.EqualFunc(s.Inputs, group.Config().Inputs, func(view controller.InputView, spec controller.NamedInput) bool {
		return len(view.Sensors) == len(spec.Measurement.Sensors)
	})
	return inputsFit && len(s.Interlocks) == len(group.Config().Interlocks) && !slices.ContainsFunc(s.Changes, func(c spares.Change) bool {
		return min(c.Process, c.Replaced) < 0 || max(c.Process, c.Replaced) >= layout.Processes()
	})
}

// Vitals is what any process says of itself.
type Vitals struct {
	PID           int
	Build         string
	Settings      uint32
	KeyGeneration int64
	Goroutines    int
	HeapBytes     uint64
	Drops         wire.Drops
	// MQTT says why it has no connection to that broker, if so.
	MQTT string `json:",omitempty"`
	// Disk says why it cannot save its state, if so.
	Disk string `json:",omitempty"`
	// Unreachable are independent NATS servers, and Muted senders that flood.
	Unreachable, Muted []string `json:",omitempty"`
}

// MaxReport returns the size beyond which telemetry is dropped.
func MaxReport(c *config.Config) int {
	// An interlock's view quotes its condition twice, with the values of its names.
	return 1<<20 + 512*(2*len(c.Loops)+2*len(c.Inputs)+len(c.Sensors())) + len(c.Interlocks)<<16
}

// Report is a replica's telemetry for one period. Only Shared can be checked against other replicas.
type Report struct {
	Shared json.RawMessage
	Vitals
	// The fields down to Deviation are from its controller.Summary.
	Agreed, Late    bool
	Readings, State uint64
	Repaired        bool
	Deviation       float64
	// RepairedIn is the last period with Repaired. It is in every report, since that period's
	// own is dropped if a corrupted clock has made the replica report the period twice.
	RepairedIn int64 `json:",omitempty"`
	// Command is what it computed, or nil.
	Command []float64
	// Took is the time from the period's start to the end of its last round.
	Took time.Duration
	// Clocks says how far each process's wall clock is ahead of the group's time.
	Clocks map[int]time.Duration
	// BadPayloads counts the sensor messages that held no reading.
	BadPayloads int64
	// Causes says why sensors have no reading, by their numbers.
	Causes map[int]string `json:",omitempty"`
	// Corruptions counts the times that it has found its memory overwritten.
	Corruptions int64 `json:",omitempty"`
	// Stored is the revision of the operator's record that it has on disk.
	Stored int64
	// Sightings are what it saw of each process in the period before.
	Sightings []controller.Sighting `json:",omitempty"`
	// Faults are the injected ones in force.
	Faults []fault.Kind `json:",omitempty"`
}

// Draft is a replica's telemetry before the process adds its vitals and encodes it.
type Draft struct {
	Period int64
	Own    Report
	Shared Shared
}

// Drafter turns the periods of one process into telemetry. It is no part of the replica's
// memory, so it can tell a process that has just started from one that was corrupted.
type Drafter struct {
	hasAgreed  bool
	repairedIn int64
}

// Draft takes each period as it ends. It returns nil for one that is not routine and has no news.
func (d *Drafter) Draft(r *controller.Replica, s *controller.Summary, now time.Time, period time.Duration) *Draft {
	// Taking over the group's state for the first time is catching up, and no repair.
	repaired := s.Repaired && d.hasAgreed
	if repaired {
		d.repairedIn = s.Period
	}
	if d.hasAgreed = d.hasAgreed || s.Agreed; s.Period%Stride(period) != 0 && len(s.Changes) == 0 && !s.Repaired {
		return nil
	}
	return &Draft{s.Period, Report{
		Agreed: s.Agreed, Late: s.Late, Readings: s.Readings, State: s.State, Repaired: repaired, Deviation: s.Deviation,
		RepairedIn: d.repairedIn, Took: s.Took, Clocks: r.ClockOffsets(now), Sightings: r.Sightings(nil),
	}, Shared{View: r.View(s.Period), Agreed: s.Agreed, Accusations: slices.Clone(s.Accusations), Changes: s.Changes}}
}

// VoterReport is a voter's telemetry for one period.
type VoterReport struct {
	// Instance tells two voters apart.
	Instance string
	Vitals
	Decision controller.Decision
	// Delays are the times from each period's start to its vote, by the voter's wall
	// clock, since its last report.
	Delays []time.Duration
	// Voted and Missed count periods since its first vote.
	Voted, Missed int64
	// Corruptions counts the times that it has found its memory overwritten.
	Corruptions int64 `json:",omitempty"`
	// FalseCommands are the processes that keep sending it other commands than t+1 slots do.
	FalseCommands spares.Set `json:",omitempty"`
	// Refused are the outputs whose commands the broker drops, and NoWill those whose last will it does not take.
	Refused, NoWill []int `json:",omitempty"`
}

// OnTime reports whether the voter decided about when its deadline was, or sooner.
func (v VoterReport) OnTime(group *controller.Group) bool {
	return v.Decision.Took < group.Deadline(controller.KindCommand)+group.Config().Period/10
}
