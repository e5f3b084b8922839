package judge

import (
	"fmt"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// play runs 40 flawless periods, in which process 3 is faulty, with changes from period 20 on.
func play(t *testing.T, periods int64, change func(p *Period)) (report status.RunReport, told []string) {
	group, err := controller.NewGroup(controller.Config{
		Period: time.Second, Tolerate: 1, Slots: [][]string{{"a"}, {"b"}, {"c"}, {"d"}},
		Loops: []controller.Loop{{Law: controller.PID{}, Measurement: controller.Measurement{Sensors: make([]controller.Sensor, 1)}, Output: controller.Output{Max: 100, Hold: time.Minute}}},
	})
	if err != nil {
		t.Fatal(err)
	}
	j := New(group, faultmodel.PlanOf("", group.Layout().Tolerate, true), func(period int64, text string) { told = append(told, fmt.Sprint(period, ": ", text)) })
	for number := range int64(40) {
		p := NewPeriod(group, number)
		p.Faulty, p.Active, p.Commands = 0b1000, 0b1111, [][]float64{{5}, {6}, {7}, {99}}
		p.Decisions = []controller.Decision{{Modes: []controller.Mode{controller.Auto}, Outputs: []float64{6.5}}}
		for process := range p.Summaries {
			p.Summaries[process] = &controller.Summary{Agreed: true, Readings: uint64(1 + process/3), State: uint64(1 + process/3)}
		}
		if number >= 20 && number < 20+periods {
			change(p)
		}
		j.Observe(p)
	}
	return j.Report(), told
}

func TestEachFigureCanGoWrong(t *testing.T) {
	corrupted := func(p *Period) {
		if p.Summaries[0].State, p.Decisions = 9, nil; p.Number == 20 {
			forged(p)
		}
	}
	for name, c := range map[string]struct {
		periods int64
		change  func(*Period)
		figure  func(status.RunReport) int64
		want    int64
		broken  bool
	}{
		"nothing": {0, nil, func(r status.RunReport) int64 {
			return r.Disagreements + r.MissedCommands + r.BadCommands + r.WronglyCut
		}, 0, false},
		"disagreement": {2, func(p *Period) { p.Summaries[1].Readings = 9 }, func(r status.RunReport) int64 { return r.Disagreements }, 2, true},
		"missed":       {2, func(p *Period) { p.Decisions[0].Basis = controller.NoQuorum }, func(r status.RunReport) int64 { return r.MissedCommands }, 2, true},
		"bad":          {1, func(p *Period) { p.Decisions[0].Outputs[0] = 7.01 }, func(r status.RunReport) int64 { return r.BadCommands }, 1, true},
		"wrongly cut": {
			1, func(p *Period) { p.Summaries[0].Changes = []spares.Change{{Process: 1}, {Process: 3}} },
			func(r status.RunReport) int64 { return r.WronglyCut }, 1, true,
		},
		"missed beyond t": {
			3, func(p *Period) { p.Faulty, p.Decisions = 0b1100, nil }, func(r status.RunReport) int64 { return r.MissedCommands }, 3, false,
		},
		"missed in a recovery":      {9, corrupted, func(r status.RunReport) int64 { return r.MissedPeriods }, 9, false},
		"recovery":                  {9, corrupted, func(r status.RunReport) int64 { return r.RecoveryPeriods - r.MissedCommands }, 10, false},
		"no recovery hides nothing": {20, corrupted, func(r status.RunReport) int64 { return r.MissedCommands }, 10, true},
	} {
		if r, _ := play(t, c.periods, c.change); c.figure(r) != c.want || (len(r.Broken) > 0) != c.broken {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestARecoveryWithARelapseIsToldOnce(t *testing.T) {
	_, told := play(t, 3, func(p *Period) {
		switch p.Number {
		case 20:
			forged(p)
		case 22:
			p.Summaries[0].State = 9
		}
	})
	if len(told) != 1 || told[0] != "23: the corrupted state is repaired: all healthy replicas hold identical state again after 4 periods" {
		t.Errorf("%q", told)
	}
}
