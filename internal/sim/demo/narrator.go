package demo

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim/judge"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// readoutPeriods is how often the narrator says how the loop is doing.
const readoutPeriods = 50

// narrator feeds the simulator's judge from a live group's telemetry, and
// writes down what it finds.
type narrator struct {
	monitor *client.Monitor
	group   *controller.Group
	link    *mqttlink.Link
	began   time.Time

	mu    sync.Mutex
	out   io.Writer
	judge *judge.Judge
	// first and last are the periods watched so far, or zero.
	first, last int64
	stopped     bool
	truth       []float64
	pids        [spares.MaxProcesses]int
	dropped     int64
	// missed is the voter's own count of periods without a vote, as the dashboard shows it.
	missed   int64
	scripted []fault.Fault
}

func newNarrator(m *client.Monitor, out io.Writer) *narrator {
	n := &narrator{monitor: m, group: m.Site.Group, out: out, began: time.Now()}
	n.judge = judge.New(n.group, m.Site.Config.Plan(), func(_ int64, text string) { n.line("   " + text) })
	n.link = mqttlink.Open(m.Site.Config, mqttlink.Options{Filters: []string{status.TruthTopic(m.Site.Config)}, Handle: n.hearTruth}, m.Site.Log)
	m.Watch(n.see)
	return n
}

func (n *narrator) write(format string, args ...any) { _, _ = fmt.Fprintf(n.out, format, args...) }

func (n *narrator) line(text string) { n.write("%6.1fs  %s\n", time.Since(n.began).Seconds(), text) }

func (n *narrator) say(text string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.line(text)
}

// announced marks a fault as one that has been told of already.
func (n *narrator) announced(f fault.Fault) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.scripted = append(n.scripted, f)
}

func (n *narrator) watching() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.first != 0
}

// stop ends the watch, and returns its report.
func (n *narrator) stop() status.RunReport {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.stopped = true
	report := n.judge.Report()
	// A report from the voter that was late or lost looks like a missed command to the judge.
	report.DroppedFrames, report.MissedPeriods, report.MissedCommands = n.dropped, n.missed, min(report.MissedCommands, n.missed)
	return report
}

func (n *narrator) hearTruth(m sensors.Message) {
	var truth status.Truth
	if json.Unmarshal(m.Payload, &truth) == nil && len(truth.True) == len(n.group.Config().Loops) {
		n.mu.Lock()
		defer n.mu.Unlock()
		n.truth = truth.True
	}
}

func (n *narrator) see(u client.Update) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if u.Round == nil || n.stopped || (n.first == 0 && (len(u.Status.Alarms) > 0 || !u.Status.Quorum)) {
		return
	}
	if n.first == 0 {
		n.first, n.last = u.Round.Period, u.Round.Period-1
		n.line(fmt.Sprintf("All %d processes are up and in agreement.", len(u.Status.Processes)))
	}
	// A period of which nobody reported had no command either.
	for n.last++; n.last < u.Round.Period; n.last++ {
		p := judge.NewPeriod(n.group, n.last-n.first)
		p.Stalled = true
		n.judge.Observe(p)
	}
	n.tellOfFaults(u)
	if len(u.Status.Voters) > 0 {
		n.missed = slices.MaxFunc(u.Status.Voters, func(a, b status.Voter) int { return cmp.Compare(a.Voted, b.Voted) }).Missed
	}
	n.judge.Observe(n.record(u))
	if (u.Round.Period-n.first)%readoutPeriods == 0 {
		for _, l := range u.Status.Loops {
			n.line(fmt.Sprintf("%s %s, setpoint %s, heater %s", l.Name,
				status.Quantity(l.Value, l.Unit), status.Quantity(l.Setpoint, l.Unit), status.Quantity(l.Output, l.OutputUnit)))
		}
	}
}

func (n *narrator) tellOfFaults(u client.Update) {
	for _, f := range n.monitor.Injected() {
		if f.At == u.Round.Period && !slices.Contains(n.scripted, f) {
			n.line("Injected: " + f.Onset() + ".")
		}
		if f.Until == u.Round.Period && f.Until > f.At+1 && !slices.Contains(n.scripted, f) {
			n.line("Cleared: " + f.End() + ".")
		}
	}
	n.dropped = 0
	for process, p := range u.Status.Processes {
		n.dropped += p.Dropped.Total()
		if p.PID != nil && u.Round.Reports[process] != nil && u.Round.Reports[process].Agreed {
			if was := n.pids[process]; was != 0 && was != *p.PID {
				n.line("   " + p.ID + " is running again, and has taken over the group's state")
			}
			n.pids[process] = *p.PID
		}
	}
}

// record puts a round into the judge's terms. A process that sent no report
// counts as crashed, since someone may have killed or paused it.
func (n *narrator) record(u client.Update) *judge.Period {
	round, injected := u.Round, n.monitor.Injected()
	p := judge.NewPeriod(n.group, round.Period-n.first)
	p.Lasting, p.Striking = injected.InForce(round.Period), injected.Striking(round.Period)
	p.Faulty, p.Corrupted = p.Lasting.Processes(), len(p.Striking) > 0
	var changes []spares.Change
	if round.Shared != nil {
		p.Active, changes = round.Shared.Active, round.Shared.Changes
	}
	for process, r := range round.Reports {
		if r == nil {
			p.Faulty, p.Crashed = p.Faulty.With(process), p.Crashed.With(process)
			continue
		}
		// A corrupted replica only thinks that it is late.
		p.Commands[process], p.Stalled = r.Command, p.Stalled || (r.Late && !p.Corrupted)
		p.Summaries[process] = &controller.Summary{Agreed: r.Agreed, Readings: r.Readings, State: r.State, Changes: changes}
	}
	for _, v := range round.Voters {
		p.Decisions = append(p.Decisions, v.Decision)
	}
	p.Stalled = p.Stalled || len(round.Voters) == 0 || !round.Voters[0].OnTime(n.group)
	c := n.monitor.Site.Config
	for i, actual := range n.truth {
		if setpoint := u.Status.Loops[i].Setpoint; setpoint != nil {
			p.Error += math.Abs(*setpoint-actual) * c.Group.Period.Seconds() * c.Plant.Options.TimeScale
		}
	}
	return p
}
