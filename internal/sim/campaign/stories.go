package campaign

import (
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/sim/judge"
)

// story is one way for things to go wrong. A scenario tells a few, one after another.
type story struct {
	name   string
	weight int
	// last says that it leaves faults in force, so that none can follow it.
	last bool
	// fits, if set, says whether a group has what the story needs.
	fits func(*generator) bool
	tell func(*generator)
}

var stories = []story{
	{"up to t", 10, false, nil, func(g *generator) { g.strikeUpToT(false) }},
	{"up to t for good", 10, true, nil, func(g *generator) { g.strikeUpToT(true) }},
	{"undetected", 24, false, (*generator).canGoUndetected, (*generator).goUndetected},
	{"flickers", 4, false, nil, (*generator).flicker},
	{"colluders", 6, false, nil, (*generator).collude},
	{"in turn", 8, true, nil, (*generator).failInTurn},
	{"relapses", 1, true, func(g *generator) bool { return !g.large() }, (*generator).relapse},
	{"usurpers", 50, true, func(g *generator) bool { return g.hasSpares() && g.admits(fault.Usurp) }, (*generator).usurpInTurn},
	{"return together", 26, false, (*generator).hasSpares, (*generator).returnTogether},
	{"bad spares", 26, false, (*generator).hasSpares, (*generator).spoilSpares},
	{"split group", 26, false, (*generator).hasSpares, (*generator).splitGroup},
	{"corrupt all", 5, false, nil, func(g *generator) { g.overwrite(fault.Corrupt, true) }},
	{"corrupt some", 4, false, nil, func(g *generator) { g.overwrite(fault.Corrupt, false) }},
	{"forge all", 8, false, nil, func(g *generator) { g.overwrite(fault.Forge, true) }},
	{"forge some", 5, false, nil, func(g *generator) { g.overwrite(fault.Forge, false) }},
	{"restart all", 6, false, nil, (*generator).restartAll},
	{"old checkpoints", 4, false, func(g *generator) bool { return !g.noDisks }, (*generator).restartFromOldCheckpoints},
	{"voter restarts", 4, false, nil, (*generator).restartVoter},
	{"no quorum", 5, false, nil, func(g *generator) { g.exceedT(fault.Crash) }},
	{"beyond t", 4, false, nil, func(g *generator) { g.exceedT() }},
	{"beyond the model", 2, false, nil, (*generator).exceedModel},
	{"bad sensors", 4, false, nil, (*generator).spoilSensors},
	{"no readings", 4, false, nil, (*generator).blind},
}

func (g *generator) drawStory(last bool) story {
	var urn []*story
	for i, s := range stories {
		if (last || !s.last) && (s.fits == nil || s.fits(g)) {
			urn = append(urn, slices.Repeat([]*story{&stories[i]}, s.weight)...)
		}
	}
	return *pick(g, urn...)
}

// strikeUpToT gives t slots several faults each, which may overlap.
func (g *generator) strikeUpToT(forGood bool) {
	for _, slot := range g.slots(g.tolerate) {
		for range g.between(1, 4) {
			periods, kind := pick(g, g.between(1, 5), g.lasting(1, 100), g.lasting(1, 100)), g.drawKind()
			if forGood && g.oneIn(2) {
				periods = forever
			}
			if g.oneIn(9) {
				kind = pick(g, fault.Corrupt, fault.Forge)
			}
			g.add(g.lasting(0, 90), periods, g.processOf(slot), kind)
		}
	}
	if forGood {
		g.now += g.lasting(40, 200)
	}
}

// undetectedKinds are the faults for which nobody is cut off, so that a process keeps its vote.
var undetectedKinds = []fault.Kind{fault.Slander, fault.Miscommand, fault.Clock}

func (g *generator) canGoUndetected() bool { return slices.ContainsFunc(undetectedKinds, g.admits) }

func (g *generator) goUndetected() {
	periods := g.lasting(40, 400)
	for _, slot := range g.slots(g.tolerate) {
		g.lurk(0, periods, slot)
		if g.oneIn(3) {
			// It gives itself away in the end, to a group that it has had time to work on.
			g.add(periods-10, g.between(1, 10), g.processOf(slot), g.drawKind())
		}
	}
}

// lurk gives a slot one or two faults that go undetected. A clock is then off by less than can be corrected.
func (g *generator) lurk(at, periods int64, slot int) {
	for _, kind := range slices.Compact([]fault.Kind{g.drawKind(undetectedKinds...), g.drawKind(fault.Slander, fault.Miscommand)}) {
		if !slices.Contains(undetectedKinds, kind) {
			continue
		}
		first := len(g.faults)
		g.addToSlot(at, periods, slot, kind)
		for i := first; kind == fault.Clock && i < len(g.faults); i++ {
			g.faults[i].by = g.period * time.Duration(g.between(1, 60)*pick[int64](g, 1, -1)) / 100
		}
	}
}

// besides mostly has t slots faulty during another story: undetected, or openly.
func (g *generator) besides(periods int64) {
	for _, slot := range g.slots(pick(g, 0, g.tolerate, g.tolerate, g.tolerate)) {
		if from := g.between(0, 10); g.canGoUndetected() && g.oneIn(2) {
			g.lurk(from, periods-from, slot)
		} else {
			g.add(from, periods-from, g.processOf(slot), pick(g, g.drawKind(), g.drawKind(fault.Lie, fault.Equivocate, fault.Split, fault.Usurp)))
		}
	}
}

// flicker gives t slots faults again and again, each too brief to be cut off for.
func (g *generator) flicker() {
	for _, slot := range g.slots(g.tolerate) {
		at, process := int64(0), g.processOf(slot)
		for range g.between(3, 8) {
			periods := g.between(1, 2)
			g.add(at, periods, process, g.drawKind())
			at += periods + g.between(1, 12)
		}
	}
}

// collude lasts long enough, at times, for the colluders to come back from probation.
func (g *generator) collude() {
	periods := g.lasting(20, 250)
	for _, slot := range g.slots(g.tolerate) {
		g.add(0, periods, target{slot: slot}, g.drawKind(fault.Split))
	}
}

// failInTurn has each primary fail: for good if it has a spare, and else until
// shortly before the next one's turn.
func (g *generator) failInTurn() {
	for _, slot := range g.slots(min(g.replicas, 7)) {
		if g.spares > 0 {
			kinds := []fault.Kind{fault.Crash, fault.Lie, fault.Equivocate}
			if g.model == "" {
				kinds = append(kinds, fault.Split) // under the other models, colluders with replaced allies may go undetected
			}
			g.strikeUntilReplaced(slot, g.drawKind(kinds...))
		} else {
			g.add(0, g.between(10, 40), target{slot: slot}, g.drawKind())
			first, _ := judge.Probations(g.period)
			g.now += first + g.between(20, 40)
		}
	}
}

// strikeUntilReplaced gives a primary a fault for good, and moves on to when its spare must have
// taken over. Any sooner, the judge would count the next fault on top of this one.
func (g *generator) strikeUntilReplaced(slot int, kind fault.Kind) {
	g.add(0, forever, target{slot: slot}, kind)
	g.now = judge.ReplacedBy(kind, g.now, g.period) + g.between(1, 10)
}

// relapse has one process fail again after each probation, up to the longest.
func (g *generator) relapse() {
	const periods = 30
	process := g.processOf(g.slots(1)[0])
	g.now += 30 // past the time in which a new roster overlooks absence
	first, longest := judge.Probations(g.period)
	for probation := first; ; probation *= 2 {
		g.add(0, periods, process, g.drawKind(fault.Crash, fault.Lie, fault.Equivocate))
		if probation >= longest || g.replicas > 5 && probation >= 4*first {
			return
		}
		g.now += periods + probation + g.between(5, 20)
	}
}

// exceedT strikes every process of more than t slots, for less or more than a hold.
func (g *generator) exceedT(preferred ...fault.Kind) {
	periods := pick(g, g.between(1, 20), g.lasting(20, 100), g.lasting(20, 100))
	spread := pick[int64](g, 0, 3, 30)
	for _, slot := range g.slots(g.moreThanT()) {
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
	g.add(0, g.lasting(5, 60), g.processOf(g.slots(1)[0]), kind)
}

// spoilSensors mostly leaves each loop a majority of good sensors.
func (g *generator) spoilSensors() {
	for _, loop := range g.loops {
		for range pick(g, 1, 1, 1, 2, 3) {
			g.add(g.lasting(0, 60), g.lasting(5, 150), sensorTarget(pick(g, loop.Sensors...)), pick(g, fault.Stuck, fault.Drift, fault.Spike, fault.Dead))
		}
	}
	g.besides(g.lasting(60, 200))
}

// blind silences all sensors of a loop.
func (g *generator) blind() {
	periods := g.lasting(15, 150)
	for _, sensor := range pick(g, g.loops...).Sensors {
		g.add(g.between(0, 10), periods, sensorTarget(sensor), fault.Dead)
	}
	g.besides(periods + 30)
}
