package sizing

import (
	"context"
	"errors"
)

// The largest chain that is solved: a few seconds, and 100 MB.
const (
	mostStates = 40_000
	mostCells  = 12_000_000
	mostSteps  = 6e9
)

var errTooLarge = errors.New("its Markov chain is too large to solve")

// chain is a continuous-time Markov chain that starts in state 0.
//
// It is solved by removing one state after another, as Grassmann, Taksar and Heyman
// do. That never subtracts, so a rate of 1e-30 beside one of 1 keeps its digits,
// which Gaussian elimination would lose.
type chain struct {
	// rates holds the band of the matrix, since no transition goes further than reach.
	rates []float64
	reach int
	// ending is each state's rate of leaving the chain for good.
	ending []float64
	// visit, divided by a state's total rate, is the mean time from entering it to
	// entering another that has not been removed.
	visit []float64
}

// explore builds the chain of the states that can be reached from start. moves lists
// a state's transitions, and returns its rate of ending. The search is breadth first,
// which keeps the band narrow.
func explore[S comparable](start S, moves func(from S, move func(to S, rate float64)) float64) (*chain, []S, error) {
	type transition struct {
		from, to int
		rate     float64
	}
	var transitions []transition
	c, states, numbers := &chain{}, []S{start}, map[S]int{start: 0}
	for from := 0; from < len(states); from++ {
		if len(states) > mostStates {
			return nil, nil, errTooLarge
		}
		ending := moves(states[from], func(next S, rate float64) {
			to, known := numbers[next]
			if !known {
				to, numbers[next], states = len(states), len(states), append(states, next)
			}
			transitions, c.reach = append(transitions, transition{from, to, rate}), max(c.reach, to-from, from-to)
		})
		c.ending, c.visit = append(c.ending, ending), append(c.visit, 1)
	}
	cells := len(states) * (2*c.reach + 1)
	if cells > mostCells || float64(len(states))*float64(c.reach)*float64(c.reach) > mostSteps {
		return nil, nil, errTooLarge
	}
	c.rates = make([]float64, cells)
	for _, t := range transitions {
		c.row(t.from, t.to, t.to+1)[0] += t.rate
	}
	return c, states, nil
}

// row returns the rates from a state to those from first up to, but without, end.
func (c *chain) row(from, first, end int) []float64 {
	zero := from*(2*c.reach+1) + c.reach - from
	return c.rates[zero+first : zero+end]
}

// reduce removes all states but the first, from the last, and redirects the transitions into
// each to its successors. It leaves the rates into a removed state divided by its total rate out.
func (c *chain) reduce(ctx context.Context) error {
	for last := len(c.ending) - 1; last > 0 && ctx.Err() == nil; last-- {
		first := max(last-c.reach, 0)
		onward, total := c.row(last, first, last), c.ending[last]
		for _, rate := range onward {
			total += rate
		}
		for from := first; from < last; from++ {
			row := c.row(from, first, last+1)
			if row[len(onward)] == 0 {
				continue
			}
			share := row[len(onward)] / total
			row[len(onward)] = share
			c.ending[from] += share * c.ending[last]
			c.visit[from] += share * c.visit[last]
			for to, rate := range onward {
				row[to] += share * rate
			}
		}
	}
	return ctx.Err()
}

// meanTimeToEnd returns the mean time until the chain is left. The chain cannot be used again.
func (c *chain) meanTimeToEnd(ctx context.Context) (float64, error) {
	err := c.reduce(ctx)
	return c.visit[0] / c.ending[0], err
}

// longRun returns the share of the time in each state of a chain that never ends.
// The chain cannot be used again.
func (c *chain) longRun(ctx context.Context) ([]float64, error) {
	if err := c.reduce(ctx); err != nil {
		return nil, err
	}
	shares := make([]float64, len(c.ending))
	shares[0] = 1
	for state := 1; state < len(shares); state++ {
		for from := max(state-c.reach, 0); from < state; from++ {
			shares[state] += shares[from] * c.row(from, state, state+1)[0]
		}
		// Keeping the sum at 1 all along means that no share overflows.
		sum := 1 + shares[state]
		for i := range state + 1 {
			shares[i] /= sum
		}
	}
	return shares, nil
}
