package sim

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/ops/status"
)

var seeds = flag.Uint64("seeds", 3, "seeds for each case of the property tests; -short runs one")

func parse(t testing.TB, text string) *config.Scenario {
	t.Helper()
	scenario, err := config.ParseScenario("scenario.yaml", files.Text{Content: text}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return scenario
}

// run plays a scenario. If the test fails, it shows how to play it again.
func run(t *testing.T, text string, seed uint64) Result { return runBy(playAlone, t, text, seed) }

func playAlone(ctx context.Context, scenario *config.Scenario, seed uint64) (Result, error) {
	return play(ctx, scenario, seed, false)
}

// runCompared also plays it without faults.
func runCompared(t *testing.T, text string, seed uint64) Result { return runBy(Run, t, text, seed) }

func runBy(player func(context.Context, *config.Scenario, uint64) (Result, error), t *testing.T, text string, seed uint64) Result {
	t.Helper()
	result, err := player(t.Context(), parse(t, text), seed)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("ballast sim --seed %d /dev/stdin <<EOF\n%s\nEOF\n%s%s", seed, text, result.transcript(), result.Report)
		}
	})
	return result
}

func (r Result) transcript() string {
	var b strings.Builder
	for _, line := range r.Timeline {
		fmt.Fprintf(&b, "%d %s\n", line.Period, line.Text)
	}
	return b.String()
}

func wantMasked(t *testing.T, r status.RunReport) {
	t.Helper()
	if r.MissedCommands != 0 || r.BadCommands != 0 || r.WronglyCut != 0 || r.BeyondTolerance != 0 || len(r.Broken) != 0 {
		t.Error("the faults were not masked")
	}
}

func wantSameControl(t *testing.T, r status.RunReport) {
	t.Helper()
	if ratio := r.IAE / *r.IAEFaultFree; !(math.Abs(ratio-1) <= 0.05) {
		t.Errorf("iae is %.3f times that without faults", ratio)
	}
}

// eachSeed runs a subtest for each seed, with a random source of its own.
func eachSeed(t *testing.T, name string, test func(t *testing.T, seed uint64, random *rand.Rand)) {
	var salt uint64
	for _, c := range name {
		salt = salt*31 + uint64(c)
	}
	count := *seeds
	if testing.Short() {
		count = 1
	}
	for seed := range count {
		t.Run(fmt.Sprintf("%s/seed=%d", name, seed), func(t *testing.T) {
			t.Parallel()
			test(t, seed, rand.New(rand.NewPCG(seed, salt)))
		})
	}
}

// sizes returns the given sizes of group or, with -short, only the first.
func sizes(all ...int) []int {
	if testing.Short() {
		return all[:1]
	}
	return all
}

func header(plant string, n, spares, periods int) string {
	return fmt.Sprintf("plant: %s\nreplicas: %d\ntolerate: %d\nspares: %d\nperiods: %d\nfaults:\n", plant, n, (n-1)/3, spares, periods)
}

func entry(at, until int, target, kind string) string {
	if until == 0 || kind == "corrupt" {
		return fmt.Sprintf("  - {at: %d, target: %s, kind: %s}\n", at, target, kind)
	}
	return fmt.Sprintf("  - {at: %d, until: %d, target: %s, kind: %s}\n", at, until, target, kind)
}

var (
	lasting = []string{"crash", "omit", "late", "lie", "equivocate", "split", "babble", "clock"}
	lying   = []string{"lie", "equivocate", "split"}
)

func pick(random *rand.Rand, from []string) string { return from[random.IntN(len(from))] }

func TestEachKindIsMaskedAndCaught(t *testing.T) {
	for _, kind := range lasting {
		eachSeed(t, kind, func(t *testing.T, seed uint64, _ *rand.Rand) {
			report := runCompared(t, header("cstr", 4, 1, 200)+entry(20, 0, "r2", kind), seed).Report
			wantMasked(t, report)
			wantSameControl(t, report)
			if report.Switchovers != 1 || report.Disagreements != 0 {
				t.Error("want one switch-over, and with t=1 no disagreement")
			}
		})
	}
}

// Without spares the colluders serve their probation and try again, many times.
func TestTwoColludersCauseOneToFourDisagreementsHoweverLongTheRun(t *testing.T) {
	if testing.Short() {
		t.Skip("it plays thousands of periods of seven replicas")
	}
	for spares, periods := range []int{2500, 300} {
		eachSeed(t, fmt.Sprintf("spares=%d", spares), func(t *testing.T, seed uint64, random *rand.Rand) {
			text := header("tank", 7, spares, periods)
			for _, slot := range random.Perm(7)[:2] {
				text += entry(20, 0, fmt.Sprintf("r%d", slot+1), "split")
			}
			result := run(t, text, seed)
			wantMasked(t, result.Report)
			if d := result.Report.Disagreements; d < 1 || d > 4 {
				t.Errorf("%d disagreements", d)
			}
			if cuts := strings.Count(result.transcript(), "is cut off"); spares == 0 && cuts < 8 {
				t.Errorf("only %d cuts: the colluders did not come back for more", cuts)
			}
			if spares == 1 && result.Report.Switchovers != 2 {
				t.Error("want both colluders replaced")
			}
		})
	}
}

func TestCorruptionOfEverythingIsRepairedDespiteTLiars(t *testing.T) {
	for _, n := range sizes(4, 7, 10) {
		for spares := range 3 {
			eachSeed(t, fmt.Sprintf("n=%d/spares=%d", n, spares), func(t *testing.T, seed uint64, random *rand.Rand) {
				text := header(pick(random, []string{"tank", "cstr", "heater"}), n, spares, 100)
				for _, slot := range random.Perm(n)[:(n-1)/3] {
					text += entry(10+random.IntN(12), 0, fmt.Sprintf("r%d", slot+1), pick(random, lying))
				}
				for at := 20; at < 100; at += 21 {
					text += entry(at, 0, "all", "corrupt")
				}
				report := run(t, text, seed).Report
				wantMasked(t, report)
				if report.RecoveryPeriods < 1 || report.RecoveryPeriods > 10 {
					t.Errorf("recovery took %d periods", report.RecoveryPeriods)
				}
			})
		}
	}
}

func TestEveryPrimaryMayFailInTurn(t *testing.T) {
	for _, n := range sizes(4, 7) {
		eachSeed(t, fmt.Sprintf("n=%d", n), func(t *testing.T, seed uint64, random *rand.Rand) {
			text := header("heater", n, 1, 60*n+60)
			for turn, slot := range random.Perm(n) {
				text += entry(20+60*turn, 0, fmt.Sprintf("r%d", slot+1), pick(random, append(lying, "crash")))
			}
			report := runCompared(t, text, seed).Report
			wantMasked(t, report)
			wantSameControl(t, report)
			if report.Switchovers != int64(n) {
				t.Errorf("%d switch-overs", report.Switchovers)
			}
		})
	}
}

func TestABadSensorCostsNoReplica(t *testing.T) {
	for _, kind := range []string{"stuck", "drift", "spike", "dead"} {
		eachSeed(t, kind, func(t *testing.T, seed uint64, _ *rand.Rand) {
			result := runCompared(t, header("heater", 4, 1, 400)+entry(10, 0, "sensor:t2", kind), seed)
			wantMasked(t, result.Report)
			wantSameControl(t, result.Report)
			// Lone spikes are what the hysteresis is for.
			if flagged := strings.Contains(result.transcript(), "sensor temperature/t2"); flagged == (kind == "spike") {
				t.Errorf("flagged: %v", flagged)
			}
		})
	}
}

func TestEqualSeedsGiveEqualRuns(t *testing.T) {
	text := header("tank", 7, 1, 60) + entry(5, 0, "r1", "babble") + entry(9, 30, "r2", "equivocate") + entry(40, 0, "all", "corrupt")
	first, again, other := run(t, text, 7).Report, run(t, text, 7).Report, run(t, text, 8).Report
	if first.TraceHash != again.TraceHash || first.IAE != again.IAE || first.TraceHash == other.TraceHash {
		t.Errorf("hashes %s, %s and, with another seed, %s", first.TraceHash, again.TraceHash, other.TraceHash)
	}
	if first.DroppedFrames == 0 {
		t.Error("no babble was counted")
	}
}

// These are the figures for skew in docs/guarantees.md.
func TestClockSkewIsCorrected(t *testing.T) {
	for _, n := range sizes(4, 7, 10) {
		for skew, kinds := range map[string][]string{"15ms": {"equivocate", "late", "split"}, "100ms": {"crash", "lie"}} {
			eachSeed(t, fmt.Sprintf("n=%d/%s", n, skew), func(t *testing.T, seed uint64, random *rand.Rand) {
				text := "skew: " + skew + "\n" + header("heater", n, 0, 120) + entry(90, 0, "all", "corrupt")
				for _, slot := range random.Perm(n)[:(n-1)/3] {
					text += entry(0, 0, fmt.Sprintf("r%d", slot+1), pick(random, kinds))
				}
				wantMasked(t, run(t, text, seed).Report)
			})
		}
	}
}

func TestAClockThatStepsCountsAsOneFault(t *testing.T) {
	for by, replaced := range map[string]int64{"60ms": 0, "-60ms": 0, "1h": 1, "-1h": 1, "-350ms": 1} {
		eachSeed(t, by, func(t *testing.T, seed uint64, _ *rand.Rand) {
			result := run(t, header("heater", 4, 1, 250)+"  - {at: 50, until: 150, target: r2, kind: clock, by: "+by+"}\n", seed)
			wantMasked(t, result.Report)
			if back := strings.Count(result.transcript(), "r2 is back"); result.Report.Switchovers != replaced || int64(back) != replaced {
				t.Errorf("want it replaced and back %d times", replaced)
			}
		})
	}
}

func TestDecideGoesOnUntilARepairedProcessIsBack(t *testing.T) {
	scenario := parse(t, header("heater", 4, 0, 42)+entry(30, 40, "r2", "lie"))
	report, err := Decide(t.Context(), scenario, 1)
	if err != nil || report.ReturnPeriods < 40 || report.Periods < 40+report.ReturnPeriods || report.Periods > 100 {
		t.Fatalf("%+v, %v", report, err)
	}
	scenario.Periods = report.Periods
	if whole, err := Run(t.Context(), scenario, 1); err != nil || whole.Report.TraceHash != report.TraceHash {
		t.Errorf("Run played something else: %+v, %v", whole.Report, err)
	}
}

func TestACrashMayComeAfterAnEarlyClockHasEndedThePeriod(t *testing.T) {
	text := "skew: 100ms\n" + header("heater", 4, 0, 60) + entry(5, 0, "sensor:t1", "dead") + entry(40, 0, "r1", "crash")
	eachSeed(t, "recorded", func(t *testing.T, seed uint64, _ *rand.Rand) { wantMasked(t, runBy(Record, t, text, seed).Report) })
}

func BenchmarkPeriod(b *testing.B) {
	for _, n := range []int{4, 7, 10} {
		b.Run(fmt.Sprintf("n=%d", n), func(b *testing.B) {
			w, err := newWorld(parse(b, fmt.Sprintf("plant: tank\nreplicas: %d", n)), 1)
			if err != nil {
				b.Fatal(err)
			}
			b.ReportAllocs()
			for b.Loop() {
				w.runPeriod()
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "periods/s")
		})
	}
}

func TestWithoutAQuorumTheLoopGoesSafeAndResumesByItself(t *testing.T) {
	eachSeed(t, "crash", func(t *testing.T, seed uint64, _ *rand.Rand) {
		result := run(t, header("heater", 4, 0, 300)+entry(50, 150, "r1", "crash")+entry(50, 150, "r3", "crash"), seed)
		_, afterwards, wentSafe := strings.Cut(result.transcript(), "is at its safe value")
		if r := result.Report; !wentSafe || r.SafePeriods < 70 || r.SafePeriods > 90 || r.BadCommands != 0 || len(r.Broken) != 0 {
			t.Error("want the safe value after the hold, and no bad command")
		}
		if !strings.Contains(afterwards, "is under automatic control") {
			t.Error("control did not resume")
		}
	})
}

// Cutting both off would cost the quorum, and the two healthy replicas are enough for a vote.
func TestTwoLiarsThatDoNotColludeCostNoCommandInAGroupOfFour(t *testing.T) {
	eachSeed(t, "lie", func(t *testing.T, seed uint64, _ *rand.Rand) {
		r := run(t, header("heater", 4, 0, 300)+entry(50, 150, "r1", "lie")+entry(50, 150, "r3", "lie"), seed).Report
		if r.SafePeriods != 0 || r.MissedCommands != 0 || r.BadCommands != 0 || len(r.Broken) != 0 {
			t.Error("control did not carry on")
		}
	})
}

func TestEachPlantFollowsItsTrajectoryAlsoAfterACorruption(t *testing.T) {
	for plant, tolerance := range map[string]float64{"tank": 0.3, "tank-nmp": 0.5, "cstr": 0.5, "heater": 0.5} {
		eachSeed(t, plant, func(t *testing.T, seed uint64, _ *rand.Rand) {
			w, err := newWorld(parse(t, header("{disturbance: 0, model: "+plant+"}", 4, 0, 5000)+entry(100, 0, "all", "corrupt")), seed)
			if err != nil {
				t.Fatal(err)
			}
			// Every trajectory has been level for a while by then.
			for end := map[string]int64{"tank": 1060, "tank-nmp": 1400, "cstr": 680, "heater": 1100}[plant]; w.period < end; {
				w.runPeriod()
			}
			if off := w.controlError() / w.step.Seconds() / w.scenario.Plant.Options.TimeScale; !(off < tolerance) {
				t.Errorf("it is %.2f from its setpoint", off)
			}
		})
	}
}
