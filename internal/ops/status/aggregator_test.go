package status

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// watch is a collector and an aggregator, with processes 0 and 1 in the first slot.
type watch struct {
	*Aggregator
	collector *Collector
	period    int64
	told      []string
	// voter is what the voter reports, or nil if it is silent.
	voter *VoterReport
}

func newWatch(t *testing.T) *watch { return newWatchOf(t, "heater") }

func newWatchOf(t *testing.T, plant string) *watch {
	c, err := config.Parse("b.yaml", files.Text{Content: "{plant: " + plant + ", replicas: [{id: r1, spares: [s]}, {id: r2}, {id: r3}, {id: r4}]}"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	group, err := controller.NewGroup(c.Group)
	if err != nil {
		t.Fatal(err)
	}
	const start = 17_000_000_000
	return &watch{Aggregator: NewAggregator(c, group, group.StartOf(start)), collector: NewCollector(group), period: start, voter: deciding(controller.Auto)}
}

func deciding(mode controller.Mode) *VoterReport {
	return &VoterReport{Decision: controller.Decision{Modes: []controller.Mode{mode}, Outputs: make([]float64, 1)}}
}

// run has all report for some periods. A change that returns false silences that process.
func (w *watch) run(periods int, change func(process int, own *Report, shared *Shared) bool) Status {
	for range periods {
		w.period++
		now := w.group.StartOf(w.period)
		send := func(from int, content any) {
			body, _ := json.Marshal(content)
			w.collector.Add(now, wire.Message{Kind: wire.KindTelemetry, From: from, Period: w.period, Body: string(body)})
		}
		for process := range 5 {
			own := Report{Agreed: true, Readings: 1, State: 1}
			shared := Shared{Agreed: true, View: controller.View{
				Active: 0b11101, Standings: make([]spares.Standing, 5),
				Loops: []controller.LoopView{{Value: new(40.0), Sensors: make([]controller.SensorView, 3)}},
			}}
			if change == nil || change(process, &own, &shared) {
				own.Shared, _ = json.Marshal(shared)
				send(process, own)
			}
		}
		if w.voter != nil {
			send(5, w.voter)
		}
		for round, first := w.collector.Next(now), true; round != nil || first; round, first = w.collector.Next(now), false {
			for _, event := range w.Update(now, round) {
				w.told = append(w.told, event.Text)
			}
		}
	}
	return w.Status()
}

func TestOneSlotCannotPaintTheStatus(t *testing.T) {
	w := newWatch(t)
	s := w.run(40, func(process int, own *Report, shared *Shared) bool {
		if process < 2 {
			*shared.Loops[0].Value, shared.Standings[3].Out, shared.Changes = 999, spares.TwoFaced, []spares.Change{{Process: 3}}
			own.Readings, own.State, own.Deviation, own.Muted = 2, 2, 1, []string{"r3"}
			own.Clocks, own.Causes = map[int]time.Duration{3: time.Hour}, map[int]string{0: "made up"}
		}
		return true
	})
	if *s.Loops[0].Value != 40 || s.Processes[3].State != Active || s.Convergence.Spread != 0 || s.Convergence.Disagreements != 0 || len(s.Alarms)+len(w.told) != 0 {
		t.Errorf("%+v\n%q", s, w.told)
	}
}

func TestTelemetryOfTheWrongShapeIsNotBelievedEvenFromAll(t *testing.T) {
	for _, spoil := range []func(*Shared){
		func(s *Shared) { s.Standings = nil }, func(s *Shared) { s.Loops[0].Sensors = nil }, func(s *Shared) { s.Changes = []spares.Change{{Process: 99}} },
	} {
		if s := newWatch(t).run(5, func(_ int, _ *Report, shared *Shared) bool { spoil(shared); return true }); !s.Stale {
			t.Errorf("%+v", s)
		}
	}
}

func TestSilenceMakesAProcessDownAndThenTheStatusStale(t *testing.T) {
	w := newWatch(t)
	w.run(30, nil)
	s := w.run(10, func(process int, _ *Report, _ *Shared) bool { return process != 2 })
	if p := s.Processes[2]; p.State != Down || p.PID != nil || s.Margin != 0 || s.Stale {
		t.Errorf("%+v", s)
	}
	if s = w.run(10, func(process int, _ *Report, _ *Shared) bool { return process < 2 }); !s.Stale || s.Loops[0].Value != nil || s.Alarms[0].Code != "no_status" {
		t.Errorf("%+v", s)
	}
	if s = w.run(5, nil); len(s.Alarms) != 0 || s.Margin != 1 {
		t.Errorf("%+v", s)
	}
	if told := strings.Join(w.told, "\n"); strings.Count(told, "r2 is down") != 2 || !strings.Contains(told, "no longer so: r2 is down") {
		t.Errorf("want one line for the alarm and one for its end:\n%s", told)
	}
}

func TestARecoveryIsTimedFromWhenTheStatesCameApart(t *testing.T) {
	w := newWatch(t)
	w.run(5, nil)
	apart := w.run(2, func(process int, own *Report, _ *Shared) bool {
		own.Repaired, own.State, own.Deviation = true, uint64(2+process), float64(process)/10
		return true
	})
	after := w.run(1+settlingPeriods, nil).Convergence
	if c := apart.Convergence; !c.Recovering || c.Spread != 0.3 || after.Recovering || !slices.EqualFunc(after.Recoveries, []int64{3}, func(r Recovery, periods int64) bool { return r.Periods == periods }) {
		t.Errorf("%+v, then %+v", c, after)
	}
}

func TestALoopIsCalledSafeOnlyOnceTheSafeValueWasSent(t *testing.T) {
	w := newWatch(t)
	blank := func(_ int, _ *Report, shared *Shared) bool {
		shared.Agreed, shared.Loops[0].Mode = false, controller.Safe
		return true
	}
	for i, step := range []struct {
		voter   *VoterReport
		periods int
		want    string
	}{
		{nil, 100, Unknown}, {deciding(controller.Holding), 5, "holding"}, {deciding(controller.Safe), 5, "safe"},
		{deciding(controller.Auto), 5, "holding"}, {nil, 10, "holding"}, {nil, 30, "safe"},
	} {
		w.voter = step.voter
		if loop := w.run(step.periods, blank).Loops[0]; loop.Mode != step.want || (loop.Output != nil) != (step.want == "safe") {
			t.Errorf("step %d: %+v", i, loop)
		}
	}
}

func TestWhatAVoterFindsIsNamedButOtherSettingsAreNoLie(t *testing.T) {
	w := newWatch(t)
	w.voter.FalseCommands, w.voter.NoWill, w.voter.Refused = 0b11000, []int{0}, []int{-1, 7}
	s := w.run(5, func(process int, own *Report, _ *Shared) bool {
		if process == 4 {
			own.Settings++
		}
		return true
	})
	var got []string
	for _, a := range s.Alarms {
		got = append(got, a.Code+" "+a.Subject)
	}
	if want := []string{"no_margin ", "no_last_will " + s.Loops[0].Name, "false_commands r3", "settings_differ r4"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
