package sizing

import (
	"fmt"
	"sort"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// The periods that a configuration accepts. A test checks that the two agree.
const (
	shortestPeriod = time.Millisecond
	longestPeriod  = time.Hour
)

// Cost is what one way of running one fault model takes.
type Cost struct {
	Model         string `json:"fault_model"`
	EarlyStopping bool   `json:"early_stopping"`
	Kernel        bool   `json:"kernel"`
	Algorithm     string `json:"algorithm"`
	Signed        bool   `json:"signed"`
	Replicas      int    `json:"replicas"`
	Tolerate      int    `json:"tolerate"`

	CalmRounds   int `json:"rounds_to_command_calm"`
	WorstRounds  int `json:"rounds_to_command_worst"`
	PeriodRounds int `json:"rounds_per_period_worst"`
	// Frames and Deliveries are for a calm period, with one voter and no spares.
	Frames     int `json:"frames_per_period"`
	Deliveries int `json:"deliveries_per_period"`

	PeriodSeconds float64 `json:"shortest_period_seconds"`
	// AgreementSeconds is the thesis's Δ, or nil for the default model, which is not the thesis's.
	AgreementSeconds *float64 `json:"agreement_seconds"`
	// BeyondRuntime says why the runtime would refuse this group, if it would.
	BeyondRuntime []string `json:"beyond_runtime"`
}

// costs returns the row of the model as it runs by default, and one for each option that applies.
func (q Question) costs(m faultmodel.Model, replicas, tolerate int) []Cost {
	rows := []Cost{q.cost(m.Plan(tolerate, true), replicas, replicas)}
	if m.Early != nil {
		rows = append(rows, q.cost(m.Plan(tolerate, false), replicas, replicas))
	}
	if kernel := m.Replicas(tolerate); m.Name == faultmodel.Default && replicas > kernel {
		rows = append(rows, q.cost(m.Plan(tolerate, false), replicas, kernel))
	}
	return rows
}

// cost is for a group in which all send the first round, and the speakers also the
// other rounds and the command.
func (q Question) cost(plan faultmodel.Plan, replicas, speakers int) Cost {
	roundFrames := replicas + speakers*(plan.CalmFrames()-1)
	period := shortestPeriodFor(plan, q.Delay+q.Skew)
	c := Cost{
		Model: plan.Name, Kernel: speakers < replicas, Algorithm: "OMH", Signed: plan.Signs(),
		Replicas: replicas, Tolerate: plan.Tolerate,
		CalmRounds: plan.CalmReadingRounds(), WorstRounds: plan.ReadingRounds(), PeriodRounds: plan.Rounds(),
		Frames: roundFrames + speakers, Deliveries: roundFrames*(replicas-1) + speakers,
		PeriodSeconds: seconds(period), BeyondRuntime: beyondRuntime(replicas, plan.Tolerate, 0),
	}
	if plan.Runs != nil {
		setting := broadcast.Setting{Algorithm: plan.Runs, Tolerate: plan.Tolerate, Delay: q.Delay, Skew: q.Skew}
		c.Algorithm, c.EarlyStopping, c.AgreementSeconds = plan.Runs.Name, plan.Runs.Early, new(seconds(setting.Longest()))
	}
	if period > longestPeriod {
		c.BeyondRuntime = append(c.BeyondRuntime, "a period is at most 1h")
	}
	return c
}

// seconds rounds once, where Duration.Seconds rounds twice and gives 1.1400000000000001.
func seconds(d time.Duration) float64 { return float64(d) / float64(time.Second) }

// shortestPeriodFor searches Plan.Window rather than inverting it, so that it follows
// any change to the deadlines. It goes by microseconds: from one nanosecond to the
// next, rounding can make the window shrink.
func shortestPeriodFor(plan faultmodel.Plan, window time.Duration) time.Duration {
	enough := shortestPeriod
	for plan.Window(enough) < window {
		enough += enough / 2
	}
	steps := sort.Search(int(enough/time.Microsecond)+1, func(steps int) bool {
		return plan.Window(time.Duration(steps)*time.Microsecond) >= window
	})
	return max(time.Duration(steps)*time.Microsecond, shortestPeriod)
}

func beyondRuntime(replicas, tolerate, sparesPerSlot int) []string {
	reasons := []string{}
	if tolerate > controller.MaxTolerate {
		reasons = append(reasons, fmt.Sprintf("a group tolerates at most %d faults", controller.MaxTolerate))
	}
	if replicas > controller.MaxSlots {
		reasons = append(reasons, fmt.Sprintf("a group has at most %d replicas", controller.MaxSlots))
	} else if replicas*(1+sparesPerSlot) > spares.MaxProcesses {
		reasons = append(reasons, fmt.Sprintf("a group has at most %d replicas and spares in all", spares.MaxProcesses))
	}
	return reasons
}
