package sizing

import (
	"context"
	"errors"
	"fmt"
	"math"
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
	smallestFigure, largestFigure = 1e-270, 1e270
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
		if down < smallestFigure {
			down, o.Notes = 0, append(o.Notes, fmt.Sprintf("the unavailability is below %g, and is given as 0", smallestFigure))
		}
		o.Availability, o.Unavailability, o.Downtime = &up, &down, new(down*Year)
	}
	switch mttf, err := g.meanTimeToFailure(ctx); {
	case errors.Is(err, errTooLarge):
		o.Notes = append(o.Notes, fmt.Sprintf("no mean time to failure, since %v; try fewer --spares", err))
	case err != nil:
		return o, err
	case mttf < largestFigure:
		o.MTTF = &mttf
	default:
		o.Notes = append(o.Notes, fmt.Sprintf("the mean time to failure is above %g seconds", largestFigure))
	}
	return o, nil
}

// slot is the state of one place in the group.
type slot struct {
	// down counts its processes that await repair.
	down int
	// faulty is set if all are down, or while a spare has yet to take over.
	faulty bool
}

// group is a Markov model of alike, independent slots, each with its own hot spares.
// It has failed while more than tolerate slots are faulty.
type group struct {
	Failures
	replicas, tolerate int
}

// slotMoves lists the transitions of one slot.
func (g group) slotMoves(s slot, move func(to slot, rate float64)) {
	switch standing := g.Spares - s.down; {
	case standing < 0:
	case s.faulty:
		move(slot{s.down + 1, true}, float64(standing+1)/g.MTTF)
		move(slot{s.down, false}, 1/g.Switchover)
	default:
		move(slot{s.down + 1, standing == 0 || g.Switchover > 0}, 1/g.MTTF)
		if standing > 0 {
			move(slot{s.down + 1, false}, float64(standing)/g.MTTF)
		}
	}
	if s.down > 0 && g.MTTR != nil {
		// A repair fills an empty slot at once. It ends a switch-over only if it leaves
		// nothing to switch from.
		switching := s.faulty && s.down > 1 && s.down <= g.Spares
		move(slot{s.down - 1, switching}, float64(s.down) / *g.MTTR)
	}
}

// census counts the slots in each state. Slots are alike, so which is which does not matter.
type census [2 * (mostSpares + 2)]uint8

func (s slot) index() int {
	if s.faulty {
		return 2*s.down + 1
	}
	return 2 * s.down
}

func (c *census) faulty() (slots int) {
	for i := 1; i < len(c); i += 2 {
		slots += int(c[i])
	}
	return slots
}

// meanTimeToFailure starts with every process healthy.
func (g group) meanTimeToFailure(ctx context.Context) (float64, error) {
	c, _, err := explore(census{uint8(g.replicas)}, func(from census, move func(census, float64)) (ending float64) {
		for i, slots := range from {
			if slots == 0 {
				continue
			}
			g.slotMoves(slot{i / 2, i%2 == 1}, func(to slot, rate float64) {
				next := from
				next[i]--
				next[to.index()]++
				if rate *= float64(slots); next.faulty() > g.tolerate {
					ending += rate
				} else {
					move(next, rate)
				}
			})
		}
		return ending
	})
	if err != nil {
		return 0, err
	}
	return c.meanTimeToEnd(ctx)
}

// availability returns the long-run shares of the time, with repair. Each is summed
// separately, since subtracting the other from 1 would round a tiny one to 0.
func (g group) availability(ctx context.Context) (up, down float64, err error) {
	c, states, err := explore(slot{}, func(from slot, move func(slot, float64)) float64 {
		g.slotMoves(from, move)
		return 0
	})
	if err != nil {
		return 0, 0, err
	}
	shares, err := c.longRun(ctx)
	var slotUp, slotDown float64
	for i, share := range shares {
		if states[i].faulty {
			slotDown += share
		} else {
			slotUp += share
		}
	}
	ways := 1.0
	for faulty := range g.replicas + 1 {
		odds := ways * math.Pow(slotDown, float64(faulty)) * math.Pow(slotUp, float64(g.replicas-faulty))
		if faulty > g.tolerate {
			down += odds
		} else {
			up += odds
		}
		ways *= float64(g.replicas-faulty) / float64(faulty+1)
	}
	return up / (up + down), down / (up + down), err
}
