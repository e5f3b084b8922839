package status

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/sensors"
)

// running is a group of real replicas on a perfect network, whose telemetry goes to an aggregator.
type running struct {
	*Aggregator
	collector *Collector
	replicas  []*controller.Replica // nil while down
	drafters  []Drafter
	period    int64
	told      []string
}

func newRunning(t *testing.T, keys string) *running {
	c, err := config.Parse("b.yaml", files.Text{Content: "{plant: heater, " + keys + "}"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	group, err := controller.NewGroup(c.Group)
	if err != nil {
		t.Fatal(err)
	}
	start := time.Unix(1_800_000_000, 0)
	g := &running{Aggregator: NewAggregator(c, group, start), collector: NewCollector(group), period: group.PeriodAt(start)}
	g.replicas, g.drafters = make([]*controller.Replica, len(c.IDs())), make([]Drafter, len(c.IDs()))
	for process := range g.replicas {
		g.restart(process)
	}
	return g
}

func (g *running) restart(processes ...int) {
	for _, process := range processes {
		g.replicas[process] = g.group.NewReplica(process)
		g.drafters[process] = Drafter{}
	}
}

func (g *running) corrupt(seed uint64) {
	for process, r := range g.replicas {
		sabotage.Scramble(r, rand.New(rand.NewPCG(seed, uint64(process))))
	}
}

func (g *running) run(periods int) Convergence {
	length := g.config.Group.Period
	for range periods {
		g.period++
		start := g.group.StartOf(g.period)
		for now := start; now.Before(start.Add(length)); now = now.Add(length / 10) {
			for g.step(now) {
			}
			for round := g.collector.Next(now); round != nil; round = g.collector.Next(now) {
				for _, event := range g.Update(now, round) {
					g.told = append(g.told, event.Code)
				}
			}
		}
		for _, r := range g.replicas {
			for sensor := 0; r != nil && sensor < len(g.readers); sensor++ {
				at := start.Add(length - 1)
				r.Sense(at, sensor, sensors.Result{Outcome: sensors.Read, Value: 25 + float64(g.period%3), At: at})
			}
		}
	}
	return g.Status().Convergence
}

func (g *running) step(now time.Time) (busy bool) {
	for process, r := range g.replicas {
		if r == nil {
			continue
		}
		effects := r.Advance(now)
		busy = busy || len(effects.Send) > 0 || !r.Wake(now).After(now)
		for _, m := range effects.Send {
			for _, other := range g.replicas {
				if other != nil && m.Kind != controller.KindCommand {
					_ = other.Receive(now, m)
				}
			}
		}
		if effects.Ended == nil {
			continue
		}
		if d := g.drafters[process].Draft(r, effects.Ended, now, g.config.Group.Period); d != nil {
			d.Own.Shared, _ = json.Marshal(d.Shared)
			body, _ := json.Marshal(d.Own)
			g.collector.Add(now, wire.Message{Kind: wire.KindTelemetry, From: process, Period: d.Period, Body: string(body)})
		}
	}
	return busy
}

func (g *running) count(code string) int {
	return len(slices.DeleteFunc(slices.Clone(g.told), func(told string) bool { return told != code }))
}

const withSpare = "replicas: [{id: r1, spares: [s]}, {id: r2}, {id: r3}, {id: r4}]"

// A corruption also upsets the clocks. It may cost the period that it strikes in, make
// a quorum repeat one, or make some replicas repair their state later than others.
func TestEachCorruptionOfAllIsListedAsOneRecovery(t *testing.T) {
	seeds := uint64(150)
	if testing.Short() {
		seeds = 20
	}
	for _, keys := range []string{
		withSpare,
		"period: 20ms, replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]",
		"fault_model: crash, replicas: [{id: a, spares: [s]}, {id: b}, {id: c}]",
	} {
		g := newRunning(t, keys)
		g.run(30)
		for seed := range seeds {
			g.told = nil
			g.corrupt(seed)
			c := g.run(20)
			if g.count("diverged") != 1 || g.count("recovered") != 1 || c.Recovering || c.Recoveries[len(c.Recoveries)-1].Periods > 10 {
				t.Fatalf("{%s}, seed %d: %v\n%+v", keys, seed, g.told, c)
			}
		}
	}
}

func TestARepairIsNotLostWithTheReportOfItsPeriod(t *testing.T) {
	w := newWatch(t)
	w.run(5, nil)
	repairedIn := w.period
	c := w.run(10, func(_ int, own *Report, _ *Shared) bool { own.RepairedIn = repairedIn; return true }).Convergence
	if len(c.Recoveries) != 1 || c.Recoveries[0].Periods != 2 {
		t.Errorf("%+v", c)
	}
}

func TestReplicasThatStartAndCatchUpAreNoRecovery(t *testing.T) {
	g := newRunning(t, withSpare)
	g.run(30)
	for _, processes := range [][]int{{2}, {2, 3}, {0, 1, 2, 3, 4}} {
		g.restart(processes...)
		if c := g.run(20); len(c.Recoveries)+g.count("diverged")+g.count("repaired") != 0 {
			t.Fatalf("after a restart of %v: %v", processes, g.told)
		}
	}
}

func TestOneSlotCanNeitherOpenARecoveryNorKeepItOpen(t *testing.T) {
	w := newWatch(t)
	lying := func(process int, own *Report, _ *Shared) bool { own.Repaired = process < 2; return true }
	if c := w.run(20, lying).Convergence; c.Recovering || len(c.Recoveries) != 0 {
		t.Fatalf("%+v", c)
	}
	w.run(1, func(_ int, own *Report, _ *Shared) bool { own.Repaired = true; return true })
	if c := w.run(settlingPeriods, lying).Convergence; len(c.Recoveries) != 1 || c.Recoveries[0].Periods != 1 {
		t.Errorf("%+v", c)
	}
}

func TestADisagreementCountsUnlessItComesWithARepair(t *testing.T) {
	w := newWatch(t)
	w.run(5, nil)
	for i, repaired := range []bool{true, false, false} {
		c := w.run(1, func(process int, own *Report, _ *Shared) bool {
			own.Repaired, own.Readings = repaired, uint64(1+process/3)
			return true
		}).Convergence
		if c.Disagreements != int64(i) {
			t.Fatalf("after period %d: %+v", i, c)
		}
	}
}
