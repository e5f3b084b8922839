package judge

import (
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// step changes the periods from its first up to, but without, its last.
type step struct {
	from, until int64
	change      func(*Period)
}

// The processes of the scripted group. The last three slots have a spare each.
const (
	a spares.Set = 1 << iota
	b
	c
	d
	e
	eSpare
	f
	fSpare
	g
	gSpare
	primaries = a | b | c | d | e | f | g
	everyone  = primaries | eSpare | fSpare | gSpare
	// witness is the number of d, which the scripts leave healthy.
	witness = 3
)

// watch plays flawless periods of a second, for seven healthy slots, changed by the steps.
// The sensor sends 20, which lasts for 5 periods. The loop is at its setpoint with an
// integral of 6.5, holds for 5 periods, and is safe at 1.
func watch(t *testing.T, periods int64, steps ...step) *Judge {
	sensor := controller.Sensor{Name: "t1", Checks: sensors.Checks{StaleAfter: 5 * time.Second}}
	group, err := controller.NewGroup(controller.Config{
		Period: time.Second, Epoch: time.Unix(0, 0), Tolerate: 2,
		Slots: [][]string{{"a"}, {"b"}, {"c"}, {"d"}, {"e", "e-s1"}, {"f", "f-s1"}, {"g", "g-s1"}},
		Loops: []controller.Loop{{
			Name: "oven", Setpoint: controller.Trajectory{Points: []controller.Point{{Value: 20}}}, Law: controller.PID{}, Gains: controller.Gains{{Name: "kp", Value: 2}, {Name: "ti", Value: 1000}},
			Measurement: controller.Measurement{Sensors: []controller.Sensor{sensor}}, Output: controller.Output{Max: 100, Safe: 1, Hold: 5 * time.Second},
		}},
	})
	if err != nil {
		t.Fatal(err)
	}
	j := New(group, faultmodel.PlanOf("", group.Layout().Tolerate, true), func(int64, string) {})
	var reported int64
	for number := range periods {
		p, processes := NewPeriod(group, number), everyone.Len()
		view := controller.View{Standings: make([]spares.Standing, processes), Loops: []controller.LoopView{
			{Sensors: []controller.SensorView{{Value: new(20.0)}}},
		}}
		p.Active, p.Truth = primaries, &Truth{
			Reports: []Report{{Value: 20}}, Held: []State{{witness, state(6.5)}},
			Agreed: &Agreed{View: view, State: state(6.5)},
		}
		for process := range p.Summaries {
			p.Summaries[process] = &controller.Summary{Agreed: true, Readings: 1, State: 1}
		}
		voted(controller.Auto, 6.5)(p)
		for _, s := range steps {
			if s.from <= number && number < s.until {
				s.change(p)
			}
		}
		if p.Truth != nil && len(p.Truth.Reports) > 0 {
			reported = number
		}
		if p.Truth != nil {
			if p.Decisions != nil && p.Decisions[0].Modes[0] == controller.Auto {
				held := &p.Truth.Held[0].Loops[0]
				held.Controlled, held.Output = number, p.Decisions[0].Outputs[0]
				p.Truth.Agreed.State[0].Controlled = number
			}
			p.Truth.Agreed.State[0].Sensors[0].Plausible.Period += reported
		}
		j.Observe(p)
	}
	return j
}

func state(integral float64) []controller.Saved {
	return []controller.Saved{{Output: integral, Law: []float64{integral, 0, 20, 0}, Sensors: make([]sensors.Memory, 1)}}
}

func has(kind fault.Kind, processes spares.Set) func(*Period) {
	return func(p *Period) {
		p.Lasting = append(p.Lasting, fault.Fault{Kind: kind, Target: fault.Target{Processes: processes, Sensor: -1}})
		p.Faulty, p.Crashed = p.Lasting.Processes(), p.Lasting.Processes(fault.Crash)
	}
}

func struck(kind fault.Kind, processes spares.Set) func(*Period) {
	return func(p *Period) {
		p.Corrupted, p.Striking = true, fault.Schedule{{Kind: kind, Target: fault.Target{Processes: processes, Voter: processes == everyone}}}
	}
}

func forged(p *Period) { struck(fault.Forge, everyone)(p) }

// out takes processes off the roster, and gives each slot to its spare if it has one.
func out(processes spares.Set) func(*Period) {
	return func(p *Period) {
		p.Active = p.Active&^processes | (processes&(e|f|g))<<1&^processes
		for process := range p.Truth.Agreed.Standings {
			if processes.Has(process) {
				p.Truth.Agreed.Standings[process].Out = spares.Absent
			}
		}
	}
}

func voted(mode controller.Mode, output float64) func(*Period) {
	return func(p *Period) {
		p.Commands[witness], p.Decisions = []float64{output}, []controller.Decision{{Modes: []controller.Mode{mode}, Outputs: []float64{output}}}
	}
}

func unvoted(mode controller.Mode) func(*Period) {
	return func(p *Period) {
		voted(mode, 1)(p)
		p.Commands[witness], p.Decisions[0].Basis = nil, controller.NoQuorum
	}
}

func reads(value float64) func(*Period) {
	return func(p *Period) {
		p.Truth.Reports[0].Value, p.Truth.Agreed.Loops[0].Sensors[0].Value, p.Truth.Held[0].Loops[0].Law[valueWord] = value, &value, value
	}
}

func integral(value float64) func(*Period) {
	return func(p *Period) { p.Truth.Agreed.State, p.Truth.Held[0].Loops = state(value), state(value) }
}

func unreported(p *Period)  { p.Truth.Reports = nil }
func disagreeing(p *Period) { p.Summaries[2].Readings = 2 }
func apart(p *Period)       { p.Summaries[witness].State = 2 }
func outOfStep(p *Period)   { p.Truth.OutOfStep = true }
func diskless(p *Period)    { p.Truth.NoDisks = true }
func live(p *Period)        { p.Truth = nil }

func dead(p *Period) {
	p.Truth.Reports, p.Lasting = nil, append(p.Lasting, fault.Fault{Kind: fault.Dead})
}

func silent(p *Period) {
	p.Truth.Agreed.Loops[0] = controller.LoopView{Sensors: []controller.SensorView{{Condition: sensors.Silent}}}
}

func cutForEquivocation(p *Period) {
	p.Summaries[witness].Changes = []spares.Change{{Process: 1, Offence: spares.TwoFaced}}
}

// outage loses the quorum from 20 to 40, as it should go.
func outage(then ...step) []step {
	return append([]step{{20, 40, has(fault.Crash, a|b|c)}, {20, 24, unvoted(controller.Holding)}, {24, 40, unvoted(controller.Safe)}}, then...)
}

// blindness loses the readings from 20 to 40, as it should go.
func blindness(then ...step) []step {
	return append([]step{{20, 40, dead}, {25, 40, silent}, {25, 29, voted(controller.Holding, 6.5)}, {29, 40, voted(controller.Safe, 1)}}, then...)
}

// restart corrupts all memory in period 30, as it should go.
func restart(then ...step) []step {
	return append([]step{{30, 31, struck(fault.Corrupt, everyone)}, {30, 32, apart}, {30, 32, unvoted(controller.Holding)}}, then...)
}

// inTurn has three primaries lie, one after another and for good, as it should go.
func inTurn(then ...step) []step {
	return append([]step{
		{20, 2000, has(fault.Lie, e)}, {26, 2000, out(e)}, {50, 2000, has(fault.Lie, f)}, {56, 2000, out(f)}, {80, 2000, has(fault.Lie, g)}, {86, 2000, out(g)},
	}, then...)
}
