package demo

import (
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

// readoutPeriods is how often the witness says how the loop is doing.
const readoutPeriods = 50

// witness feeds the simulator's observer from a live group's telemetry, and
// writes down what it finds.
type witness struct {
	monitor *client.Monitor
	group   *controller.Group
	link    *mqttlink.Link
	began   time.Time

	mu       sync.Mutex
	out      io.Writer
	observer *judge.Observer
	// first and last are the periods watched so far, or zero.
	first, last int64
	stopped     bool
	truth       []float64
	pids        [spares.MaxProcesses]int
	dropped     int64
	scripted    []fault.Fault
}

func newWitness(m *client.Monitor, out io.Writer) *witness {
	w := &witness{monitor: m, group: m.Site.Group, out: out, began: time.Now()}
	w.observer = judge.New(w.group, func(_ int64, text string) { w.line("   " + text) })
	w.link = mqttlink.Open(m.Site.Config, mqttlink.Options{Filters: []string{status.TruthTopic(m.Site.Config)}, Handle: w.hearTruth}, m.Site.Log)
	m.Watch(w.see)
	return w
}

func (w *witness) close() { w.link.Close() }

func (w *witness) write(format string, args ...any) { _, _ = fmt.Fprintf(w.out, format, args...) }

func (w *witness) line(text string) { w.write("%6.1fs  %s\n", time.Since(w.began).Seconds(), text) }

func (w *witness) say(text string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.line(text)
}

// announced marks a fault as one that has been told of already.
func (w *witness) announced(f fault.Fault) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.scripted = append(w.scripted, f)
}

func (w *witness) watching() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.first != 0
}

// stop ends the watch, and returns its report.
func (w *witness) stop() status.RunReport {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	report := w.observer.Report()
	report.DroppedFrames = w.dropped
	return report
}

func (w *witness) hearTruth(m sensors.Message) {
	var truth status.Truth
	if json.Unmarshal(m.Payload, &truth) == nil && len(truth.True) == len(w.group.Config().Loops) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.truth = truth.True
	}
}

func (w *witness) see(u client.Update) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if u.Round == nil || w.stopped || (w.first == 0 && (len(u.Status.Alarms) > 0 || !u.Status.Quorum)) {
		return
	}
	if w.first == 0 {
		w.first, w.last = u.Round.Period, u.Round.Period-1
		w.line(fmt.Sprintf("All %d processes are up and in agreement.", len(u.Status.Processes)))
	}
	// A period of which nobody reported had no command either.
	for w.last++; w.last < u.Round.Period; w.last++ {
		p := judge.NewPeriod(w.group, w.last-w.first)
		p.Stalled = true
		w.observer.Judge(p)
	}
	w.tellOfFaults(u)
	w.observer.Judge(w.record(u))
	if (u.Round.Period-w.first)%readoutPeriods == 0 {
		for _, l := range u.Status.Loops {
			w.line(fmt.Sprintf("%s %s, setpoint %s, heater %s", l.Name,
				status.Quantity(l.Value, l.Unit), status.Quantity(l.Setpoint, l.Unit), status.Quantity(l.Output, l.OutputUnit)))
		}
	}
}

func (w *witness) tellOfFaults(u client.Update) {
	for _, f := range w.monitor.Injected() {
		if f.At == u.Round.Period && !slices.Contains(w.scripted, f) {
			w.line("Injected: " + f.Onset() + ".")
		}
		if f.Until == u.Round.Period && f.Until > f.At+1 && !slices.Contains(w.scripted, f) {
			w.line("Mended: " + f.End() + ".")
		}
	}
	w.dropped = 0
	for process, p := range u.Status.Processes {
		w.dropped += p.Dropped.Total()
		if p.PID != nil && u.Round.Reports[process] != nil && u.Round.Reports[process].Agreed {
			if was := w.pids[process]; was != 0 && was != *p.PID {
				w.line("   " + p.ID + " is running again, and has taken over the group's state")
			}
			w.pids[process] = *p.PID
		}
	}
}

// record puts a round into the observer's terms. A process that sent no report
// counts as faulty, since someone may have killed or paused it.
func (w *witness) record(u client.Update) *judge.Period {
	round, injected := u.Round, w.monitor.Injected()
	p := judge.NewPeriod(w.group, round.Period-w.first)
	p.Faulty, p.Corrupted = injected.InForce(round.Period).Processes(), injected.Corrupted(round.Period) != 0
	var changes []spares.Change
	if round.Shared != nil {
		p.Active, changes = round.Shared.Active, round.Shared.Changes
	}
	for process, r := range round.Reports {
		if r == nil {
			p.Faulty = p.Faulty.With(process)
			continue
		}
		// A corrupted replica only thinks that it is late.
		p.Commands[process], p.Stalled = r.Command, p.Stalled || (r.Late && !p.Corrupted)
		p.Summaries[process] = &controller.Summary{Agreed: r.Agreed, Readings: r.Readings, State: r.State, Changes: changes}
	}
	for _, v := range round.Voters {
		p.Decisions = append(p.Decisions, v.Decision)
	}
	p.Stalled = p.Stalled || len(round.Voters) == 0 || !round.Voters[0].OnTime(w.group)
	c := w.monitor.Site.Config
	for i, actual := range w.truth {
		if setpoint := u.Status.Loops[i].Setpoint; setpoint != nil {
			p.Error += math.Abs(*setpoint-actual) * c.Group.Period.Seconds() * c.Plant.Options.TimeScale
		}
	}
	return p
}
