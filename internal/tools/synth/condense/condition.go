package condense

import (
	"slices"
	"strings"
)

// A Condition is the conjunction of its clauses, and so true if it has none.
type Condition struct {
	Clauses []Clause
	// Cost grows with the effort of reading it.
	Cost int
}

// A Clause is the disjunction of its alternatives, each in the language of guarded commands.
type Clause []string

// write turns a disjunction of terms, or its negation, into a condition.
func (t *Table) write(terms []term, negated bool) (c Condition) {
	if negated {
		for _, denied := range terms {
			c.Clauses = append(c.Clauses, t.texts(denied, 1))
			c.Cost += t.cost(denied) + termCost*min(len(denied)-1, 1)
		}
		if slices.ContainsFunc(terms, func(denied term) bool { return len(denied) == 0 }) {
			return Condition{Clauses: []Clause{{"false"}}}
		}
		slices.SortStableFunc(c.Clauses, func(a, b Clause) int { return len(a) - len(b) })
		return c
	}
	if len(terms) == 0 {
		return Condition{Clauses: []Clause{{"false"}}}
	}
	common := slices.DeleteFunc(slices.Clone(terms[0]), func(a int) bool {
		return slices.ContainsFunc(terms, func(other term) bool { return !slices.Contains(other, a) })
	})
	c.Cost = t.cost(common)
	for _, text := range t.texts(common, 0) {
		c.Clauses = append(c.Clauses, Clause{text})
	}
	var alternatives Clause
	for _, whole := range terms {
		rest := slices.DeleteFunc(slices.Clone(whole), func(a int) bool { return slices.Contains(common, a) })
		if len(rest) == 0 {
			return c
		}
		alternatives = append(alternatives, strings.Join(t.texts(rest, 0), " and "))
		c.Cost += t.cost(rest) + termCost
	}
	c.Clauses = append(c.Clauses, alternatives)
	return c
}

// texts returns a term's atoms or, if flip is 1, their negations.
func (t *Table) texts(of term, flip int) (texts []string) {
	for _, i := range of {
		texts = append(texts, t.atoms[i^flip].text)
	}
	return texts
}

// Phrases returns the condition, after another that may be empty, in pieces between
// which a line may break. Joined with spaces or line ends, they are its text.
func (c Condition) Phrases(after string) (phrases []string) {
	if after != "" {
		phrases = append(phrases, after)
	}
	for _, clause := range c.Clauses {
		joint, opening, closing := "and ", "", ""
		if phrases == nil {
			joint = ""
		}
		if len(clause) > 1 && (after != "" || len(c.Clauses) > 1) {
			opening, closing = "(", ")"
		}
		pieces := []string{joint + opening + clause[0]}
		for _, alternative := range clause[1:] {
			pieces = append(pieces, "or "+alternative)
		}
		pieces[len(pieces)-1] += closing
		if whole := strings.Join(pieces, " "); len(whole) <= longestPhrase {
			pieces = []string{whole}
		}
		phrases = append(phrases, pieces...)
	}
	if phrases == nil {
		return []string{"true"}
	}
	return phrases
}

// longestPhrase is the length up to which a clause stays in one piece.
const longestPhrase = 88
