package judge

import (
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// step changes the periods from its first up to, but without, its last.
type step struct {
	from, until int64
	change      func(*Period)
}

// watch plays flawless periods of seven healthy slots, changed by the steps. The loop
// is given 6.5, holds for 5 periods, is safe at 1, and has readings that last for 3.
func watch(t *testing.T, periods int64, steps ...step) *Judge {
	sensor := controller.Sensor{Checks: sensors.Checks{StaleAfter: 3 * time.Second}}
	group, err := controller.NewGroup(controller.Config{
		Period: time.Second, Tolerate: 2, Slots: [][]string{{"a"}, {"b"}, {"c"}, {"d"}, {"e"}, {"f"}, {"g", "g-s1"}},
		Loops: []controller.Loop{{
			Law: controller.PID{}, Gains: controller.Gains{{Name: "ti", Value: 1}}, Measurement: controller.Measurement{Sensors: []controller.Sensor{sensor}},
			Output: controller.Output{Max: 100, Safe: 1, Hold: 5 * time.Second},
		}},
	})
	if err != nil {
		t.Fatal(err)
	}
	j := New(group, faultmodel.PlanOf("", group.Layout().Tolerate, true), func(int64, string) {})
	for number := range periods {
		p := NewPeriod(group, number)
		p.Active, p.Truth = 0b1111111, &Truth{Readings: []Readings{Usable}, RosterKnown: true}
		for process := range p.Summaries {
			p.Summaries[process] = &controller.Summary{Agreed: true, Readings: 1, State: 1}
		}
		voted(controller.Auto, 6.5)(p)
		for _, s := range steps {
			if s.from <= number && number < s.until {
				s.change(p)
			}
		}
		j.Observe(p)
	}
	return j
}

func voted(mode controller.Mode, output float64) func(*Period) {
	return func(p *Period) {
		p.Commands[5], p.Decisions = []float64{output}, []controller.Decision{{Modes: []controller.Mode{mode}, Outputs: []float64{output}}}
	}
}

func unvoted(mode controller.Mode, output float64) func(*Period) {
	return func(p *Period) {
		voted(mode, output)(p)
		p.Commands[5], p.Decisions[0].Basis = nil, controller.NoQuorum
	}
}

func threeCrashed(p *Period) { p.Faulty, p.Truth.Crashed = 0b111, 0b111 }
func equivocating(p *Period) { p.Faulty, p.Truth.Punctual = p.Faulty|0b1, 0b1 }
func omitting(p *Period)     { p.Faulty = 0b1 }
func disagreeing(p *Period)  { p.Summaries[4].Readings = 2 }
func apart(p *Period)        { p.Summaries[4].State = 2 }
func spareOut(p *Period)     { p.Truth.Out = 1 << 7 }
func blind(p *Period)        { p.Truth.Readings[0] = None }
func outOfStep(p *Period)    { p.Truth.OutOfStep = true }
func live(p *Period)         { p.Truth = nil }

func cutForEquivocation(p *Period) {
	p.Summaries[4].Changes = []spares.Change{{Process: 1, Offence: spares.TwoFaced}}
}

// outage loses the quorum from 20 to 40, as it should go.
func outage(then ...step) []step {
	return append([]step{
		{20, 40, threeCrashed}, {20, 24, unvoted(controller.Holding, 1)}, {24, 40, unvoted(controller.Safe, 1)}, {40, 41, voted(controller.Auto, 1)},
	}, then...)
}

// blindness loses the readings from 20 to 40, as it should go.
func blindness(then ...step) []step {
	return append([]step{
		{20, 40, blind}, {23, 27, voted(controller.Holding, 6.5)}, {27, 40, voted(controller.Safe, 1)}, {40, 41, voted(controller.Auto, 1)},
	}, then...)
}

func TestWhatThePromisesAllowIsNoBreach(t *testing.T) {
	for name, steps := range map[string][]step{
		"two disagreements by a liar":     {{20, 99, equivocating}, {30, 32, disagreeing}},
		"eight by silence, and then more": {{20, 999, omitting}, {30, 38, disagreeing}, {300, 305, disagreeing}},
		"liars that a vacancy lets back in": {
			{10, 11, func(p *Period) { p.Faulty = 0b100 }}, {11, 99, func(p *Period) { p.Active &^= 0b100 }},
			{30, 99, func(p *Period) { p.Faulty = 0b11 }}, {30, 99, disagreeing},
		},
		"a late frame on a real machine": {{30, 31, disagreeing}, {30, 31, apart}, {0, 2000, live}},
		"the longest probation":          {{20, 20 + ReturnLimitPeriods, spareOut}},
		"a lone suspicion":               {{20, 21, func(p *Period) { p.Faulty = 0b10 }}, {50, 99, equivocating}, {51, 52, cutForEquivocation}},
		"a relayer and a lone suspicion": {
			{20, 21, func(p *Period) { p.Faulty = 0b100 }}, {20, 99, func(p *Period) { p.Truth.Halted = 0b100 }},
			{50, 99, func(p *Period) { p.Faulty = 0b11 }}, {50, 99, disagreeing},
		},
		"a jump of the group's time": {{30, 31, outOfStep}, {30, 32, disagreeing}},
		"an outage":                  outage(),
		"no readings":                blindness(),
		"three liars":                {{20, 40, func(p *Period) { p.Faulty = 0b111 }}, {20, 40, voted(controller.Holding, 50)}},
		"a stalled voter":            {{20, 40, func(p *Period) { p.Stalled, p.Decisions = true, nil }}, {0, 2000, live}},
	} {
		if j := watch(t, 2000, steps...); j.Broken() || j.Undecided() {
			t.Errorf("%s: undecided %v, %+v", name, j.Undecided(), j.Report())
		}
	}
}

func TestEachJudgementCanFail(t *testing.T) {
	for _, c := range []struct {
		promise status.Promise
		want    string
		steps   []step
	}{
		{status.Masking, "20: no command", []step{{20, 21, unvoted(controller.Holding, 1)}}},
		{status.FiniteDisagreement, "34: there are more disagreements", []step{{30, 40, outOfStep}, {30, 40, disagreeing}}},
		{status.FiniteDisagreement, "30: there are more disagreements than the 0", []step{{30, 31, disagreeing}}},
		{status.FiniteDisagreement, "900: there are more disagreements than the 2", []step{{20, 999, equivocating}, {30, 32, disagreeing}, {900, 901, disagreeing}}},
		{status.FiniteDisagreement, "38: there are more disagreements than the 8", []step{{20, 99, omitting}, {30, 99, disagreeing}}},
		{status.FiniteDisagreement, "38: there are more disagreements than the 8", []step{{30, 99, disagreeing}, {0, 2000, live}}},
		{status.FiniteDisagreement, "52: there are more disagreements than the 2", []step{{20, 21, func(p *Period) { p.Faulty = 0b110 }}, {50, 99, equivocating}, {50, 99, disagreeing}}},
		{status.Stabilization, "10: the healthy replicas have differed", []step{{0, 99, apart}}},
		{status.Stabilization, "29: the healthy replicas still differ", []step{{20, 21, func(p *Period) { p.Corrupted = true }}, {20, 99, apart}}},
		{status.Stabilization, "51: the healthy replicas", outage(step{20, 99, apart})},
		{status.Stabilization, "50: the healthy replicas no longer", []step{{50, 51, apart}}},
		{status.Stabilization, "1630: g-s1 is healthy and still off", []step{{20, 2000, spareOut}}},
		{status.Stabilization, "1630: a is healthy and still off", []step{{20, 2000, func(p *Period) { p.Active &^= 1 }}, {0, 2000, live}}},
		{status.Stabilization, "51: b is healthy and was cut", []step{{50, 99, equivocating}, {51, 52, cutForEquivocation}}},
		{status.Stabilization, "52: b is healthy and was cut", []step{{20, 21, func(p *Period) { p.Faulty = 0b10 }}, {50, 99, equivocating}, {51, 53, cutForEquivocation}}},
		{status.FailSafe, "23:  went to its safe value before", outage(step{23, 24, unvoted(controller.Safe, 1)})},
		{status.FailSafe, "24:  is not at its safe value", outage(step{24, 25, unvoted(controller.Holding, 1)})},
		{status.FailSafe, "24:  is not at its safe value", outage(step{20, 40, func(p *Period) { p.Decisions = nil }})},
		{status.FailSafe, "30:  is given 0 instead", outage(step{30, 31, unvoted(controller.Safe, 0)})},
		{status.FailSafe, "30:  is under control without a quorum", outage(step{30, 31, voted(controller.Auto, 1)})},
		{status.FailSafe, "40:  resumed with a bump from 1 to 9", outage(step{40, 41, voted(controller.Auto, 9)})},
		{status.FailSafe, "51:  is not under control", outage(step{40, 99, voted(controller.Safe, 1)})},
		{status.FailSafe, "50:  is not under control", blindness(step{40, 99, voted(controller.Safe, 1)})},
		{status.FailSafe, "24:  moved from 6.5 to 7", blindness(step{24, 25, voted(controller.Holding, 7)})},
		{status.FailSafe, "26:  is under control without a fresh reading", []step{{20, 40, blind}}},
	} {
		if r := watch(t, 2000, c.steps...).Report(); r.FirstBroken != c.promise || !strings.HasPrefix(r.Broken[0], "period "+c.want) {
			t.Errorf("want %s broken in period %s, got %q: %q", c.promise, c.want, r.FirstBroken, r.Broken)
		}
	}
}

func TestAVerdictIsOpenUntilEachPromiseHasFallenDue(t *testing.T) {
	for name, steps := range map[string][]step{
		"probation":  {{20, 99, spareOut}},
		"corruption": {{40, 41, func(p *Period) { p.Corrupted = true }}},
		"outage":     outage(),
		"resuming":   blindness(step{40, 99, voted(controller.Safe, 1)}),
	} {
		if !watch(t, 45, steps...).Undecided() {
			t.Errorf("%s: the verdict is not open", name)
		}
	}
}
