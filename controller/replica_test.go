package controller

import (
	"crypto/ed25519"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

func TestWithoutTiAndTdTheOutputIsExactlyProportional(t *testing.T) {
	b := newBench(t, oven(append(gains(4, 0, 0), Gain{"bias", 1.5})))
	for reading, want := range map[float64]float64{50: 41.5, 59.75: 2.5, 70: 0, -100: 100} {
		b.readings[0] = reading
		near(t, "the output", b.run(1), want, 0)
	}
}

func TestASpareTakesOverWithoutABump(t *testing.T) {
	b, calm := newBench(t, oven(gains(2, 10, 1))), newBench(t, oven(gains(2, 10, 1)))
	for period := range 60 {
		if period == 30 {
			b.stop(0)
		}
		near(t, "the output", b.run(1), calm.run(1), 0)
	}
	if active := b.replicas[2].View(b.period).Active; active != 0b11110 {
		t.Errorf("active: %b", active)
	}
}

func TestRestartedReplicasTakeTheIntegralAndReadingsFromTheirPeers(t *testing.T) {
	slow := oven(gains(2, 10, 0))
	slow.Measurement.Sensors[0].Checks.StaleAfter = 1000 * step
	b, calm := newBench(t, slow), newBench(t, slow)
	b.run(30)
	calm.run(30)
	clear(b.readings)
	for _, processes := range [][]int{{0}, {1}, {2}, {3}, {4}, {0, 1, 2}} {
		b.restart(processes...)
		for range 3 {
			near(t, "the output", b.run(1), calm.run(1), 0)
		}
	}
}

func TestWithoutReadingsALoopHoldsGoesSafeAndResumesWithItsIntegral(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 0)))
	b.run(20)
	clear(b.readings)
	last := b.run(2)
	for range 4 {
		if output := b.run(1); b.mode() != Holding || output != last {
			t.Fatalf("%v at %v, want to hold %v", b.mode(), output, last)
		}
	}
	if output := b.run(1); b.mode() != Safe || output != 0 {
		t.Fatalf("%v at %v, by stale_after plus hold", b.mode(), output)
	}
	b.run(500)
	b.readings[0] = 30
	integral := last - 2*10
	near(t, "the first output", b.run(1), 2*30+integral+0.6, 1e-9)
}

func TestWithoutAQuorumTheVoterHoldsGoesSafeAndControlResumes(t *testing.T) {
	b := newBench(t, oven(gains(4, 0, 0)))
	b.run(30)
	b.stop(2, 3)
	if b.run(4); b.decision.Commands(0) || b.mode() != Holding {
		t.Fatalf("while holding: %+v", b.decision)
	}
	if output := b.run(1); !b.decision.Commands(0) || b.mode() != Safe || output != 0 {
		t.Fatalf("after the hold: %+v", b.decision)
	}
	b.run(100)
	b.restart(2, 3)
	near(t, "the output", b.run(1), 40, 0)
}

func TestTheReplicasHoldAndTheVotersDoNotAddUp(t *testing.T) {
	b := newBench(t, oven(gains(4, 0, 0)))
	b.run(30)
	clear(b.readings)
	b.run(5)
	b.stop(2, 3)
	if b.run(2); b.mode() != Safe {
		t.Errorf("still %v", b.mode())
	}
}

func TestANaNInEveryIntegralIsRepaired(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 1)))
	b.run(10)
	for _, r := range b.replicas {
		for word := range pidStateSize {
			r.loops.words[loopWords+word] = math.NaN()
		}
		r.seal.Set()
	}
	near(t, "the output", b.run(30), 26, 0.5)
}

func TestOnlyTheAgreementOnStateUndoesACorruptIntegral(t *testing.T) {
	for _, agreeing := range []bool{true, false} {
		b := newBench(t, oven(gains(2, 10, 0)))
		b.run(10)
		b.forge(2, 33)
		b.drops = func(m Message, _ int) bool { return !agreeing && m.Kind >= wire.KindState }
		if b.run(20); (b.commands[2] == b.commands[3]) != agreeing {
			t.Errorf("agreeing: %v, but the commands are %q and %q", agreeing, b.commands[2], b.commands[3])
		}
	}
}

func TestHalvesThatWerePartitionedMergeAgain(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 0)))
	b.run(30)
	b.drops = func(m Message, to int) bool { return (m.From < 2) != (to < 2) }
	b.run(200)
	b.drops = nil
	if b.run(3); !b.identical() {
		t.Error("the states still differ")
	}
	if b.run(ProbationPeriods); b.replicas[0].View(b.period).Active.Len() != 4 {
		t.Error("the slot is still vacant")
	}
}

func TestALateReplicaAccusesNobody(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 0)))
	b.run(30)
	b.period++
	b.replicas[4].Advance(b.group.StartOf(b.period).Add(step / 2))
	b.period--
	b.drops = func(m Message, to int) bool { return to == 4 && m.From == 2 }
	b.run(1)
	b.drops = nil
	if b.run(1); b.summaries[0].Accusations[3] != (spares.Accusations{}) {
		t.Errorf("it accused %v", b.summaries[0].Accusations[3])
	}
}

func TestMessagesThatMakeNoSenseAreCountedAndDropped(t *testing.T) {
	b, random := newBench(t, oven(gains(4, 0, 0))), rand.New(rand.NewPCG(1, 0))
	b.run(3)
	r, now := b.replicas[0], b.group.StartOf(b.period)
	for m, want := range map[Message]error{
		{From: 2, Period: b.period + 2}: ErrOutOfTime, {From: 2, Period: b.period}: ErrUnexpected,
		{From: 2, Period: b.period, Body: r.rounds.Mail().Bodies[0][2]}: ErrRepeated,
		{From: 9, Period: b.period}:                                     ErrUnexpected, {From: 2, Period: b.period, Kind: 9}: ErrUnexpected,
	} {
		if err := r.Receive(now, m); !errors.Is(err, want) {
			t.Errorf("%+v: %v", m, err)
		}
	}
	b.stop(4)
	for range 300 {
		for kind := range Kind(len(b.group.schedule.Deadlines)) {
			junk := make([]byte, random.IntN(30))
			for i := range junk {
				junk[i] = byte(random.IntN(6))
			}
			for _, r := range b.replicas[:4] {
				_ = r.Receive(b.group.StartOf(b.period), Message{Kind: kind, From: 4, Period: b.period + 1, Body: string(junk)})
			}
		}
		if output := b.run(1); output != 40 || !b.identical() {
			t.Fatalf("the output is %v", output)
		}
	}
}

func TestAnOverrideThatReachesOneReplicaIsAppliedByAllInTheSamePeriod(t *testing.T) {
	b := newBench(t, oven(gains(4, 0, 0)))
	b.run(5)
	b.override("oven", overrides.Loop{Setpoint: &overrides.Override{Value: 70, Configured: 60}}, 3)
	for _, want := range []float64{40, 80} {
		if output := b.run(1); output != want || len(slices.Compact(b.commands)) != 1 {
			t.Fatalf("the output is %v, want %v, from %q", output, want, b.commands)
		}
	}
}

func TestOnlyTheOperatorsLatestRecordCounts(t *testing.T) {
	b := newBench(t, oven(gains(4, 0, 0)))
	b.override("oven", overrides.Loop{Setpoint: &overrides.Override{Value: 55, Configured: 60}})
	earlier := b.offered[0]
	b.override("oven", overrides.Loop{Setpoint: &overrides.Override{Value: 70, Configured: 60}})
	b.run(3)
	stranger := ed25519.NewKeyFromSeed(rootKey[32:])
	forged, _ := overrides.Certify(stranger, 0, stranger).Sign(overrides.Record{Revision: 99})
	for _, offer := range []string{earlier, forged, "nonsense"} {
		b.offered = slices.Repeat([]string{offer}, 5)
		near(t, "the output", b.run(3), 80, 0)
	}
}

func TestAnOverrideOutlastsTheCorruptionOfEveryCopyInMemory(t *testing.T) {
	b := newBench(t, oven(gains(4, 0, 0)))
	b.override("oven", overrides.Loop{Manual: new(12.5)})
	b.run(3)
	for _, r := range b.replicas {
		held := reflect.ValueOf(&r.overrides).Elem().FieldByName("held")
		*(*string)(held.Addr().UnsafePointer()) = r.Orders()[:40] + "9" + r.Orders()[41:]
	}
	near(t, "the very next output", b.run(1), 12.5, 0)
}

func TestAnEditOfTheConfigurationReplacesAnEarlierOverride(t *testing.T) {
	b := newBench(t, oven(gains(4, 0, 0)))
	b.override("oven", overrides.Loop{Setpoint: &overrides.Override{Value: 70, Configured: 45}, Gains: map[string]overrides.Override{"kp": {Value: 2, Configured: 4}}})
	near(t, "the output", b.run(3), 20, 0)
}

func TestAnOperatorsSetpointActsInTheNextPeriodAndAsATrajectorysDoes(t *testing.T) {
	stepping := oven(gains(2, 10, 1))
	stepping.Setpoint = Trajectory{Points: []Point{{Value: 60}, {At: 51 * step, Value: 45}}, Start: time.Unix(0, somePeriod*int64(step))}
	b, byTrajectory := newBench(t, oven(gains(2, 10, 1))), newBench(t, stepping)
	before := b.run(50)
	byTrajectory.run(50)
	b.override("oven", overrides.Loop{Setpoint: &overrides.Override{Value: 45, Configured: 60}})
	near(t, "the first step", b.run(1)-before, -2*15, 0.11)
	if byTrajectory.run(1); b.replicas[2].View(b.period).OrdersPending {
		t.Error("the view says that the record is not in force yet")
	}
	for range 20 {
		near(t, "the output", b.run(1), byTrajectory.run(1), 0)
	}
}

func TestASetpointThatComesWithNewGainsStillActs(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 0)))
	before := b.run(50)
	b.override("oven", overrides.Loop{Setpoint: &overrides.Override{Value: 65, Configured: 60}, Gains: map[string]overrides.Override{"kp": {Value: 4, Configured: 2}}})
	near(t, "the output under the new gain", b.run(1), before, 0)
	near(t, "the next", b.run(1), before+4*5+0.6, 1e-9)
}

func TestNoChangeOfModeOrGainsMakesABump(t *testing.T) {
	b := newBench(t, oven(gains(2, 10, 1)))
	last := b.run(50)
	for i, override := range []overrides.Loop{
		{Gains: map[string]overrides.Override{"kp": {Value: 6, Configured: 2}}},
		{},
	} {
		b.override("oven", override)
		for range 10 {
			output := b.run(1)
			near(t, "the step of change "+string(rune('0'+i)), output-last, 0, 0.61)
			last = output
		}
	}
	b.override("oven", overrides.Loop{Manual: new(80.0)})
	if output := b.run(500); output != 80 || b.mode() != Manual {
		t.Fatalf("%v at %v", b.mode(), output)
	}
	b.override("oven", overrides.Loop{})
	if output := b.run(1); output != 80 || b.mode() != Auto {
		t.Fatalf("back in automatic: %v at %v", b.mode(), output)
	}
}

func TestManualGoesSafeWithoutReadingsUnlessConfigured(t *testing.T) {
	for blind, want := range map[bool]float64{false: 0, true: 80} {
		loop := oven(gains(4, 0, 0))
		loop.ManualWithoutReadings = blind
		b := newBench(t, loop)
		b.override("oven", overrides.Loop{Manual: new(80.0)})
		b.run(5)
		clear(b.readings)
		near(t, "the output", b.run(20), want, 0)
	}
}

func TestAfterARestartOfAllTheOutputCarriesOnAndTheIntegralIsKept(t *testing.T) {
	b := newBench(t, oven(gains(2, 100, 0)))
	last := b.run(1000)
	saved := b.replicas[0].Save(b.period)[0]
	b.stop(0, 1, 2, 3, 4)
	b.run(600)
	b.restart(0, 1, 2, 3, 4)
	for _, r := range b.replicas[:4] {
		r.Restore(0, saved)
	}
	clear(b.readings)
	if b.run(10); b.mode() != Safe {
		t.Fatalf("%v without readings", b.mode())
	}
	b.readings[0] = 40 // it has cooled
	near(t, "the first output", b.run(1), last, 0)
	near(t, "the output once it has eased over", b.run(25), last+20, 0.5)
}
