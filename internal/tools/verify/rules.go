package verify

import (
	"fmt"
	"strings"

	"github.com/ballast-control/ballast/internal/tools/verify/internal/broken"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// rule is one version of the two-round exchange, as it treats one sender.
type rule struct {
	// incarnations is 2 if the sender has a spare. An echo past the last is "halt".
	incarnations int
	choose       func(g mostly.Group, e *echoes) string
	judge        func(g mostly.Group, s mostly.Suspicion, heard string, echoes []mostly.Echo) mostly.Suspicion
}

var (
	figure42 = rule{1, func(g mostly.Group, e *echoes) string { return g.SelectFixed(e.aboutPrimary) }, mostly.Group.Judge}
	figure43 = rule{1, func(g mostly.Group, e *echoes) string {
		value, _ := g.Select(e.aboutPrimary)
		return value
	}, mostly.Group.Judge}
	figure44Repaired = rule{2, func(g mostly.Group, e *echoes) string {
		value, _ := spares.Select(g, 2, e.aboutSlot)
		return value
	}, mostly.Group.Judge}
	figure44AsPrinted = rule{2, func(g mostly.Group, e *echoes) string {
		return broken.SelectAsPrinted(g, 2, e.aboutSlot)
	}, broken.JudgeAsPrinted}
	withoutSuspicion = rule{2, figure44Repaired.choose, broken.JudgeNobody}
)

// echoes holds what one replica hears in the second round, in the two forms that
// the controller makes of it.
type echoes struct {
	aboutSlot    []spares.Echo
	aboutPrimary []mostly.Echo
}

// silence stands for a relayer that was not heard, and is left out.
var silence = spares.Echo{Incarnation: -1}

func (e *echoes) add(said ...spares.Echo) {
	for _, echo := range said {
		if echo != silence {
			e.aboutSlot = append(e.aboutSlot, echo)
			e.aboutPrimary = append(e.aboutPrimary, mostly.Echo{Halt: echo.Incarnation > 0, Value: echo.Value})
		}
	}
}

func (e *echoes) keep(count int) {
	e.aboutSlot, e.aboutPrimary = e.aboutSlot[:count], e.aboutPrimary[:count]
}

func (r rule) describe(echo spares.Echo) string {
	switch {
	case echo == silence:
		return "stays silent"
	case echo.Incarnation >= r.incarnations:
		return `echoes "halt"`
	case echo.Incarnation > 0:
		return fmt.Sprintf("echoes %s from the spare", valueName(echo.Value))
	default:
		return "echoes " + valueName(echo.Value)
	}
}

// describeAll lists the echoes of the slots from r2 on, r1 being the sender.
func (r rule) describeAll(said []spares.Echo) string {
	parts := make([]string, len(said))
	for i, echo := range said {
		parts[i] = replica(i+1) + " " + r.describe(echo)
	}
	return strings.Join(parts, ", ")
}
