package status

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Round is all telemetry about one period.
type Round struct {
	Period int64
	// Reports are by process, and nil for one that sent none.
	Reports []*Report
	Voters  []VoterReport
	// Shared is what most slots report, or nil unless those are at least t+1.
	Shared *Shared

	heard spares.Set
	// due is when it is handed out, complete or not.
	due time.Time
}

const (
	// A report may be this far from the collector's clock, or a few periods.
	clockWindow = 2 * time.Second
	// stragglers is how long after a period's end its reports are waited for.
	stragglers = 80 * time.Millisecond
	maxVoters  = 8
)

// Collector sorts telemetry into rounds. Its memory is bounded whatever it is sent.
type Collector struct {
	group   *controller.Group
	outputs int
	pending map[int64]*Round
	// last is the latest round handed out. Who reported in it is expected in the next.
	last Round
}

// NewCollector returns an empty collector.
func NewCollector(group *controller.Group) *Collector {
	return &Collector{group: group, outputs: len(group.Outputs()), pending: map[int64]*Round{}}
}

// Add takes an authenticated message, and reports whether it was usable telemetry.
func (c *Collector) Add(now time.Time, m wire.Message) bool {
	present, window := c.group.PeriodAt(now), int64(clockWindow/c.group.Config().Period)+2
	if c.last.Period > present+window {
		c.last = Round{} // the clock was set back
		clear(c.pending)
	}
	if m.Kind != wire.KindTelemetry || m.Period <= c.last.Period || m.Period < present-window || m.Period > present+window {
		return false
	}
	layout, repeated := c.group.Layout(), now.Add(RepeatEvery+stragglers)
	processes := layout.Processes()
	round := c.pending[m.Period]
	if round == nil {
		round = &Round{Period: m.Period, Reports: make([]*Report, processes)}
		c.pending[m.Period] = round
		// This clock may be ahead of the group's, so the first report starts the wait too.
		earliest := now.Add(min(c.group.Config().Period, RepeatEvery) + stragglers)
		if round.due = c.group.StartOf(m.Period + 1).Add(stragglers); round.due.Before(earliest) {
			round.due = earliest
		}
	}
	if m.From == processes {
		return round.addVoter(m.Body, c.outputs)
	}
	var report Report
	if round.heard.Has(m.From) || json.Unmarshal([]byte(m.Body), &report) != nil {
		return false
	}
	round.Reports[m.From], round.heard = &report, round.heard.With(m.From)
	if c.repeats() && layout.SlotsOf(round.heard).Len() >= layout.Quorum() && repeated.Before(round.due) {
		round.due = repeated
	}
	return true
}

// repeats reports whether periods are so long that reports are repeated. Once all
// have had time to, there is no call to wait for the end of the period.
func (c *Collector) repeats() bool { return c.group.Config().Period > RepeatEvery }

// addVoter keeps each voter's latest report, since a late vote may follow "no quorum".
func (r *Round) addVoter(body string, outputs int) bool {
	var report VoterReport
	if json.Unmarshal([]byte(body), &report) != nil || len(report.Decision.Modes) != outputs || len(report.Decision.Outputs) != outputs {
		return false
	}
	r.Voters = slices.DeleteFunc(r.Voters, func(v VoterReport) bool { return v.Instance == report.Instance })
	r.Voters = append(r.Voters[:min(len(r.Voters), maxVoters-1)], report)
	return true
}

// Next returns the oldest round if all expected reports are in or overdue, and
// otherwise nil.
func (c *Collector) Next(now time.Time) *Round {
	if len(c.pending) == 0 {
		return nil
	}
	round := c.pending[slices.Min(slices.Collect(maps.Keys(c.pending)))]
	layout := c.group.Layout()
	expected, voters := c.last.heard, max(len(c.last.Voters), 1)
	if c.last.Period == 0 {
		expected = layout.Everyone()
	}
	// One liar's report for a later period must not close the periods before it.
	complete := expected&^round.heard == 0 && layout.SlotsOf(round.heard).Len() >= layout.Quorum() && len(round.Voters) >= voters &&
		!slices.ContainsFunc(round.Voters, func(v VoterReport) bool { return v.Decision.Basis == controller.NoQuorum })
	if !complete && now.Before(round.due) {
		return nil
	}
	delete(c.pending, round.Period)
	round.Shared = c.commonest(round)
	// Between the routine reports, only the processes with news speak.
	if c.last.Period = round.Period; round.Period%Stride(c.group.Config().Period) == 0 {
		c.last = *round
	}
	return round
}

func (c *Collector) commonest(round *Round) *Shared {
	layout := c.group.Layout()
	var best json.RawMessage
	var counted spares.Set
	most := layout.Tolerate
	for process, report := range round.Reports {
		if report == nil || counted.Has(process) {
			continue
		}
		same := round.Those(func(other *Report) bool { return bytes.Equal(other.Shared, report.Shared) })
		if counted |= same; layout.SlotsOf(same).Len() > most {
			best, most = report.Shared, layout.SlotsOf(same).Len()
		}
	}
	var shared Shared
	if json.Unmarshal(best, &shared) != nil || !shared.fits(c.group) {
		return nil
	}
	return &shared
}

// Those returns the processes whose reports pass a test.
func (r *Round) Those(test func(*Report) bool) (those spares.Set) {
	for process, report := range r.Reports {
		if report != nil && test(report) {
			those = those.With(process)
		}
	}
	return those
}
