package campaign

import (
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
)

// story is one way for things to go wrong. A scenario tells a few, one after another.
type story struct {
	name   string
	weight int
	// last says that it leaves faults in force, so that none can follow it.
	last bool
	tell func(*generator)
}

var stories = []story{
	{"up to t", 16, false, func(g *generator) { g.strikeUpToT(false) }},
	{"up to t for good", 16, true, func(g *generator) { g.strikeUpToT(true) }},
	{"colluders", 8, false, (*generator).collude},
	{"in turn", 16, true, (*generator).failInTurn},
	{"relapses", 1, false, (*generator).relapse},
	{"corrupt all", 8, false, func(g *generator) { g.corrupt(true) }},
	{"corrupt some", 6, false, func(g *generator) { g.corrupt(false) }},
	{"no quorum", 8, false, func(g *generator) { g.exceedT(fault.Crash) }},
	{"beyond t", 6, false, func(g *generator) { g.exceedT() }},
	{"beyond the model", 3, false, (*generator).exceedModel},
	{"bad sensors", 6, false, (*generator).spoilSensors},
	{"no readings", 6, false, (*generator).blind},
}

func (g *generator) drawStory(last bool) story {
	var urn []story
	for _, s := range stories {
		if last || !s.last {
			urn = append(urn, slices.Repeat([]story{s}, s.weight)...)
		}
	}
	return pick(g, urn...)
}

// strikeUpToT gives t slots several faults each, which may overlap.
func (g *generator) strikeUpToT(forGood bool) {
	for _, slot := range g.slots(g.tolerate) {
		for range g.between(1, 4) {
			periods, kind := pick(g, g.between(1, 5), g.between(1, 100), g.between(1, 100)), g.drawKind()
			if forGood && g.oneIn(2) {
				periods = forever
			}
			if g.oneIn(9) {
				kind = fault.Corrupt
			}
			g.add(g.between(0, 150), periods, g.processOf(slot), kind)
		}
	}
	if forGood {
		g.now += 250
	}
}

// collude lasts long enough, at times, for the colluders to come back from probation.
func (g *generator) collude() {
	periods := g.between(20, 250)
	for _, slot := range g.slots(g.tolerate) {
		g.add(0, periods, target{slot: slot}, g.drawKind(fault.Split))
	}
}

// failInTurn has each primary fail: for good if it has a spare, and else until
// shortly before the next one's turn.
func (g *generator) failInTurn() {
	for _, slot := range g.slots(min(g.replicas, 7)) {
		if g.spares > 0 {
			g.add(0, forever, target{slot: slot}, g.drawKind(fault.Crash, fault.Lie, fault.Equivocate, fault.Split))
		} else {
			g.add(0, g.between(10, 40), target{slot: slot}, g.drawKind())
		}
		g.now += g.between(60, 100)
	}
}

// relapse has one process fail again after each probation, up to the longest.
func (g *generator) relapse() {
	const periods = 30
	process := g.processOf(g.slots(1)[0])
	g.now += 100 // past the time in which a new roster overlooks absence
	for probation := int64(controller.ProbationPeriods); ; probation *= 2 {
		g.add(0, periods, process, g.drawKind(fault.Crash, fault.Lie, fault.Equivocate))
		if probation >= controller.LongestProbationPeriods || g.replicas > 5 && probation >= 4*controller.ProbationPeriods {
			return
		}
		g.now += periods + probation + g.between(5, 20)
	}
}

// corrupt overwrites memory a few times, mostly while t slots are faulty besides.
func (g *generator) corrupt(all bool) {
	at := g.between(0, 15)
	for range g.between(1, 4) {
		if all {
			g.add(at, 0, everyone, fault.Corrupt)
		} else {
			for _, slot := range g.slots(1 + g.random.IntN(g.replicas)) {
				g.add(at, 0, g.processOf(slot), fault.Corrupt)
			}
		}
		at += pick(g, g.between(1, 10), g.between(11, 30), g.between(11, 30))
	}
	for _, slot := range g.slots(pick(g, 0, g.tolerate, g.tolerate, g.tolerate)) {
		from := g.between(0, 15)
		g.add(from, at+20-from, g.processOf(slot), pick(g, g.drawKind(), g.drawKind(fault.Lie, fault.Equivocate, fault.Split)))
	}
}

// exceedT strikes every process of more than t slots, for less or more than a hold.
func (g *generator) exceedT(preferred ...fault.Kind) {
	periods := pick(g, g.between(1, 20), g.between(20, 150), g.between(20, 150))
	spread := pick[int64](g, 0, 3, 30)
	for _, slot := range g.slots(pick(g, g.tolerate+1, g.tolerate+1+g.random.IntN(g.replicas-g.tolerate))) {
		at, kind := g.between(0, spread), g.drawKind(preferred...)
		for incarnation := range g.spares + 1 {
			g.add(at, spread-at+periods+g.between(0, spread), target{slot: slot, incarnation: incarnation}, kind)
		}
	}
}

// exceedModel strikes one process with a fault of any kind, and clears the fault. Whatever
// that has done to a group that assumed less, it has to recover.
func (g *generator) exceedModel() {
	kind := g.drawKind()
	if g.model != "" {
		kind = pick(g, lastingKinds...)
	}
	g.add(0, g.between(5, 100), g.processOf(g.slots(1)[0]), kind)
}

// spoilSensors mostly leaves each loop a majority of good sensors.
func (g *generator) spoilSensors() {
	for _, loop := range g.loops {
		for range pick(g, 1, 1, 1, 2, 3) {
			g.add(g.between(0, 60), g.between(5, 150), sensorTarget(pick(g, loop.Sensors...)), pick(g, fault.Stuck, fault.Drift, fault.Spike, fault.Dead))
		}
	}
	g.sometimesStrike()
}

// blind silences all sensors of a loop.
func (g *generator) blind() {
	periods := g.between(15, 150)
	for _, sensor := range pick(g, g.loops...).Sensors {
		g.add(g.between(0, 10), periods, sensorTarget(sensor), fault.Dead)
	}
	g.sometimesStrike()
}

func (g *generator) sometimesStrike() {
	if g.oneIn(2) {
		g.strikeUpToT(false)
	}
}
