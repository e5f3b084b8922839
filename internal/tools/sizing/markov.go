package sizing

import (
	"context"
	"math"
)

// slot is the state of one place in the group.
type slot struct {
	// down counts its processes that await repair.
	down int
	// faulty is set if all are, or while a spare has yet to take over.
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

// availability returns the long-run shares of the time, with repair. Each is a sum of
// its own, since one less the other would round a tiny one to nothing.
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
