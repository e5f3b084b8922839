package stabilize

// code is a value in algorithm OMH of Lincoln and Rushby's "A Formally Verified
// Algorithm for Interactive Consistency Under a Hybrid Fault Model": the error
// E, an error reported some number of times, or an entry of the value table.
//
// A vote ignores E, so a silent relayer costs one vote where a liar costs two.
// A healthy relayer that heard nothing must still be counted, so it says
// "reported E". That takes one level for each round: with fewer, a relayer's own
// silence cannot be told from a silence that it passes on.
type code uint32

const manifest code = 0 // E

// reported is the paper's R.
func (c code) reported() code {
	if c < FirstValue-1 {
		return c + 1
	}
	return c
}

// unreported is its inverse.
func (c code) unreported() code {
	if c > manifest && c < FirstValue {
		return c - 1
	}
	return c
}

// hybridMajority returns the code held by more than half of the votes that are
// not E, or E.
func hybridMajority(votes []code) code {
	candidate, lead, cast := manifest, 0, 0
	for _, vote := range votes {
		if vote == manifest {
			continue
		}
		cast++
		switch {
		case lead == 0:
			candidate, lead = vote, 1
		case vote == candidate:
			lead++
		default:
			lead--
		}
	}
	if 2*lead > cast {
		return candidate
	}
	count := 0
	for _, vote := range votes {
		if vote == candidate {
			count++
		}
	}
	if 2*count > cast {
		return candidate
	}
	return manifest
}

// valueTable numbers the values seen in one period, so that votes compare
// integers however large a value is.
type valueTable struct {
	list  []string
	codes map[string]code
}

func (t *valueTable) reset() {
	t.list = t.list[:0]
	clear(t.codes)
}

func (t *valueTable) intern(value string) code {
	if value == "" {
		return manifest
	}
	c, known := t.codes[value]
	if !known {
		if t.codes == nil {
			t.codes = map[string]code{}
		}
		c = FirstValue + code(len(t.list))
		t.list, t.codes[value] = append(t.list, value), c
	}
	return c
}

func (t *valueTable) lookUp(c code) string {
	if at := uint64(c) - FirstValue; at < uint64(len(t.list)) {
		return t.list[at]
	}
	return ""
}
