package sizing

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// Failures says how one process fails and is repaired. Its times are means, in seconds.
type Failures struct {
	MTTF float64 `json:"process_mttf_seconds"`
	// MTTR is nil if nothing is repaired.
	MTTR *float64 `json:"process_mttr_seconds"`
	// Switchover is how long a slot is faulty before its spare has taken over.
	Switchover float64 `json:"switchover_seconds"`
	// Spares is the number for each slot.
	Spares int `json:"-"`
}

// Availability sets one process beside each size of group, without and with spares.
type Availability struct {
	Failures
	Groups []Outlook `json:"groups"`
}

// Outlook is how one group fares. It is available while at most Tolerate slots are faulty.
type Outlook struct {
	Replicas int `json:"replicas"`
	Tolerate int `json:"tolerate"`
	Spares   int `json:"spares_per_slot"`
	// These three are nil without repair.
	Availability   *float64 `json:"availability"`
	Unavailability *float64 `json:"unavailability"`
	Downtime       *float64 `json:"downtime_seconds_per_year"`
	// MTTF is nil if a note says why.
	MTTF          *float64 `json:"mttf_seconds"`
	BeyondRuntime []string `json:"beyond_runtime"`
	Notes         []string `json:"notes"`
}

const (
	// mostSpares gives three slots as many processes as a group can have.
	mostSpares                = 20
	shortestMean, longestMean = 1e-6, 1e9 * Year
	// Beyond these, the terms of a sum may have left the range of a float64.
	tiniest, hugest = 1e-270, 1e270
)

func (f Failures) check() error {
	const outside = "%s is out of range; the mean time must be from 1us to 1e9y"
	within := func(mean float64) bool { return mean >= shortestMean && mean <= longestMean }
	switch {
	case !within(f.MTTF):
		return fmt.Errorf(outside, "--mttf or --failure-rate")
	case f.MTTR != nil && !within(*f.MTTR):
		return fmt.Errorf(outside, "--mttr or --repair-rate")
	case f.Switchover != 0 && !within(f.Switchover):
		return fmt.Errorf(outside+", or 0", "--switchover")
	case f.Spares < 0 || f.Spares > mostSpares:
		return fmt.Errorf("--spares %d is out of range; give 0 to %d for each slot", f.Spares, mostSpares)
	}
	return nil
}

func (f Failures) assess(ctx context.Context, costs []Cost) (*Availability, error) {
	bare := f
	bare.Spares = 0
	groups := []group{{bare, 1, 0}}
	for _, c := range costs {
		for _, g := range []group{{bare, c.Replicas, c.Tolerate}, {f, c.Replicas, c.Tolerate}} {
			if !slices.Contains(groups, g) {
				groups = append(groups, g)
			}
		}
	}
	a := &Availability{Failures: f}
	for _, g := range groups {
		outlook, err := g.outlook(ctx)
		if err != nil {
			return nil, err
		}
		a.Groups = append(a.Groups, outlook)
	}
	return a, nil
}

func (g group) outlook(ctx context.Context) (Outlook, error) {
	o := Outlook{
		Replicas: g.replicas, Tolerate: g.tolerate, Spares: g.Spares,
		BeyondRuntime: beyondRuntime(g.replicas, g.tolerate, g.Spares), Notes: []string{},
	}
	if g.MTTR != nil {
		up, down, err := g.availability(ctx)
		if err != nil {
			return o, err
		}
		if down < tiniest {
			down, o.Notes = 0, append(o.Notes, fmt.Sprintf("the unavailability is below %g, and is given as 0", tiniest))
		}
		o.Availability, o.Unavailability, o.Downtime = &up, &down, new(down*Year)
	}
	switch mttf, err := g.meanTimeToFailure(ctx); {
	case errors.Is(err, errTooLarge):
		o.Notes = append(o.Notes, fmt.Sprintf("no mean time to failure, since %v; try fewer --spares", err))
	case err != nil:
		return o, err
	case mttf < hugest:
		o.MTTF = &mttf
	default:
		o.Notes = append(o.Notes, fmt.Sprintf("the mean time to failure is above %g seconds", hugest))
	}
	return o, nil
}
