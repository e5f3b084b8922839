package pipeline

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"
)

// thesis is the pipeline of figure 5.13.
var thesis = Pipeline{Stages: 5, Interval: 2, Service: 1, Transit: 2, Up: 1000, Down: 50}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.8g, want %.8g ± %.2g", what, got, want, tolerance)
	}
}

func TestFiveStagesWithoutRepairAreFullyOperativeAsInSection551(t *testing.T) {
	a := thesis.analyse(NoRepair)
	near(t, "m/N", a.FullyOperative, 0.654, 0.001)
	near(t, "the excess of equation 5.5.4", a.Relative-1, 0.0644, 0.0001)
}

func TestRepairGivesTheSharesOfSection552(t *testing.T) {
	for down, want := range map[float64]string{10: "85.3", 50: "92.0", 100: "98.7"} {
		p := thesis
		p.Down = down
		if got := fmt.Sprintf("%.1f", 100*p.analyse(Repair).Relative); got != want {
			t.Errorf("a down-time of %g gives %s%%, want %s%%", down, got, want)
		}
	}
}

// The oracle is equations 5.4.9 to 5.4.11, as printed.
func TestHoldingTimesSolveTheBalanceEquations(t *testing.T) {
	for _, stages := range []int{1, 2, 5, 30, maxStages} {
		n, q, sum, mean := float64(stages), 1.0, 1.0, 0.0
		for j := 1.0; j <= n; j++ {
			q *= (2*n + j - 1) / (3 * j)
			sum, mean = sum+q, mean+j*q
		}
		p := thesis
		p.Stages = stages
		a := p.analyse(NoRepair)
		near(t, "m/N", a.FullyOperative, mean/sum/n, 1e-12)
		near(t, "A", *a.Lifetime, p.Up/(3*n*q/sum), 1e-9)
	}
}

func TestAMissionCutsTheHoldingTimesShort(t *testing.T) {
	// One stage is whole for 200 and a processor short for 300.
	for mission, want := range map[float64]float64{100: 1, 200: 1, 400: 0.5, 500: 0.4, 1e6: 0.4} {
		p := Pipeline{Stages: 1, Interval: 2, Service: 1, Up: 600, Mission: mission}
		near(t, fmt.Sprint("m/N for a mission of ", mission), p.analyse(NoRepair).FullyOperative, want, 1e-12)
	}
}

func TestEachStageAddsOneVoterQueue(t *testing.T) {
	p := thesis
	p.Vote = 0.4
	near(t, "the unreplicated time", p.unreplicated(), 5/(1-0.5)+4*2, 1e-12)
	near(t, "the cost of voting", p.analyse(Repair).Response-thesis.analyse(Repair).Response, 5/(2.5-0.5), 1e-12)
}

func TestImpossibleInputIsRefusedWithTheReason(t *testing.T) {
	for want, spoil := range map[string]func(*Pipeline, *Effort){
		"processors' queues are unstable": func(p *Pipeline, _ *Effort) { p.Service = 2 },
		"voters' queues are unstable":     func(p *Pipeline, _ *Effort) { p.Vote = 3 },
		"--stages 0":                      func(p *Pipeline, _ *Effort) { p.Stages = 0 },
		"--arrival-interval NaN":          func(p *Pipeline, _ *Effort) { p.Interval = math.NaN() },
		"--transit-time -1":               func(p *Pipeline, _ *Effort) { p.Transit = -1 },
		"--up-time +Inf":                  func(p *Pipeline, _ *Effort) { p.Up = math.Inf(1) },
		"--down-time 0":                   func(p *Pipeline, _ *Effort) { p.Down = 0 },
		"--jobs -1":                       func(_ *Pipeline, e *Effort) { e.Jobs = -1 },
		"--jobs 10000001":                 func(_ *Pipeline, e *Effort) { e.Jobs = 10_000_001 },
	} {
		p, effort := thesis, Effort{}
		spoil(&p, &effort)
		if _, err := Evaluate(t.Context(), p, effort, NoRepair, Repair); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// JSON has no NaN or infinity, so encoding fails on one.
func TestEveryCornerOfTheInputEndsWithFiniteFigures(t *testing.T) {
	if testing.Short() {
		t.Skip("it simulates every corner of the input, which takes seconds")
	}
	extremes := []float64{shortestTime, 1, longestTime}
	for corner := range 3 * 3 * 3 * 3 * 3 * 2 {
		pick := func(among []float64) (x float64) {
			x, corner = among[corner%len(among)], corner/len(among)
			return x
		}
		p := Pipeline{Stages: 2, Interval: pick([]float64{2 * shortestTime, 2, longestTime}),
			Transit: pick(extremes), Up: pick(extremes), Down: pick(extremes), Mission: pick(extremes)}
		p.Service = pick([]float64{shortestTime, math.Nextafter(p.Interval, 0)})
		report, err := Evaluate(t.Context(), p, Effort{Jobs: fewestJobs}, NoRepair, Repair)
		if err == nil {
			_, err = json.Marshal(report)
		}
		if err != nil {
			t.Fatalf("%+v: %v", p, err)
		}
		for _, result := range report.Models {
			if result.Simulation == nil && len(result.Notes) == 0 {
				t.Fatalf("%+v has neither a simulation nor a reason", p)
			}
		}
	}
}
