package campaign

import "github.com/ballast-control/ballast/internal/fault"

// In these stories processes lose what they knew, mostly while t slots are faulty besides.

// overwrite strikes memory a few times, now and then before the group has recovered.
func (g *generator) overwrite(kind fault.Kind, all bool) {
	at := g.between(0, 15)
	for range g.between(1, 4) {
		if all {
			g.add(at, 0, everyone, kind)
		} else {
			for _, slot := range g.slots(1 + g.random.IntN(g.replicas)) {
				g.add(at, 0, g.processOf(slot), kind)
			}
		}
		at += pick(g, g.between(1, 10), g.between(11, 30), g.between(11, 30))
	}
	g.besides(at + 15)
}

func (g *generator) restartAll() {
	at := g.between(0, 15)
	g.besides(g.cutPower(at) + 20)
}

// cutPower crashes every replica, and often the voter, for less or more than the hold. They
// start again together or one by one. It returns the period by which all have.
func (g *generator) cutPower(at int64) (end int64) {
	periods := pick(g, 1, g.between(1, max(g.holdPeriods/2, 1)), g.between(1, g.holdPeriods), g.holdPeriods+g.between(1, 20))
	spread := pick[int64](g, 0, 0, 2, 8)
	g.add(at, periods, everyone, fault.Crash)
	for slot := 0; spread > 0 && slot < g.replicas; slot++ {
		if longer := g.between(0, spread); longer > 0 {
			g.add(at, periods+longer, g.processOf(slot), fault.Crash)
		}
	}
	if g.oneIn(2) {
		g.add(at, periods+g.between(0, spread), voter, fault.Crash)
	}
	return at + periods + spread
}

// restartFromOldCheckpoints has disks fail at different times, and then all processes turn to them.
func (g *generator) restartFromOldCheckpoints() {
	at := g.lasting(20, 100)
	end := at + 1
	if g.oneIn(3) {
		g.add(at, 0, everyone, fault.Corrupt)
	} else {
		end = g.cutPower(at)
	}
	for _, slot := range g.slots(pick(g, 1, g.tolerate, g.moreThanT(), g.replicas)) {
		from := g.between(0, at/2)
		g.addToSlot(from, end-from, slot, fault.Disk)
	}
	g.besides(end + 20)
}

// restartVoter mostly has it back within the hold.
func (g *generator) restartVoter() {
	at := g.between(5, 20)
	for range g.between(1, 3) {
		periods := pick(g, 1, g.between(1, g.holdPeriods), g.between(1, g.holdPeriods+10))
		g.add(at, periods, voter, pick(g, fault.Crash, fault.Crash, fault.Corrupt, fault.Forge))
		at += periods + g.between(1, 20)
	}
	g.besides(at + 10)
}
