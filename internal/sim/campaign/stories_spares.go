package campaign

import "github.com/ballast-control/ballast/internal/fault"

// These stories are about the membership, and need spares.

func (g *generator) hasSpares() bool { return g.spares > 0 }

// usurpInTurn has one primary after another join the usurpers, each once the last has had time
// to be replaced. They come to span more than t slots, while at most t of them are active.
func (g *generator) usurpInTurn() {
	for _, slot := range g.slots(g.moreThanT()) {
		g.strikeUntilReplaced(slot, fault.Usurp)
	}
	switch g.random.IntN(4) {
	case 0:
		// A process that knows nothing has to tell the group from the usurpers.
		g.add(0, g.between(1, 5), voter, pick(g, fault.Crash, fault.Corrupt))
	case 1:
		g.add(0, g.between(1, 5), target{slot: g.slots(1)[0], incarnation: 1}, pick(g, fault.Crash, fault.Corrupt))
	}
	g.now += g.lasting(15, 60)
}

// returnTogether has more than t primaries replaced, in turn or at once, and then brings them all
// back in one period: from their checkpoints, or from where their wrong clocks have left them.
func (g *generator) returnTogether() {
	slots, gap := g.slots(g.moreThanT()), pick(g, 0, g.between(10, 30), g.between(10, 30))
	end, kind := int64(len(slots))*gap+g.lasting(30, 120), g.drawKind(fault.Crash, fault.Clock)
	for i, slot := range slots {
		at := int64(i) * gap
		g.add(at, end-at, target{slot: slot}, pick(g, kind, kind, g.drawKind(fault.Crash, fault.Clock)))
	}
}

// spoilSpares has spares dead or faulty, in any number of slots, and then t primaries fail.
func (g *generator) spoilSpares() {
	periods, kind := g.lasting(60, 240), pick(g, fault.Crash, g.drawKind(), g.drawKind(fault.Split, fault.Usurp))
	slots := g.slots(g.replicas)
	for _, slot := range slots[:pick(g, g.tolerate, g.moreThanT())] {
		for spare := range pick(g, 1, g.spares) {
			g.add(g.between(0, 10), periods, target{slot: slot, incarnation: 1 + spare}, pick(g, kind, kind, g.drawKind()))
		}
	}
	if g.oneIn(3) {
		slots = g.slots(g.tolerate) // or else just those whose spares are of no use
	}
	kind = pick(g, g.drawKind(), g.drawKind(fault.Split))
	for _, slot := range slots[:g.tolerate] {
		g.add(30, periods-30, target{slot: slot}, kind)
	}
}

// splitGroup gives every process of half of the slots one forged state, several times. Neither
// membership then has a majority, and no process has a spare or primary that knows better.
func (g *generator) splitGroup() {
	at := g.between(0, 10)
	for range g.between(3, 6) {
		for _, slot := range g.slots(g.replicas / 2) {
			g.addToSlot(at, 0, slot, fault.Forge)
		}
		at += g.between(12, 20)
	}
	if g.oneIn(2) {
		g.besides(at)
	}
}

// moreThanT returns a number of slots, which is often the least that is too many.
func (g *generator) moreThanT() int {
	return pick(g, g.tolerate+1, g.tolerate+1+g.random.IntN(g.replicas-g.tolerate))
}
