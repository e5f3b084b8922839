package tune

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// stepped is an input of a synthetic plant, which starts at zero.
type stepped struct {
	gain, lag, wait float64
	steps           []move
}

func (s stepped) value(at float64) float64 {
	level := 0.0
	for _, step := range s.steps {
		if step.at <= at {
			level = step.level
		}
	}
	return level
}

// effect adds up textbook step responses, so it shares no code with the model.
func (s stepped) effect(at float64) float64 {
	var sum, level float64
	for _, step := range s.steps {
		if since := at - step.at - s.wait; since > 0 {
			sum += s.gain * (step.level - level) * (1 - math.Exp(-since/s.lag))
		}
		level = step.level
	}
	return sum
}

var oven = stepped{0.8, 120, 14.5, []move{{20, 50}}}

type experiment struct {
	heater, fan               stepped
	duration, interval, noise float64
	// uneven drops half of the samples, though none at a multiple of 10 s.
	uneven bool
	seed   uint64
	extra  func(at float64) float64
}

func (e experiment) csv() string {
	random := rand.New(rand.NewPCG(1, e.seed))
	var text strings.Builder
	text.WriteString("time,heater,fan,temperature\n")
	for i := range int(e.duration/e.interval) + 1 {
		at := float64(i) * e.interval
		if e.uneven && math.Mod(at, 10) != 0 && random.IntN(2) == 0 {
			continue
		}
		reading := 20 + e.heater.effect(at) + e.fan.effect(at) + e.noise*random.NormFloat64()
		if e.extra != nil {
			reading += e.extra(at)
		}
		fmt.Fprintf(&text, "%g,%g,%g,%.6f\n", at, e.heater.value(at), e.fan.value(at), reading)
	}
	return text.String()
}

func tuneText(t *testing.T, text string, options Options) (*Report, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "step.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return File(path, options)
}

func mustTune(t *testing.T, text string, options Options) *Report {
	t.Helper()
	report, err := tuneText(t, text, options)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func checkResponse(t *testing.T, got Response, want stepped, share float64) {
	t.Helper()
	if math.Abs(got.Gain/want.gain-1) > share || math.Abs(got.TimeConstantSeconds/want.lag-1) > share ||
		math.Abs(got.DeadTimeSeconds-want.wait) > share*want.lag {
		t.Errorf("got %+v, want gain %g, time constant %g, dead time %g", got, want.gain, want.lag, want.wait)
	}
}

func squareWave(period, until float64) []move {
	var steps []move
	for at := period; at < until; at += period {
		steps = append(steps, move{at, 100}, move{at + period/2, 0})
	}
	return steps
}

func TestFitRecoversKnownPlants(t *testing.T) {
	several := []move{{20, 100}, {200, 5}, {400, 70}}
	for name, e := range map[string]experiment{
		"one step":        {heater: oven, duration: 600, interval: 1},
		"noise":           {heater: oven, duration: 600, interval: 1, noise: 0.3},
		"uneven sampling": {heater: stepped{0.8, 120, 14.5, several}, duration: 600, interval: 2, noise: 0.1, uneven: true},
		"cooler":          {heater: stepped{-0.2, 60, 8, several}, duration: 600, interval: 1, noise: 0.05},
		"no dead time":    {heater: stepped{2, 50, 0, several}, duration: 600, interval: 1, noise: 0.1},
		"long dead time":  {heater: stepped{1, 20, 150, several}, duration: 800, interval: 1, noise: 0.1},
		"repeated steps":  {heater: stepped{1, 10, 70, squareWave(60, 900)}, duration: 900, interval: 1, noise: 0.1},
		"fast":            {heater: stepped{300, 0.25, 0.05, []move{{0.5, 2}}}, duration: 3, interval: 1.0 / 128, noise: 1},
		"slow":            {heater: stepped{0.05, 9000, 900, []move{{600, 80}}}, duration: 50000, interval: 60, noise: 0.02},
		"long recording":  {heater: stepped{1, 6, 3, []move{{7001, 10}}}, duration: 20000, interval: 1, noise: 0.02},
		"pulsed input":    {heater: stepped{0.5, 200, 20, squareWave(4, 2400)}, duration: 3000, interval: 1, noise: 0.05},
	} {
		t.Run(name, func(t *testing.T) {
			report := mustTune(t, e.csv(), Options{})
			checkResponse(t, report.Model, e.heater, 0.02)
			if report.RMSError > 1.1*e.noise+1e-3 || len(report.Warnings) > 0 {
				t.Errorf("RMS error %g with noise %g, warnings %q", report.RMSError, e.noise, report.Warnings)
			}
		})
	}
}

func TestAnotherInputIsFittedAsADisturbance(t *testing.T) {
	fan := stepped{-0.3, 40, 5, []move{{150, 60}, {450, 20}}}
	text := experiment{heater: oven, fan: fan, duration: 700, interval: 1, noise: 0.1}.csv()
	report := mustTune(t, text, Options{Input: "heater"})
	if len(report.Disturbances) != 1 {
		t.Fatalf("got disturbances %+v", report.Disturbances)
	}
	checkResponse(t, report.Model, oven, 0.02)
	checkResponse(t, report.Disturbances[0], fan, 0.03)

	alone := mustTune(t, text, Options{Input: "heater", Disturbances: []string{"none"}})
	if alone.RMSError < 10*report.RMSError {
		t.Errorf("RMS error %g without the fan, %g with it", alone.RMSError, report.RMSError)
	}
}

func TestAnInputWithoutEffectIsLeftOut(t *testing.T) {
	fan := stepped{0, 1, 0, []move{{150, 60}}}
	report := mustTune(t, experiment{heater: oven, fan: fan, duration: 600, interval: 1, noise: 0.1}.csv(), Options{Input: "heater"})
	if len(report.Disturbances) > 0 || !strings.Contains(report.Text(), `"fan" barely improves`) {
		t.Error(report.Text())
	}
}

func TestARecordingMayStartAtTheStep(t *testing.T) {
	heater := stepped{0.8, 120, 14.5, []move{{0, 50}}}
	before := 0.0
	report := mustTune(t, experiment{heater: heater, duration: 600, interval: 1}.csv(), Options{Input: "heater", InputBefore: &before})
	checkResponse(t, report.Model, heater, 0.001)
}

func TestMarginsCoverTheTruthWithoutBeingIdle(t *testing.T) {
	const runs = 40
	covered := 0
	for seed := range uint64(runs) {
		report := mustTune(t, experiment{heater: oven, duration: 600, interval: 4, noise: 1, seed: seed}.csv(), Options{})
		got, margin := report.Model, report.Margins
		if math.Abs(got.Gain-oven.gain) <= margin.Gain && math.Abs(got.DeadTimeSeconds-oven.wait) <= margin.DeadTimeSeconds &&
			math.Abs(got.TimeConstantSeconds-oven.lag) <= margin.TimeConstantSeconds {
			covered++
		}
		if margin.DeadTimeSeconds > 5 {
			t.Errorf("seed %d: margins %+v", seed, margin)
		}
	}
	// Three margins of 95% each should all hold in about 86% of runs.
	if covered < runs*3/4 {
		t.Errorf("the margins held in %d of %d runs", covered, runs)
	}
}

func TestDoubtfulTestsGetAWarning(t *testing.T) {
	swing := func(at float64) float64 { return 6 * math.Sin(at/25) }
	glitch := func(at float64) float64 { return map[float64]float64{300: -40}[at] }
	for want, e := range map[string]experiment{
		"too short: it ends 180 s": {heater: oven, duration: 200, interval: 1, noise: 0.05},
		"still on a ramp":          {heater: stepped{500, 1e5, 10, oven.steps}, duration: 300, interval: 1, noise: 0.05},
		"is not first order":       {heater: oven, duration: 600, interval: 1, extra: swing},
		"the reading is noisy":     {heater: oven, duration: 600, interval: 1, noise: 4},
		"line 302 reads":           {heater: oven, duration: 600, interval: 1, extra: glitch},
		"sample more often":        {heater: stepped{1, 10, 5, oven.steps}, duration: 600, interval: 20},
		"only loosely":             {heater: oven, duration: 100, interval: 2, noise: 1},
	} {
		if got := mustTune(t, e.csv(), Options{}).Warnings; !strings.Contains(strings.Join(got, "\n"), want) {
			t.Errorf("warnings %q lack %q", got, want)
		}
	}
}

func TestUselessTestsAreRefused(t *testing.T) {
	deaf := stepped{0, 1, 0, oven.steps}
	for want, e := range map[string]experiment{
		"--input-before":         {duration: 600, interval: 1, noise: 1},
		"check the sensor":       {heater: deaf, duration: 600, interval: 1},
		"does not follow":        {heater: deaf, duration: 600, interval: 1, noise: 1},
		"fewer than 10 readings": {heater: oven, duration: 100, interval: 20},
		"ends as soon as":        {heater: oven, duration: 21, interval: 1, noise: 1},
		"change together":        {heater: oven, fan: oven, duration: 600, interval: 1},
		"as well without":        {heater: deaf, fan: stepped{1, 30, 0, []move{{200, 50}}}, duration: 600, interval: 1, noise: 0.1},
	} {
		_, err := tuneText(t, e.csv(), Options{Input: "heater"})
		if !errors.Is(err, ErrNoResponse) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestThePlotShowsWhereTheModelMisses(t *testing.T) {
	drawn := func(extra func(float64) float64) string {
		report := mustTune(t, experiment{heater: oven, duration: 600, interval: 1, extra: extra}.csv(), Options{})
		return strings.Join(strings.Split(report.plot, "\n")[:plotHeight], "\n")
	}
	if exact := drawn(nil); strings.Count(exact, "*") != plotWidth {
		t.Errorf("an exact fit is drawn as\n%s", exact)
	}
	if poor := drawn(func(at float64) float64 { return 6 * math.Sin(at/25) }); strings.Count(poor, "o") < plotWidth/2 {
		t.Errorf("a poor fit is drawn as\n%s", poor)
	}
}

func TestTheTCLabRecording(t *testing.T) {
	path := filepath.Join("..", "..", "..", "..", "shared", "data", "tclab_two_heater_steps.csv")
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the recording from APMonitor/arduino is not part of the project: %v", err)
	}
	for _, c := range []struct {
		input, output string
		want          stepped
		disturbances  int
	}{
		{"", "Temperature 1 (degC)", stepped{gain: 0.61, lag: 210, wait: 8}, 0},
		{"Heater 2", "Temperature 2 (degC)", stepped{gain: 0.26, lag: 168}, 1},
	} {
		report, err := File(path, Options{Input: c.input})
		if err != nil {
			t.Fatal(err)
		}
		checkResponse(t, report.Model, c.want, 0.05)
		if report.Output.Name != c.output || report.RMSError > 0.5 || len(report.Disturbances) != c.disturbances || len(report.Warnings) == 0 {
			t.Error(report.Text())
		}
	}
}
