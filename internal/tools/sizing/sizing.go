// Package sizing answers what a group needs: replicas, rounds, messages and period
// under each fault model, the mixes of faults that OMH masks, and how long it lasts.
// It also reads the times and rates of the command's flags, in units up to years.
//
// It promises that the costs are those of package faultmodel, which the runtime follows,
// and that each figure is finite or left out with the reason. Errors name the
// command's flags, since they are what the reader has to change.
package sizing

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

// Question is what is known beforehand.
type Question struct {
	// Tolerate and Replicas are each worked out from the other if nil. If both are,
	// one fault is tolerated.
	Tolerate, Replicas *int
	// Model names one fault model, or is empty for all.
	Model       string
	Delay, Skew time.Duration
	// Failures is nil if availability is not asked for.
	Failures *Failures
}

// Report is the answer. Its JSON form is for scripts, and Text is for people.
type Report struct {
	DelaySeconds float64 `json:"delay_seconds"`
	SkewSeconds  float64 `json:"skew_seconds"`
	Models       []Cost  `json:"models"`
	// OMH is nil unless the default model is among Models.
	OMH          *OMH          `json:"omh"`
	Availability *Availability `json:"availability"`
	// Notes say what was left out, and why.
	Notes []string `json:"notes"`
}

// The largest question, well beyond the largest group. With more rounds, the default
// model's deadlines, in hundredths of a period, would run together.
const (
	mostReplicas = 100
	mostFaults   = 33
)

// Answer works out the report. An error is about the question, unless it is the context's.
func Answer(ctx context.Context, q Question) (*Report, error) {
	if err := q.check(); err != nil {
		return nil, err
	}
	r := &Report{DelaySeconds: seconds(q.Delay), SkewSeconds: seconds(q.Skew), Notes: []string{}}
	var shortfall string
	for _, m := range faultmodel.All {
		if q.Model != "" && q.Model != m.Name {
			continue
		}
		replicas, tolerate := q.size(m)
		if need := m.Replicas(tolerate); replicas < need {
			shortfall = fmt.Sprintf("tolerating %d faulty takes at least %d replicas (%s)", tolerate, need, m.Formula())
			r.Notes = append(r.Notes, m.Name+" is left out: "+shortfall)
			continue
		}
		r.Models = append(r.Models, q.costs(m, replicas, tolerate)...)
		if m.Name == faultmodel.Default {
			r.OMH = newOMH(replicas, tolerate)
		}
	}
	if len(r.Models) == 0 {
		return nil, fmt.Errorf("--replicas %d is too few: %s", *q.Replicas, shortfall)
	}
	if q.Failures != nil {
		var err error
		if r.Availability, err = q.Failures.assess(ctx, r.Models); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(r.Models, func(c Cost) bool { return c.Kernel }) {
			r.Notes = append(r.Notes, "availability is without a kernel; a kernel fares as 3t+1 replicas with the others as --spares")
		}
	}
	return r, nil
}

func (q Question) size(m faultmodel.Model) (replicas, tolerate int) {
	tolerate = 1
	if q.Tolerate != nil {
		tolerate = *q.Tolerate
	} else if q.Replicas != nil {
		tolerate = min(max(m.Tolerates(*q.Replicas), 1), controller.MaxTolerate)
	}
	if q.Replicas != nil {
		return *q.Replicas, tolerate
	}
	return m.Replicas(tolerate), tolerate
}

func (q Question) check() error {
	_, known := faultmodel.Named(q.Model)
	switch {
	case !known:
		return fmt.Errorf("--fault-model %q is unknown; choose from %s", q.Model, strings.Join(faultmodel.Names(), ", "))
	case q.Tolerate != nil && (*q.Tolerate < 1 || *q.Tolerate > mostFaults):
		return fmt.Errorf("--tolerate %d is out of range; give 1 to %d", *q.Tolerate, mostFaults)
	case q.Replicas != nil && (*q.Replicas < 1 || *q.Replicas > mostReplicas):
		return fmt.Errorf("--replicas %d is out of range; give 3 to %d", *q.Replicas, mostReplicas)
	case q.Delay <= 0:
		return errors.New("--delay must be above zero, since no message arrives at once")
	case q.Skew < 0:
		return errors.New("--skew cannot be negative")
	case q.Skew > longestPeriod-q.Delay:
		return errors.New("--delay and --skew come to more than 1h, which is the longest period")
	case q.Failures != nil:
		return q.Failures.check()
	}
	return nil
}

// OMH lists what the default model's agreement on the state masks at once.
type OMH struct {
	Replicas int `json:"replicas"`
	// Tolerate is Lincoln and Rushby's m, the rounds of relaying.
	Tolerate int   `json:"tolerate"`
	Mixes    []Mix `json:"mixes"`
}

// Mix is some arbitrary and symmetric faults, with the most manifest ones that can join them.
type Mix struct {
	Arbitrary int `json:"arbitrary"`
	Symmetric int `json:"symmetric"`
	Manifest  int `json:"manifest"`
}

// newOMH lists the solutions of n > 2a + 2s + c + m with a ≤ m, in the paper's order.
func newOMH(replicas, tolerate int) *OMH {
	o := &OMH{Replicas: replicas, Tolerate: tolerate}
	room := replicas - tolerate - 1
	for arbitrary := min(tolerate, room/2); arbitrary >= 0; arbitrary-- {
		for symmetric := room/2 - arbitrary; symmetric >= 0; symmetric-- {
			o.Mixes = append(o.Mixes, Mix{arbitrary, symmetric, room - 2*(arbitrary+symmetric)})
		}
	}
	return o
}
