package synth

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// generator writes small random problems.
type generator struct {
	*rand.Rand
	sizes []int
}

func (g generator) comparison(variables []int, prime string) string {
	x, y := variables[g.IntN(len(variables))], variables[g.IntN(len(variables))]
	operator := []string{"=", "!="}[g.IntN(2)]
	if x != y && g.IntN(3) == 0 {
		return fmt.Sprintf("v%d%s %s v%d", x, prime, operator, y)
	}
	return fmt.Sprintf("v%d%s %s %d", x, prime, operator, g.IntN(g.sizes[x]))
}

// conjunction never repeats a comparison, which would make it a short one.
func (g generator) conjunction(variables []int, length int) string {
	parts := make([]string, length)
	for i := range parts {
		parts[i] = g.comparison(variables, "")
	}
	return strings.Join(slices.Compact(parts), " and ")
}

func (g generator) assignment(target int, readable []int) string {
	switch g.IntN(5) {
	case 0:
		return fmt.Sprintf("v%d := any", target)
	case 1, 2:
		return fmt.Sprintf("v%d := (v%d + %d) mod %d", target, readable[g.IntN(len(readable))], g.IntN(2), g.sizes[target])
	default:
		return fmt.Sprintf("v%d := %d", target, g.IntN(g.sizes[target]))
	}
}

func (g generator) process(name int, all []int) string {
	writes := []int{name}
	if len(all) > 3 && g.IntN(3) == 0 {
		writes = append(writes, len(all)-1)
	}
	reads := slices.Clone(writes)
	for _, i := range all {
		if g.IntN(3) > 0 {
			reads = append(reads, i)
		}
	}
	list := func(variables []int) string {
		return "v" + strings.ReplaceAll(strings.Trim(fmt.Sprint(variables), "[]"), " ", ", v")
	}
	text := fmt.Sprintf("process p%d\n  reads %s\n  writes %s\n", name, list(reads), list(writes))
	if g.IntN(6) == 0 {
		text += "  when " + g.comparison(reads, "") + "\n"
	}
	for range g.IntN(3) {
		text += fmt.Sprintf("  %s -> %s\n", g.conjunction(reads, 1+g.IntN(2)), g.assignment(writes[g.IntN(len(writes))], reads))
	}
	return text
}

// problem has one process fewer than variables. Its invariant may be empty.
func problem(seed uint64, variables, largestDomain int) string {
	g := generator{Rand: rand.New(rand.NewPCG(seed, 1))}
	text, all := "version 1\n", make([]int, variables)
	for i := range all {
		all[i], g.sizes = i, append(g.sizes, 2+g.IntN(largestDomain-1))
		text += fmt.Sprintf("var v%d : 0..%d\n", i, g.sizes[i]-1)
	}
	for i := range variables - 1 {
		text += g.process(i, all)
	}
	for i := range 1 + g.IntN(2) {
		text += fmt.Sprintf("fault f%d: %s -> %s\n", i, g.conjunction(all, 1+g.IntN(2)), g.assignment(g.IntN(variables), all))
	}
	invariant := g.conjunction(all, 1+g.IntN(2))
	text += fmt.Sprintf("invariant %s or %s\n", invariant, g.conjunction(all, 2))
	if g.IntN(2) == 0 {
		text += fmt.Sprintf("initial %s and %s\n", invariant, g.conjunction(all, 2))
	}
	if g.IntN(2) == 0 {
		text += fmt.Sprintf("bad state %s\n", g.conjunction(all, 3))
	}
	if g.IntN(2) == 0 {
		text += fmt.Sprintf("bad step %s and %s\n", g.conjunction(all, 2), g.comparison(all, "'"))
	}
	return text
}
