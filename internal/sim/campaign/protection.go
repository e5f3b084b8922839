package campaign

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
)

// The operator's actions are entries too, so that they are shrunk like faults.
const (
	reset  fault.Kind = "reset"
	bypass fault.Kind = "bypass"
)

func (e entry) isAction() bool { return e.kind == reset || e.kind == bypass }

// limits are values that each plant's first loop passes as it follows its trajectory, and others that it should never reach.
var limits = map[string][2]float64{"heater": {52, 62}, "tank": {14, 18}, "tank-nmp": {13.4, 18}, "cstr": {354, 365}}

// protect gives a plan inputs, interlocks and runaway checks, and has them trip and be reset
// all through its stories. It has a stream of its own, so that the stories stay as they were.
func (g *generator) protect(always bool) {
	if g.random = rand.New(rand.NewPCG(g.seed, 1)); !g.oneIn(4) && !always {
		return
	}
	first, last := g.loops[0].Sensors[0].Loop, g.loops[len(g.loops)-1].Sensors[0].Loop
	contacts := pick(g, 1, 1, 2, 3, 3)
	g.protection = g.drawInputs(first, contacts) + "interlocks:\n" +
		g.drawInterlock("door-open", "door", first, false) +
		g.drawInterlock("stop", pick(g, "button", "button and not door", "button or door"), pick(g, first, last), true) +
		g.drawInterlock("limit", pick(g, "hot", "hot or "+first+".runaway", fmt.Sprintf("wall > %v", limits[g.plant][0])), first, true)

	moments := []int64{0}
	for _, e := range g.faults {
		moments = append(moments, e.at, max(e.until, e.at))
	}
	// Half of what happens to the process comes just before or after a fault begins or ends.
	add := func(every, periods int64, on string, kind fault.Kind) {
		for range (g.periods + g.random.Int64N(every)) / every {
			g.now = min(max(pick(g, g.random.Int64N(g.periods), pick(g, moments...)+g.between(-12, 4)), 0), g.periods-1)
			g.add(0, g.between(1, periods), target{name: on}, kind)
		}
	}
	add(120, 30, "input:door", fault.Trigger)
	add(100, 12, "input:button", fault.Trigger)
	add(600, 100, fmt.Sprintf("sensor:door/s%d", 1+g.random.IntN(contacts)), pick(g, fault.Stuck, fault.Dead, fault.Spike))
	for _, kind := range []fault.Kind{fault.Dislodge, fault.Jam, fault.Weld} {
		add(900, 150, "loop:"+first, kind)
	}
	for _, name := range []string{"stop", "limit", first} {
		add(50, 1, name, reset)
	}
	add(400, 1, pick(g, "door-open", "stop", "limit"), bypass)
	for i := range g.faults {
		if e := &g.faults[i]; e.isAction() {
			if e.until = forever; e.kind == bypass {
				e.by = g.period * time.Duration(g.between(5, 60))
			}
		}
	}
}

func (g *generator) drawInputs(loop string, contacts int) string {
	stale := max(g.period*20, 3*g.reportEvery)
	// A contact reports its changes, which the broker retains or not, or else it reports regularly.
	sensors := func(input string, count int, style string) string {
		var all []string
		for number := range count {
			all = append(all, fmt.Sprintf("{name: s%d, topic: %s/%[1]d%[3]s}", number+1, input, style))
		}
		return "sensors: [" + strings.Join(all, ", ") + "]"
	}
	regular := fmt.Sprintf(", stale_after: %v", stale)
	return "inputs:\n" +
		"  - {name: door, binary: true, " + sensors("door", contacts, pick(g, "", "", ", retained: false", regular)) + "}\n" +
		"  - {name: button, binary: true, " + sensors("button", 1, pick(g, "", regular)) + "}\n" +
		"  - {name: wall, max_deviation: 2, " + sensors("wall", pick(g, 1, 3), regular) + "}\n" +
		fmt.Sprintf("  - {name: hot, compute: \"%s > %v\"}\n", loop, pick(g, limits[g.plant][0], limits[g.plant][1], limits[g.plant][1]))
}

func (g *generator) drawInterlock(name, when, loop string, latch bool) string {
	text := fmt.Sprintf("  - {name: %s, when: %q, loops: [%s], latch: %v", name, when, loop, latch)
	if g.oneIn(3) {
		text += fmt.Sprintf(", delay: %v", g.period*time.Duration(g.between(1, 15)))
	}
	if g.oneIn(4) {
		text += ", on_unknown: ignore"
	}
	if g.oneIn(3) {
		text += fmt.Sprintf(", output: {topic: contactor/%s, tripped: \"OFF\", normal: \"ON\"}", name)
	}
	return text + "}\n"
}
