package judge

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func TestWhatThePromisesAllowNeedsNoExcuse(t *testing.T) {
	for name, steps := range map[string][]step{
		"two disagreements by a liar":     {{20, 33, has(fault.Equivocate, a)}, {30, 32, disagreeing}},
		"eight by silence, and then more": {{20, 999, has(fault.Omit, a)}, {30, 38, disagreeing}, {300, 305, disagreeing}},
		"a late frame on a real machine":  {{30, 31, disagreeing}, {30, 31, apart}, {0, 2000, live}},
		"the longest probation":           {{19, 20, forged}, {20, 20 + 610, out(gSpare)}},
		"an outage":                       outage(),
		"no readings":                     blindness(),
		"a proportional term that acts":   blindness(step{40, 2000, reads(17)}, step{40, 2000, voted(controller.Auto, 12.5)}),
		"a restart":                       restart(),
		"a checkpoint that lags":          restart(step{32, 2000, integral(6.45)}, step{32, 33, voted(controller.Auto, 5)}, step{33, 2000, voted(controller.Auto, 6.45)}),
		"a restart without disks":         restart(step{0, 2000, diskless}, step{31, 32, voted(controller.Safe, 1)}, step{32, 2000, integral(0)}, step{32, 2000, voted(controller.Auto, 0)}),
		"liars in turn":                   inTurn(),
		"a slow sensor":                   {{30, 33, unreported}},
		"a voter that is down": {{30, 50, func(p *Period) {
			p.Lasting, p.Decisions = fault.Schedule{{Kind: fault.Crash, Target: fault.Target{Voter: true, Sensor: -1}}}, nil
		}}},
	} {
		if j := watch(t, 2000, steps...); j.Broken() || j.Undecided() || len(j.Report().Excuses) > 0 {
			t.Errorf("%s: undecided %v, %+v", name, j.Undecided(), j.Report())
		}
	}
}

func TestEachExcuseIsCounted(t *testing.T) {
	for _, c := range []struct {
		excuse string
		count  int64
		steps  []step
	}{
		{excuseEarlierFault, 1, []step{{20, 21, has(fault.Omit, b)}, {26, 27, cutForEquivocation}}},
		{excuseEarlierFault, 1, []step{{20, 21, has(fault.Omit, b)}, {200, 209, has(fault.Equivocate, a)}, {201, 202, cutForEquivocation}}},
		{excuseEarlierFault, 20, []step{{20, 21, has(fault.Lie, c)}, {21, 70, out(c)}, {40, 70, has(fault.Omit, a|b)}, {40, 60, disagreeing}}},
		{excuseClockStep, 2, []step{{30, 31, outOfStep}, {30, 32, disagreeing}}},
		{excuseOutvoted, 1, []step{{20, 40, has(fault.Miscommand, a|b|c)}, {30, 31, voted(controller.Holding, 6.5)}, {31, 32, voted(controller.Safe, 1)}}},
		{excuseStall, 3, []step{{20, 23, func(p *Period) { p.Stalled, p.Decisions = true, nil }}, {0, 2000, live}}},
	} {
		if r := watch(t, 2000, c.steps...).Report(); len(r.Broken) > 0 || !maps.Equal(r.Excuses, map[string]int64{c.excuse: c.count}) {
			t.Errorf("want %s %d times, got %v and %q", c.excuse, c.count, r.Excuses, r.Broken)
		}
	}
}

func TestEachJudgementCanFail(t *testing.T) {
	omitting := has(fault.Omit, a)
	for _, c := range []struct {
		promise status.Promise
		want    string
		steps   []step
	}{
		{status.Masking, "20: no command", []step{{20, 21, unvoted(controller.Holding)}}},
		{status.Masking, "20: no command", []step{{20, 21, struck(fault.Corrupt, a|b)}, {20, 21, unvoted(controller.Holding)}}},
		{status.Masking, "40: no command", []step{{20, 99, has(fault.Omit, eSpare|fSpare|gSpare)}, {40, 41, unvoted(controller.Holding)}}},
		{status.Masking, "90: e holds a slot", inTurn(step{90, 2000, func(p *Period) { p.Active, p.Truth.Agreed.Standings[4].Out = p.Active&^eSpare|e, 0 }})},
		{status.Masking, "20: e-s1 holds a slot", []step{{20, 21, out(e)}}},
		{status.Masking, "20: d carries on from a state", []step{{20, 21, func(p *Period) { p.Truth.Repaired = []State{{witness, state(7)}} }}}},
		{status.Masking, "20: sensor oven/t1 is taken to read 21", []step{{20, 21, func(p *Period) { *p.Truth.Agreed.Loops[0].Sensors[0].Value = 21 }}}},
		{status.Masking, "23: sensor oven/t1 is taken to read 20", []step{{20, 99, func(p *Period) { p.Truth.Reports[0].Value = 21 }}}},
		{status.Masking, "20: sensor oven/t1 has a reading dated to period 13", []step{{20, 21, func(p *Period) { p.Truth.Agreed.State[0].Sensors[0].Plausible.Period = -7 }}}},
		{status.Masking, "28: sensor oven/t1 counts as fresh", []step{{20, 40, dead}}},
		{status.Masking, "20: sensor oven/t1 counts as silent", []step{{20, 21, silent}}},
		{status.FiniteDisagreement, "35: a has offended", []step{{20, 99, has(fault.Lie, a)}}},
		{status.FiniteDisagreement, "28: a has offended", []step{{20, 99, has(fault.Crash, a)}}},
		{status.FiniteDisagreement, "50: a has offended", []step{{20, 99, has(fault.Split, a)}}},
		{status.FiniteDisagreement, "34: there are more disagreements", []step{{30, 40, outOfStep}, {30, 40, disagreeing}}},
		{status.FiniteDisagreement, "30: there are more disagreements than the 0", []step{{30, 31, disagreeing}}},
		{status.FiniteDisagreement, "900: there are more disagreements than the 2", []step{
			{20, 999, has(fault.Equivocate, a)}, {32, 999, out(a)}, {30, 32, disagreeing}, {900, 901, disagreeing},
		}},
		{status.FiniteDisagreement, "38: there are more disagreements than the 8", []step{{20, 99, omitting}, {30, 99, disagreeing}}},
		{status.FiniteDisagreement, "38: there are more disagreements than the 8", []step{{30, 99, disagreeing}, {0, 2000, live}}},
		{status.Stabilization, "10: the healthy replicas", []step{{0, 99, apart}}},
		{status.Stabilization, "29: the healthy replicas still differ", []step{{20, 21, forged}, {20, 99, apart}}},
		{status.Stabilization, "30: oven is not under control", []step{{20, 21, forged}, {20, 99, voted(controller.Safe, 1)}}},
		{status.Stabilization, "51: the healthy replicas", outage(step{20, 99, apart})},
		{status.Stabilization, "50: the healthy replicas no longer", []step{{50, 51, apart}}},
		{status.Stabilization, "630: g-s1 is healthy and still off", []step{{20, 2000, out(gSpare)}}},
		{status.Stabilization, "99: a must be in good standing", []step{{20, 30, has(fault.Lie, a)}, {26, 2000, out(a)}}},
		{status.Stabilization, "51: b is healthy and was cut", []step{{50, 59, has(fault.Equivocate, a)}, {51, 52, cutForEquivocation}}},
		{status.Stabilization, "52: b is healthy and was cut", []step{{20, 21, has(fault.Omit, b)}, {50, 59, has(fault.Equivocate, a)}, {51, 53, cutForEquivocation}}},
		{status.Stabilization, "251: b is healthy and was cut", []step{{20, 21, has(fault.Omit, b)}, {250, 259, has(fault.Equivocate, a)}, {251, 252, cutForEquivocation}}},
		{status.Continuity, "31: oven went to its safe value", restart(step{31, 32, voted(controller.Safe, 1)})},
		{status.Continuity, "30: oven went to its safe value", restart(step{30, 31, voted(controller.Auto, 6.5)}, step{30, 31, func(p *Period) {
			p.Decisions = append(p.Decisions, controller.Decision{Basis: controller.NoQuorum, Modes: []controller.Mode{controller.Safe}, Outputs: []float64{1}})
		}})},
		{status.Continuity, "32: oven carried on with an integral of 6.3", restart(step{32, 99, integral(6.3)})},
		{status.Continuity, "32: oven carried on with an output of 4", restart(step{32, 33, voted(controller.Auto, 4)})},
		{status.Continuity, "23: oven went to its safe value before", outage(step{23, 24, unvoted(controller.Safe)})},
		{status.FailSafe, "24: oven is not at its safe value", outage(step{24, 25, unvoted(controller.Holding)})},
		{status.FailSafe, "24: oven is not at its safe value", outage(step{20, 40, func(p *Period) { p.Decisions = nil }})},
		{status.FailSafe, "30: oven is given 0 instead", outage(step{30, 31, func(p *Period) { p.Decisions[0].Outputs[0] = 0 }})},
		{status.FailSafe, "30: oven is under control without a quorum", outage(step{30, 31, voted(controller.Auto, 6.5)})},
		{status.FailSafe, "40: oven carried on with an integral of 1", blindness(step{40, 99, integral(1)}, step{40, 99, voted(controller.Auto, 1)})},
		{status.FailSafe, "40: oven carried on with an output of 6.5", blindness(step{40, 99, reads(17)})},
		{status.Continuity, "51: oven is not under control", outage(step{40, 99, voted(controller.Safe, 1)})},
		{status.FailSafe, "50: oven is not under control", blindness(step{40, 99, voted(controller.Safe, 1)})},
		{status.FailSafe, "26: oven moved from 6.5 to 7", blindness(step{26, 27, voted(controller.Holding, 7)})},
		{status.FailSafe, "28: oven is under control without a fresh reading", []step{{20, 40, dead}, {25, 40, silent}}},
	} {
		if r := watch(t, 2000, c.steps...).Report(); r.FirstBroken != c.promise || !strings.HasPrefix(r.Broken[0], "period "+c.want) {
			t.Errorf("want %s broken in period %s, got %q: %q", c.promise, c.want, r.FirstBroken, r.Broken)
		}
	}
}

func TestTheFaultsAloneSayWhatIsBeyondT(t *testing.T) {
	for name, c := range map[string]struct {
		beyond bool
		steps  []step
	}{
		"liars in turn":                        {false, inTurn()},
		"the same, though none is replaced":    {false, []step{{20, 200, has(fault.Lie, e)}, {50, 200, has(fault.Lie, f)}, {80, 200, has(fault.Lie, g)}}},
		"faulty spares of healthy primaries":   {false, []step{{20, 200, has(fault.Lie, eSpare|fSpare|gSpare)}}},
		"three at once":                        {true, []step{{20, 200, has(fault.Lie, e|f|g)}}},
		"in turn, with faults that may hide":   {true, []step{{20, 200, has(fault.Omit, e)}, {50, 200, has(fault.Omit, f)}, {80, 200, has(fault.Omit, g)}}},
		"in turn, with spares that are faulty": {true, inTurn(step{10, 200, has(fault.Crash, eSpare|fSpare)})},
		"replaced liars after a corruption":    {true, inTurn(step{120, 121, struck(fault.Corrupt, everyone)})},
	} {
		if r := watch(t, 200, c.steps...).Report(); (r.BeyondTolerance > 0) != c.beyond {
			t.Errorf("%s: %d periods are beyond t", name, r.BeyondTolerance)
		}
	}
}

func TestTheReportSaysWhatWasJudged(t *testing.T) {
	r := watch(t, 200, outage(
		step{60, 70, has(fault.Omit, a)}, step{100, 101, forged}, step{100, 103, unvoted(controller.Holding)},
		step{140, 200, diskless}, step{150, 151, struck(fault.Corrupt, everyone)}, step{150, 152, unvoted(controller.Holding)},
	)...).Report()
	if len(r.Broken) > 0 || r.JudgedPeriods != 161 || r.FaultyVotePeriods != 10 || r.Resumptions != 2 || r.JudgedResumptions != 1 ||
		!maps.Equal(r.UnjudgedPeriods, map[string]int64{exemptBeyond: 31, exemptForged: 4, exemptRestart: 3, exemptStart: 1}) ||
		!maps.Equal(r.UnjudgedResumptions, map[string]int64{exemptNoState: 1}) {
		t.Errorf("%q, %+v", r.Broken, r.Coverage)
	}
}

func TestAVerdictIsOpenUntilEachPromiseHasFallenDue(t *testing.T) {
	for name, steps := range map[string][]step{
		"probation":  {{20, 99, out(gSpare)}},
		"corruption": {{40, 41, forged}},
		"outage":     outage(),
		"resuming":   blindness(step{40, 99, voted(controller.Safe, 1)}),
	} {
		if !watch(t, 45, steps...).Undecided() {
			t.Errorf("%s: the verdict is not open", name)
		}
	}
}

func TestAVotersRestartDoesNotLengthenARecoveryThatIsOver(t *testing.T) {
	down := func(p *Period) {
		p.Lasting = fault.Schedule{{Kind: fault.Crash, Target: fault.Target{Voter: true, Sensor: -1}}}
	}
	r := watch(t, 200, step{100, 101, forged}, step{108, 109, down}, step{108, 110, func(p *Period) { p.Decisions = nil }}).Report()
	if len(r.Broken) > 0 || r.RecoveryPeriods != 1 {
		t.Errorf("%+v", r)
	}
}

func TestTheWayBackIsBoundedInPeriodsAndInTime(t *testing.T) {
	for period, want := range map[time.Duration]int64{20 * time.Millisecond: 1610, time.Second: 610, time.Minute: 20, time.Hour: 12} {
		if got := returnLimitPeriods(period); got != want {
			t.Errorf("at %v: %d periods", period, got)
		}
	}
}
