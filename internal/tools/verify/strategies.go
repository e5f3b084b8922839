package verify

import (
	"cmp"
	"slices"
)

// strategy is what is sent for one node and for all below it.
type strategy struct {
	// sent is by receiving slot or, in the last round, by listener.
	sent  []word
	below []*strategy
}

func (t *strategy) walk(n *node, visit func(*node, *strategy)) {
	visit(n, t)
	for i, below := range t.below {
		below.walk(n.below[i], visit)
	}
}

// outcome is what two listeners make of a node, with one strategy that leads there.
// Two are enough, since any disagreement has a pair that disagrees.
type outcome struct {
	votes    [2]word
	strategy *strategy
	// heard is what the node's sender was told in the round before.
	heard word
}

// outcomes keeps one outcome for each pair of votes, in their order.
type outcomes []outcome

func (all outcomes) find(votes [2]word) (int, bool) {
	return slices.BinarySearchFunc(all, votes, func(o outcome, votes [2]word) int {
		// Values go before errors, for plainer counterexamples.
		return cmp.Or(cmp.Compare(o.votes[0]^firstWord, votes[0]^firstWord), cmp.Compare(o.votes[1]^firstWord, votes[1]^firstWord))
	})
}

func (all outcomes) with(o outcome) outcomes {
	if at, found := all.find(o.votes); !found {
		return slices.Insert(all, at, o)
	}
	return all
}

// strategySearch finds every outcome for one placement of faults, from the leaves of
// the recursion up. A node's vote depends only on the votes just below it, so
// strategies that give the listeners the same votes there need only one to stand
// for them. The work is then a sum over the nodes, not a product over all messages.
type strategySearch struct {
	*oral
	search *search
	faults []fault
	// letters is how many different values are in play.
	letters int
	// alike takes healthy relayers to be interchangeable.
	alike bool
	known map[question]outcomes
}

type question struct {
	node *node
	said word
}

// anything stands in a question for all that a faulty sender may say.
const anything word = 0xff

// vocabulary is all that a faulty sender can say for a node. In a relay that
// includes errors reported more often than they can have been.
func (t *strategySearch) vocabulary(n *node) (words []word) {
	for letter := range word(t.letters) {
		words = append(words, firstWord+letter)
	}
	if n.round() == 0 {
		return append(words, noWord)
	}
	for reports := range firstWord {
		words = append(words, reports)
	}
	return append(words, strayWord)
}

func (t *strategySearch) outcomes(n *node, said word) outcomes {
	all, known := t.known[question{n, said}]
	if known {
		return all
	}
	switch fault := t.faults[n.sender()]; {
	case said != anything:
		all = t.sending(n, []word{said})
	case fault == manifest:
		all = t.outcomes(n, noWord)
	case fault == arbitrary:
		all = t.sending(n, t.vocabulary(n))
	default:
		for _, w := range t.vocabulary(n) {
			for _, o := range t.outcomes(n, w) {
				all = all.with(o)
			}
		}
	}
	t.known[question{n, said}] = all
	return all
}

// sending returns the outcomes when each receiver may get any of the words.
func (t *strategySearch) sending(n *node, words []word) (all outcomes) {
	if n.below == nil {
		for a := range t.search.Adversaries() {
			leaf := &strategy{sent: []word{pick(a, words), pick(a, words)}}
			votes := t.votes(n, [2]uint64{uint64(leaf.sent[0]), uint64(leaf.sent[1])}, func() *strategy { return leaf })
			all = all.with(outcome{votes: votes, strategy: leaf})
		}
		return all
	}
	options := make([]outcomes, len(n.below))
	for i, below := range n.below {
		if t.faults[below.sender()] != healthy {
			options[i] = t.outcomes(below, anything)
			continue
		}
		for _, w := range words {
			for _, o := range t.outcomes(below, t.pass(n, w)) {
				o.heard = w
				options[i] = options[i].with(o)
			}
		}
	}
	return t.combine(n, options)
}

// combine votes on every choice of one outcome for each node below.
func (t *strategySearch) combine(n *node, options []outcomes) (all outcomes) {
	chosen, repeats := make([]outcome, len(options)), make([]bool, len(options))
	for i := 1; t.alike && i < len(options); i++ {
		repeats[i] = t.faults[n.below[i].sender()] == healthy && t.faults[n.below[i-1].sender()] == healthy &&
			slices.EqualFunc(options[i], options[i-1], func(x, y outcome) bool { return x.votes == y.votes })
	}
	assemble := func() *strategy {
		whole := &strategy{sent: make([]word, t.slots)}
		for i, o := range chosen {
			whole.sent[n.below[i].sender()], whole.below = o.heard, append(whole.below, o.strategy)
		}
		return whole
	}
	for a := range t.search.Adversaries() {
		var ballots [2]uint64
		at := 0
		for i := range options {
			if !repeats[i] {
				at = 0
			}
			at += a.Choose(len(options[i]) - at)
			chosen[i] = options[i][at]
			ballots = [2]uint64{ballots[0]<<4 | uint64(chosen[i].votes[0]), ballots[1]<<4 | uint64(chosen[i].votes[1])}
		}
		votes := t.votes(n, ballots, assemble)
		if at, found := all.find(votes); !found {
			all = slices.Insert(all, at, outcome{votes: votes, strategy: assemble()})
		}
	}
	return all
}

// votes runs the shipped code for each ballot that is new to the node.
func (t *strategySearch) votes(n *node, ballots [2]uint64, assemble func() *strategy) (votes [2]word) {
	for listener, ballot := range ballots {
		vote, known := n.votes[ballot]
		if !known {
			vote = t.vote(n, assemble(), listener)
			n.votes[ballot] = vote
		}
		votes[listener] = vote
	}
	return votes
}
