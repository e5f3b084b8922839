package sim

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
)

var healthyRuns = flag.Int("healthy-runs", 40, "runs in the test that sensible runaway settings never trip")

// process is a plant with a loop that suits it, and runaway settings chosen as the starter file advises.
type process struct {
	model, laws, actuator, runaway string
	timeScale, low, high           float64
	// steps is the plant's time between two moves of the setpoint, in seconds.
	steps int
}

var processes = []process{
	{"heater", "pid: {kp: 8, ti: 3.5s, td: 100ms}|pid: {kp: 30, ti: 2s}|pid: {kp: 2, ti: 5s}", "max: 100, safe: 0", "change: 2, within: 3s", 20, 20, 62, 300},
	{"heater", "onoff: {hysteresis: 1}|onoff: {hysteresis: 4}|pid: {kp: 6, ti: 5s}", "max: 100, safe: 0, switch: {cycle: 600ms, min_on: 200ms, min_off: 200ms}", "change: 2, within: 3s", 20, 20, 62, 300},
	{"tank", "pid: {kp: 1.5, ti: 1.5s, bias: 3}|pid: {kp: 6, ti: 1s, bias: 3}", "max: 10, safe: 0", "change: 1, within: 3s", 20, 5, 20, 300},
	{"cstr", "pid: {kp: 8, ti: 13s, bias: 300}", "min: 250, max: 350, safe: 280", "change: 2, within: 15s", 3, 346, 358, 45},
}

// healthyRun draws a run from cold, with steps of the setpoint across its whole range, noise, disturbances and slow sensors.
func healthyRun(seed int, faults string) string {
	random := rand.New(rand.NewPCG(uint64(seed), 7))
	p := processes[seed%len(processes)]
	var points []string
	for i := range 4 {
		points = append(points, fmt.Sprintf("{at: %.1fs, value: %.1f}", float64(i*p.steps)/p.timeScale, p.low+(p.high-p.low)*random.Float64()))
	}
	laws, every := strings.Split(p.laws, "|"), 100
	if p.model != "cstr" {
		every *= 1 + random.IntN(4)
	}
	return fmt.Sprintf(`plant: {model: %s, time_scale: %v, noise: %.1f, disturbance: %.1f, report_every: %dms}
periods: 600
seed: %d
loops:
  - {name: x, setpoint: [%s], %s, sensors: [{name: s, topic: s}], actuator: {topic: a, %s}, runaway: {%s}}
%s`, p.model, p.timeScale, 3*random.Float64(), 3*random.Float64(), every, seed, strings.Join(points, ", "), laws[random.IntN(len(laws))], p.actuator, p.runaway, faults)
}

// trips plays a scenario, and returns how often it tripped and for how many periods the output was at a limit.
func trips(t *testing.T, text string) (count, atLimit int64) {
	t.Helper()
	scenario, err := config.ParseScenario("s.yaml", files.Text{Content: text}, nil)
	if err != nil {
		t.Fatal(err)
	}
	w, err := newWorld(scenario, scenario.Seed)
	if err != nil {
		t.Fatal(err)
	}
	for limits := scenario.Group.Loops[0].Output; w.period < scenario.Periods; {
		if w.runPeriod(); len(w.past.Decisions) > 0 && (w.past.Decisions[0].Outputs[0] == limits.Min || w.past.Decisions[0].Outputs[0] == limits.Max) {
			atLimit++
		}
	}
	report := w.finish().Report
	if len(report.Broken) > 0 {
		t.Errorf("%s\n%s", report.Broken[0], text)
	}
	for _, n := range report.Trips {
		count += n
	}
	return count, atLimit
}

func TestSensibleRunawaySettingsNeverTripAHealthyProcess(t *testing.T) {
	t.Parallel()
	var tested int64
	for seed := range *healthyRuns {
		count, atLimit := trips(t, healthyRun(seed, ""))
		if tested += atLimit; count > 0 {
			t.Errorf("it tripped:\n%s", healthyRun(seed, ""))
		}
	}
	if t.Logf("in %d runs, the output was at a limit for %d periods", *healthyRuns, tested); tested < 60*int64(*healthyRuns) {
		t.Error("that is under a tenth of the time")
	}
}

func TestTheSameSettingsTripWhenTheProbeFallsOut(t *testing.T) {
	t.Parallel()
	for seed := range 12 {
		text := strings.Replace(healthyRun(seed, "faults: [{at: 100, target: \"loop:x\", kind: dislodge}]\n"), "periods: 600", "periods: 1500", 1)
		if count, _ := trips(t, text); count != 1 {
			t.Errorf("it tripped %d times:\n%s", count, text)
		}
	}
}
