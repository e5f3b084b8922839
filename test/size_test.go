package test

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

func size(t *testing.T, flags string) harness.Result {
	t.Helper()
	return ballast(t, strings.Fields("size "+flags)...)
}

// sizeJSON is read by the fields' names, since scripts are written against those.
func sizeJSON(t *testing.T, flags string) gjson.Result {
	t.Helper()
	r := size(t, flags+" --json")
	if wantExit(t, r, 0); !json.Valid([]byte(r.Stdout)) {
		t.Fatal(r.Stdout)
	}
	return gjson.Parse(r.Stdout)
}

func TestSizeAnswersWithoutFlags(t *testing.T) {
	t.Parallel()
	wantExit(t, size(t, ""), 0, append(faultmodel.Names(), "delay of 15ms", "skew of 5ms", "100ms")...)
	wantExit(t, size(t, "--tolerate 4"), 0, "Beyond what the runtime accepts")
}

func TestSizeGivesTheSixChannelTableAndAKernel(t *testing.T) {
	t.Parallel()
	report := sizeJSON(t, "--replicas 6")
	for path, want := range map[string]string{
		"omh.mixes.#.[arbitrary,symmetric,manifest]":                        "[[1,1,0],[1,0,2],[0,2,0],[0,1,2],[0,0,4]]",
		"models.#(kernel==true).[frames_per_period,deliveries_per_period]":  "[22,94]",
		"models.0.[fault_model,replicas,tolerate,shortest_period_seconds]":  `["byzantine",6,1,0.1]`,
		"models.#(early_stopping==true).[rounds_to_command_calm,algorithm]": `[1,"early timing"]`,
	} {
		if got := report.Get(path).Raw; got != want {
			t.Errorf("%s is %s, want %s", path, got, want)
		}
	}
}

func TestSizeTakesTimesOrRates(t *testing.T) {
	t.Parallel()
	const hour = 3600
	want := 5.0/6*8760*hour + 8760*8760/(6.0*8)*hour
	for _, flags := range []string{"--mttf 1y --mttr 8h", "--mttf 8760h --repair-rate 3/d", "--failure-rate 1/365d --mttr 480m"} {
		groups := sizeJSON(t, flags).Get("availability.groups.#(replicas==3)#")
		bare, spared := groups.Get("#(spares_per_slot==0).mttf_seconds").Float(), groups.Get("#(spares_per_slot==1).mttf_seconds").Float()
		if math.Abs(bare/want-1) > 1e-9 || spared <= bare {
			t.Errorf("%s: want a mean time to failure of %g, and more with spares, in %s", flags, want, groups.Raw)
		}
	}
	wantExit(t, size(t, "--mttf 600h --spares 0"), 0, "never repaired", "20.8 d")
}

func TestSizePipelineGivesTheThesissFigures(t *testing.T) {
	t.Parallel()
	result := sizeJSON(t, "pipeline --model 0 --stages 5 --jobs 10000").Get("models.0")
	if math.Abs(result.Get("analysis.fully_operative_share").Float()-0.654) > 0.001 || result.Get("simulation.margin_95_seconds").Float() <= 0 {
		t.Error(result.Raw)
	}
	for down, want := range map[int]string{10: "85.3%", 50: "92.0%", 100: "98.7%"} {
		wantExit(t, size(t, fmt.Sprint("pipeline --model 1 --up-time 1000 --jobs 0 --down-time ", down)), 0, want)
	}
	wantExit(t, size(t, "pipeline --jobs 10000"), 0, "Model 0", "Model 1", "95% confidence")
}

func TestSizeRefusesImpossibleInput(t *testing.T) {
	t.Parallel()
	for flags, reason := range map[string]string{
		"--replicas 4 --tolerate 2":            "at least 5 replicas",
		"--delay NaN":                          "finite time",
		"--delay 1e30y":                        "more than 1h",
		"--skew -1ms":                          "negative",
		"--mttf 8760":                          "with its unit",
		"--mttf 0":                             "out of range",
		"--failure-rate 0/h":                   "above zero",
		"--mttf 1y --failure-rate 1/y":         "give one of them",
		"--mttr 8h":                            "needs --mttf",
		"--mttf 1y --spares 0 --switchover 1s": "leaves none",
		"pipelines":                            "takes no argument",
		"pipeline --service-time 2":            "unstable",
		"pipeline --up-time Inf":               "finite time",
		"pipeline --model 2":                   "choose 0",
		"pipeline --model 0 --down-time 10":    "nothing is repaired",
		"pipeline --model 1 --mission-time 10": "the long run",
		"pipeline --mission-time 0":            "above zero",
	} {
		r := size(t, flags+" --json")
		if wantExit(t, r, 2, reason); r.Stdout != "" {
			t.Errorf("%s printed %q", flags, r.Stdout)
		}
	}
}
