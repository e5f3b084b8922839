package campaign

import (
	"context"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim"
)

var scenarios = flag.Int64("scenarios", 40, "scenarios in the quick campaign")

func TestQuickCampaign(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes dozens of scenarios to put every promise to the test")
	}
	summary := newSummary(1)
	err := playAll(t.Context(), Options{Seed: 1, Scenarios: *scenarios, Jobs: 2}, sim.Decide, summary.add)
	if err != nil || len(summary.Failures) > 0 {
		t.Fatalf("%v\n%s", err, summary)
	}
	for _, kind := range fault.Names() {
		if summary.FaultsByKind[kind] == 0 {
			t.Errorf("there was no %s fault", kind)
		}
	}
	if 4*summary.FaultyVotePeriods < summary.JudgedPeriods {
		t.Errorf("a faulty process voted in less than a quarter of the judged periods\n%s", summary)
	}
	if summary.Disagreements == 0 || summary.Switchovers == 0 || summary.SafePeriods == 0 || summary.Resumptions == 0 ||
		summary.RecoveryPeriods == 0 || summary.ReturnPeriods < 2*controller.ProbationPeriods {
		t.Errorf("some promise was not put to the test\n%s", summary)
	}
}

// tell returns a generator's plan with just the named stories.
func tell(t *testing.T, g *generator, names ...string) plan {
	var chosen []story
	for _, name := range names {
		chosen = append(chosen, stories[slices.IndexFunc(stories, func(s story) bool { return s.name == name })])
	}
	p, err := g.tellAll(chosen...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// wantMasked plays a plan, and holds it to more than the promises: no excuse may be needed.
func wantMasked(t *testing.T, p plan) status.RunReport {
	scenario, err := p.parse()
	if err != nil {
		t.Fatal(err)
	}
	result, err := sim.Run(t.Context(), scenario, scenario.Seed)
	r := result.Report
	if err != nil || r.MissedCommands != 0 || r.BadCommands != 0 || r.WronglyCut != 0 || r.BeyondTolerance != 0 || len(r.Broken) != 0 {
		t.Fatalf("the faults were not masked: %v\n%s%s", err, p.text(), r)
	}
	return r
}

func load(t *testing.T, path string) *config.Scenario {
	t.Helper()
	scenario, err := config.LoadScenario(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return scenario
}

// eachGroup runs a subtest for n = 4, 7 and 10 in each of three variants.
func eachGroup(t *testing.T, test func(t *testing.T, g *generator, variant int)) {
	for i := range 9 {
		g := newGenerator(uint64(i))
		g.group, g.period, g.skew = group{replicas: 4 + i/3*3, tolerate: 1 + i/3}, 100*time.Millisecond, 0
		t.Run(fmt.Sprintf("n=%d/%d", g.replicas, i%3), func(t *testing.T) {
			t.Parallel()
			test(t, g, i%3)
		})
	}
}

func TestUpToTFaultySlotsLeaveControlAsGood(t *testing.T) {
	if testing.Short() {
		t.Skip("it plays groups of up to ten replicas and their spares, twice each")
	}
	eachGroup(t, func(t *testing.T, g *generator, variant int) {
		g.plant, g.spares = []string{"tank", "cstr", "heater"}[variant], variant%2
		g.reportEvery = 0 // the gains are for prompt sensors, and with slow ones a loop may swing without any fault
		p := tell(t, g, "up to t for good").endingAt(300)
		r := wantMasked(t, p)
		if ratio := r.IAE / *r.IAEFaultFree; !(math.Abs(ratio-1) <= 0.05) {
			t.Errorf("iae is %.3f times that without faults\n%s", ratio, p.text())
		}
	})
}

func TestRelapsesReachTheLongestProbation(t *testing.T) {
	g := newGenerator(2)
	g.group, g.devices, g.period, g.skew = group{replicas: 4, tolerate: 1}, devices{}, 100*time.Millisecond, 0
	o, err := playPlan(t.Context(), sim.Decide, tell(t, g, "relapses"))
	if err != nil || len(o.report.Broken) > 0 || o.report.ReturnPeriods < controller.LongestProbationPeriods-10 {
		t.Errorf("%v\n%s%s", err, o.plan.text(), o.report)
	}
}

func TestEverySeedGivesAScenarioOfItsOwn(t *testing.T) {
	told, lacking := map[string]bool{}, map[string]int{}
	for seed := range uint64(500) {
		p, err := generate(seed, false)
		if err == nil {
			_, err = p.parse()
		}
		if again, _ := generate(seed, false); err != nil || again.text() != p.text() {
			t.Fatalf("%v\n%s", err, p.text())
		}
		for _, name := range p.stories {
			told[name] = true
		}
		for what, has := range map[string]bool{
			"t > 1 with spares under the default model": p.model == "" && p.tolerate > 1 && p.spares > 0,
			"one sensor": p.sensors == 1, "two sensors": p.sensors == 2, "slow sensors": p.reportEvery > 0, "no disks": p.noDisks,
			"a long period": p.period > time.Second,
		} {
			if !has {
				lacking[what]++
			}
		}
	}
	for what, count := range lacking {
		if count > 470 {
			t.Errorf("only %d scenarios of 500 have %s", 500-count, what)
		}
	}
	if len(told) != len(stories) {
		t.Errorf("told only %v", told)
	}
}

// stuckLaw is a PID with a bug: once it has lost control, it never takes it again.
type stuckLaw struct{ controller.PID }

func (l stuckLaw) Step(state []float64, in controller.Input) float64 {
	if in.Start == controller.Resumed || in.Start == controller.Restored {
		return math.NaN()
	}
	return l.PID.Step(state, in)
}

func withStuckLaw(ctx context.Context, scenario *config.Scenario, seed uint64) (status.RunReport, error) {
	scenario.Group.Loops[0].Law = stuckLaw{}
	return sim.Decide(ctx, scenario, seed)
}

// seedWhere returns the first seed whose plan is wanted.
func seedWhere(t *testing.T, wanted func(plan) bool) uint64 {
	for seed := range uint64(100000) {
		if p, err := generate(seed, false); err == nil && wanted(p) {
			return seed
		}
	}
	t.Fatal("no seed gives such a plan")
	return 0
}

func TestARealFailureIsShrunkAndSavedBesideAnEarlierFile(t *testing.T) {
	t.Parallel()
	seed := seedWhere(t, func(p plan) bool {
		return p.model == "" && !p.kernel && p.replicas == 4 && p.spares > 0 && p.sensors > 0 && p.reportEvery == 0 && !p.noDisks &&
			p.stories[0] == "no quorum" && p.faults[0].at > 20
	})
	options := Options{Seed: seed, Scenarios: 1, Jobs: 1, Folder: t.TempDir()}
	earlier, err := writeNew(options.Folder, seed, "earlier")
	if err != nil {
		t.Fatal(err)
	}
	summary, err := run(t.Context(), options, withStuckLaw)
	if err != nil || len(summary.Failures) != 1 || !strings.Contains(summary.Failures[0].Breach, "is not under control") {
		t.Fatalf("%v\n%s", err, summary)
	}
	if text, _ := os.ReadFile(earlier); string(text) != "earlier" {
		t.Error("the earlier file was overwritten")
	}
	small := load(t, summary.Failures[0].File)
	if len(small.Faults) > 2 || len(small.IDs()) != 4 || small.Skew != 0 || len(small.Sensors())%3 != 0 || small.Periods > 40 {
		text, _ := os.ReadFile(summary.Failures[0].File)
		t.Errorf("it is not small:\n%s", text)
	}
	for law, want := range map[controller.Law][]string{stuckLaw{}: {summary.Failures[0].Breach}, controller.PID{}: {}} {
		small.Group.Loops[0].Law = law
		result, err := sim.Run(t.Context(), small, small.Seed)
		if broken := result.Report.Broken; err != nil || !slices.Equal(broken[:min(len(broken), 1)], want) {
			t.Errorf("with %T, the file gives %q, %v", law, broken, err)
		}
	}
}

func TestALongScenarioIsFirstCutDownToItsEnd(t *testing.T) {
	p := plan{periods: 1000, faults: []entry{
		{at: 10, until: 50, kind: fault.Lie}, {at: 100, until: 950, kind: fault.Slander}, {at: 500, kind: fault.Forge}, {at: 900, until: 920, kind: fault.Crash},
	}}
	want := []entry{{at: 30, until: 80, kind: fault.Slander}, {at: 30, until: 50, kind: fault.Crash}}
	if got := laterStarts(p)[0]; got.periods != 130 || !slices.Equal(got.faults, want) {
		t.Errorf("%d periods with %v", got.periods, got.faults)
	}
}

// onPaper judges without playing: a crash breaks one promise, and else a lie another.
func onPaper(_ context.Context, scenario *config.Scenario, _ uint64) (status.RunReport, error) {
	report := status.RunReport{Periods: scenario.Periods}
	if scenario.Faults.Processes(fault.Lie) != 0 {
		report.FirstBroken, report.Broken = status.Masking, []string{"a lie"}
	}
	if scenario.Faults.Processes(fault.Crash) != 0 {
		report.FirstBroken, report.Broken = status.FailSafe, []string{"a crash"}
	}
	return report, nil
}

func TestTheJobsChangeNothingAndShrinkingKeepsThePromise(t *testing.T) {
	var summaries []Summary
	for _, jobs := range []int{1, 7} {
		summary, err := run(t.Context(), Options{Seed: 5, Scenarios: 40, Jobs: jobs, Folder: t.TempDir()}, onPaper)
		if err != nil {
			t.Fatal(err)
		}
		saved := 0
		for i, f := range summary.Failures {
			if f.File == "" {
				continue
			}
			saved++
			want := map[status.Promise]fault.Kind{status.Masking: fault.Lie, status.FailSafe: fault.Crash}[f.Promise]
			if faults := load(t, f.File).Faults; len(faults) != 1 || faults[0].Kind != want {
				t.Errorf("%s was shrunk to %v", f.Promise, faults)
			}
			text, _ := os.ReadFile(f.File)
			summary.Failures[i].File = string(text)
		}
		if summaries = append(summaries, summary); saved != 2*savedPerPromise {
			t.Errorf("%d files were saved", saved)
		}
	}
	if !reflect.DeepEqual(summaries[0], summaries[1]) {
		t.Errorf("%s\n%s", summaries[0], summaries[1])
	}
}

func TestAPanicIsAFailureAndAnInterruptionSavesIt(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	options := Options{Scenarios: 1000, Jobs: 1, Folder: t.TempDir(), Progress: func(Progress) { interrupt() }}
	summary, err := run(ctx, options, func(context.Context, *config.Scenario, uint64) (status.RunReport, error) { panic("a bug") })
	if err != nil || !summary.Interrupted || summary.Scenarios != 1 || !strings.Contains(summary.String(), "panic: a bug") {
		t.Fatalf("%v\n%s", err, summary)
	}
	if len(load(t, summary.Failures[0].File).Faults) == 0 {
		t.Error("the faults were not saved")
	}
}

// Each of these scenarios once broke a promise.
func TestSamplesKeepThePromises(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.yaml")
	if len(paths) == 0 {
		t.Fatal("there are no samples")
	}
	for _, path := range paths {
		scenario := load(t, path)
		if report, err := sim.Decide(t.Context(), scenario, scenario.Seed); err != nil || len(report.Broken) > 0 {
			t.Errorf("%s: %q, %v", path, report.Broken, err)
		}
	}
}
