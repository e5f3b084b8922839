package sizing

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

const ms = time.Millisecond

func ask(t *testing.T, q Question) *Report {
	t.Helper()
	if q.Delay == 0 {
		q.Delay, q.Skew = 15*ms, 5*ms
	}
	r, err := Answer(t.Context(), q)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSixChannelsGiveLincolnAndRushbysTable(t *testing.T) {
	want := []Mix{{1, 1, 0}, {1, 0, 2}, {0, 2, 0}, {0, 1, 2}, {0, 0, 4}}
	if got := ask(t, Question{Replicas: new(6)}).OMH.Mixes; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestMixesAreAllThatTheBoundAllows(t *testing.T) {
	for n := 4; n <= 16; n++ {
		for m := 1; 3*m < n; m++ {
			mixes := newOMH(n, m).Mixes
			for i := range n * n * n {
				a, s, c := i%n, i/n%n, i/n/n
				listed := slices.ContainsFunc(mixes, func(x Mix) bool { return a == x.Arbitrary && s == x.Symmetric && c <= x.Manifest })
				if listed != (a <= m && n > 2*a+2*s+c+m) {
					t.Fatalf("n=%d, m=%d: (%d, %d, %d) listed: %v", n, m, a, s, c, listed)
				}
			}
		}
	}
}

func TestCostsWorkedByHand(t *testing.T) {
	for _, c := range []struct {
		Question
		// Each row is replicas, faults, calm and worst rounds, frames, deliveries, period and Δ.
		want []string
	}{
		{Question{Model: "byzantine"}, []string{"4 1 2 2 20 52 0.1 0"}},
		{Question{Model: "byzantine", Tolerate: new(2)}, []string{"7 2 2 2 42 217 0.125 0"}},
		{Question{Model: "byzantine", Replicas: new(6)}, []string{"6 1 2 2 30 126 0.1 0", "6 1 2 2 22 94 0.1 0"}},
		{Question{Model: "signed", Replicas: new(6)}, []string{"6 2 3 3 42 186 0.126316 0.06"}},
		{Question{Model: "consistent-value", Tolerate: new(3)}, []string{"7 3 1 1 21 91 0.042106 0.02"}},
		{Question{Model: "crash", Tolerate: new(2)}, []string{"5 2 1 3 25 85 0.126316 0.05", "5 2 3 3 35 125 0.126316 0.05"}},
	} {
		var got []string
		for _, row := range ask(t, c.Question).Models {
			longest := 0.0
			if row.AgreementSeconds != nil {
				longest = *row.AgreementSeconds
			}
			got = append(got, fmt.Sprint(row.Replicas, row.Tolerate, row.CalmRounds, row.WorstRounds, row.Frames, row.Deliveries, row.PeriodSeconds, longest))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.Model, got, c.want)
		}
	}
}

func TestTheShortestPeriodHoldsTheWindowAndNoShorterOneDoes(t *testing.T) {
	for _, m := range faultmodel.All {
		for _, tolerate := range []int{1, 2, 3, m.Tolerates(mostReplicas)} {
			for _, window := range []time.Duration{1, 333_333, 20 * ms, longestPeriod} {
				for _, plan := range []faultmodel.Plan{m.Plan(tolerate, false), m.Plan(tolerate, true)} {
					period := shortestPeriodFor(plan, window)
					if period < ms || plan.Window(period) < window || period > ms && plan.Window(period-time.Microsecond) >= window {
						t.Errorf("%s, t=%d: %v for a window of %v", m.Name, tolerate, period, window)
					}
				}
			}
		}
	}
}

// configures reports whether the configuration takes such a group.
func configures(period time.Duration, replicas, tolerate, spares int) bool {
	text := fmt.Sprintf("version: 1\nperiod: %v\ntolerate: %d\nreplicas:\n", period, tolerate)
	for slot := range replicas {
		var names []string
		for spare := range spares {
			names = append(names, fmt.Sprintf("r%d-s%d", slot, spare))
		}
		text += fmt.Sprintf("  - {id: r%d, spares: [%s]}\n", slot, strings.Join(names, ", "))
	}
	text += `loops:
  - name: oven
    setpoint: 60
    pid: {kp: 4}
    sensors: [{name: t1, topic: t1, stale_after: 5h}]
    actuator: {topic: heater, min: 0, max: 100, safe: 0, hold: 5h}
`
	_, err := config.Parse("ballast.yaml", files.Text{Content: text}, nil)
	return err == nil
}

func TestTheRuntimesLimitsAreTheConfigurations(t *testing.T) {
	for period, want := range map[time.Duration]bool{shortestPeriod - 1: false, shortestPeriod: true, longestPeriod: true, longestPeriod + 1: false} {
		if configures(period, 4, 1, 0) != want {
			t.Errorf("a period of %v is accepted: %v", period, !want)
		}
	}
	for _, size := range [][3]int{{10, 3, 0}, {13, 4, 0}, {32, 1, 1}, {33, 1, 0}, {4, 1, 15}, {4, 1, 16}} {
		if reasons := beyondRuntime(size[0], size[1], size[2]); configures(time.Second, size[0], size[1], size[2]) != (len(reasons) == 0) {
			t.Errorf("the configuration disagrees about %v: %q", size, reasons)
		}
	}
	text := ask(t, Question{Tolerate: new(4), Delay: 30 * time.Minute}).Text()
	if !strings.Contains(text, "* Beyond what the runtime accepts: a group tolerates at most 3 faults; a period is at most 1h.") {
		t.Error(text)
	}
}

func TestAModelThatNeedsMoreReplicasIsLeftOutWithTheReason(t *testing.T) {
	r := ask(t, Question{Replicas: new(5), Tolerate: new(2)})
	if r.OMH != nil || r.Models[0].Model != "signed" || !strings.Contains(r.Text(), "byzantine is left out: tolerating 2 faulty takes at least 7") {
		t.Error(r.Text())
	}
}

func TestImpossibleQuestionsAreRefused(t *testing.T) {
	for want, q := range map[string]Question{
		"at least 3 replicas (2t+1)": {Delay: ms, Replicas: new(2)},
		"at least 7 replicas (3t+1)": {Delay: ms, Replicas: new(6), Tolerate: new(2), Model: "byzantine"},
		"--tolerate 0":               {Delay: ms, Tolerate: new(0)},
		"--replicas 101":             {Delay: ms, Replicas: new(101)},
		"choose from byzantine":      {Delay: ms, Model: "gentle"},
		"--delay must be above":      {},
		"--skew cannot":              {Delay: ms, Skew: -1},
		"more than 1h":               {Delay: math.MaxInt64, Skew: math.MaxInt64},
		"--mttf":                     {Delay: ms, Failures: &Failures{MTTF: math.NaN()}},
		"--mttr":                     {Delay: ms, Failures: &Failures{MTTF: 1, MTTR: new(0.0)}},
		"--switchover":               {Delay: ms, Failures: &Failures{MTTF: 1, Switchover: math.Inf(1)}},
		"--spares -1":                {Delay: ms, Failures: &Failures{MTTF: 1, Spares: -1}},
	} {
		if _, err := Answer(t.Context(), q); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// JSON has no NaN or infinity, so encoding fails on one.
func TestEveryCornerEndsWithFiniteFiguresOrAReason(t *testing.T) {
	for _, size := range [][2]int{{3, 7}, {mostReplicas, 0}} {
		for _, mttf := range []float64{shortestMean, longestMean} {
			for _, mttr := range []*float64{nil, new(shortestMean), new(longestMean)} {
				f := Failures{MTTF: mttf, MTTR: mttr, Switchover: shortestMean, Spares: size[1]}
				r := ask(t, Question{Model: "crash", Replicas: &size[0], Failures: &f})
				if _, err := json.Marshal(r); err != nil || strings.Contains(r.Text(), "NaN") {
					t.Fatalf("%v\n%s", err, r.Text())
				}
				for _, o := range r.Availability.Groups {
					if o.MTTF == nil && len(o.Notes) == 0 || o.MTTF != nil && *o.MTTF <= 0 {
						t.Fatal(r.Text())
					}
				}
			}
		}
	}
}

func TestAChainTooLargeStillGivesTheAvailability(t *testing.T) {
	o := outlookOf(t, group{Failures{MTTF: 100, MTTR: new(1.0), Switchover: 0.01, Spares: mostSpares}, 7, 2})
	if o.MTTF != nil || len(o.Notes) != 1 || !strings.Contains(o.Notes[0], "too large") {
		t.Errorf("%+v", o)
	}
	// Any 3 of the 7 slots may be switching, each for 1e-4 of the time.
	within(t, "the unavailability", *o.Unavailability, 35e-12, 0.05)
}

func TestAnAvailabilityNeverReadsAHundred(t *testing.T) {
	for down, want := range map[float64]string{1: "0.0%", 0.25: "75.0%", 9.12e-4: "99.909%", 4.99e-6: "99.99950%", 0: ">99.999999999%"} {
		if got := percentage(down); got != want {
			t.Errorf("%g gives %s, want %s", down, got, want)
		}
	}
}
