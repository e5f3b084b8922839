package campaign

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/sim/judge"
	"github.com/ballast-control/ballast/plant"
)

// generator draws one plan, story by story.
type generator struct {
	plan
	random *rand.Rand
	loops  []config.Loop
	// holdPeriods is the hold of the first loop's actuator.
	holdPeriods int64
	// now is the period at which the next story starts.
	now int64
}

// generate returns the plan of a seed. One in four has interlocks, unless all are to.
func generate(seed uint64, protected bool) (plan, error) {
	g := newGenerator(seed)
	var chosen []story
	for count := g.drawLength(); count > 0; count-- {
		chosen = append(chosen, g.drawStory(count == 1))
	}
	if _, err := g.tellAll(chosen...); err != nil {
		return plan{}, err
	}
	g.protect(protected)
	g.sortFaults()
	return g.plan, nil
}

// drawLength returns a number of stories. A period's cost grows with the square of the
// processes, so large groups get many short scenarios, and small ones fewer and longer.
func (g *generator) drawLength() int {
	switch {
	case g.large():
		return pick(g, 1, 1, 1, 1, 1, 2)
	case g.processes() > 4:
		return pick(g, 1, 1, 1, 2, 3)
	default:
		return pick(g, 1, 8, 16, 24, 32)
	}
}

func (g *generator) large() bool { return g.processes() >= 10 }

// newGenerator draws all of a plan but its faults.
func newGenerator(seed uint64) *generator {
	g := &generator{plan: plan{seed: seed, periods: 1}, random: rand.New(rand.NewPCG(seed, 0))}
	g.plant, g.group = pick(g, plant.Names()...), g.drawGroup()
	g.period = pick[time.Duration](g, 100, 100, 100, 100, 20, 50, 200) * time.Millisecond
	if g.oneIn(8) {
		g.period = pick[time.Duration](g, 1, 2, 2, 10, 60) * time.Second
	}
	g.skew = g.period * time.Duration(pick(g, 0, 0, 0, 0, g.between(1, judge.SafeSkew), judge.SafeSkew, g.between(judge.SafeSkew, 100), 100)) / 100
	if protocol := g.protocol(); protocol.Runs != nil {
		g.skew = min(g.skew, protocol.Skew(g.period).Truncate(g.period/100))
	}
	g.sensors, g.noDisks = pick(g, 0, 0, 0, 1, 2), g.oneIn(8)
	if g.oneIn(4) {
		g.reportEvery = g.period * time.Duration(pick(g, g.between(2, 9), g.between(10, 30), g.between(30, 100)))
	}
	g.now = pick(g, 0, g.between(1, 20), g.between(20, 35), g.between(20, 35))
	return g
}

func (g *generator) tellAll(chosen ...story) (plan, error) {
	if err := g.slowPlant(); err != nil {
		return plan{}, err
	}
	// The sensors are the plant's own, so only the parsed scenario knows them.
	scenario, err := g.parse()
	if err != nil {
		return plan{}, err
	}
	g.loops, g.holdPeriods = scenario.Loops, int64(scenario.Group.Loops[0].Output.Hold/g.period)
	for _, s := range chosen {
		g.tell(s)
	}
	g.periods = g.now + 1
	g.sortFaults()
	return g.plan, nil
}

func (g *generator) sortFaults() {
	slices.SortStableFunc(g.faults, func(a, b entry) int { return cmp.Compare(a.at, b.at) })
}

// slowPlant keeps a long period from being more of the plant's own time than its loops were tuned for.
func (g *generator) slowPlant() error {
	const tunedFor, slowest = 100 * time.Millisecond, 0.01
	if g.period < time.Second {
		return nil
	}
	usual, err := plan{plant: g.plant, group: g.group, period: tunedFor, periods: 1}.parse()
	if err == nil {
		g.timeScale = max(usual.Plant.Options.TimeScale/float64(g.period/tunedFor), slowest)
	}
	return err
}

// drawGroup gives a little over half of the scenarios the default model. Some groups have
// more slots than their t needs.
func (g *generator) drawGroup() group {
	switch g.random.IntN(20) {
	case 0:
		return group{replicas: 4, tolerate: 1, spares: pick(g, 1, 1, 1, 2, 3), kernel: true}
	case 1, 2:
		return g.drawMajority("signed")
	case 3, 4, 5, 6, 7, 8:
		return g.drawMajority(pick(g, faultmodel.Names()[1:]...))
	case 9, 10:
		replicas := pick(g, 7, 7, 7, 7, 7, 7, 7, pick(g, 7, 8, 10))
		return group{replicas: replicas, tolerate: (replicas - 1) / 3, spares: 1}
	case 11, 12, 13:
		return group{replicas: pick(g, 4, 4, 4, 4, 5), tolerate: 1, spares: pick(g, 1, 1, 1, 1, 1, 2)}
	}
	drawn := group{replicas: pick(g, 4, 4, 4, 4, 4, 4, 4, 4, 5, pick(g, 5, 6), 7, 7, 7, pick(g, 7, 8, 8, 9, 10, 10, 11))}
	if drawn.tolerate = (drawn.replicas - 1) / 3; drawn.tolerate > 1 && g.oneIn(10) {
		drawn.tolerate--
	}
	return drawn
}

// drawMajority draws a group for a model that needs only 2t+1.
func (g *generator) drawMajority(name string) group {
	drawn := group{model: name, tolerate: pick(g, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, pick(g, 2, 3))}
	drawn.replicas = 2*drawn.tolerate + pick(g, 1, 1, 1, 1, 1, 2)
	if g.oneIn(drawn.replicas - 1) {
		drawn.spares = pick(g, 1, 1, 1, 1, 1, 2)
	}
	drawn.allRounds = drawn.protocol().Early != nil && g.oneIn(2)
	return drawn
}

// admissible lists the lasting faults of a process that the promises cover in this
// group. Every story takes its kinds from here.
func (g *generator) admissible() []fault.Kind {
	if g.model != "" {
		return slices.DeleteFunc(slices.Clone(lastingKinds), func(kind fault.Kind) bool { return !g.protocol().Covers.Covers(kind.Class()) })
	}
	if g.skew > g.period*judge.SafeSkew/100 {
		// These tell everyone the same time, or are silent.
		return []fault.Kind{fault.Crash, fault.Lie, fault.Split, fault.Clock, fault.Usurp, fault.Miscommand, fault.Slander}
	}
	return slices.Clone(lastingKinds)
}

var lastingKinds = []fault.Kind{
	fault.Crash, fault.Skip, fault.Omit, fault.Slow, fault.Late, fault.Lie, fault.Equivocate, fault.Split, fault.Babble, fault.Clock,
	fault.Usurp, fault.Miscommand, fault.Slander,
}

func (g *generator) admits(kind fault.Kind) bool { return slices.Contains(g.admissible(), kind) }

// drawKind returns one of the preferred kinds that is admissible or, lacking one, any that is.
func (g *generator) drawKind(preferred ...fault.Kind) fault.Kind {
	kinds := slices.DeleteFunc(g.admissible(), func(kind fault.Kind) bool { return !slices.Contains(preferred, kind) })
	if len(kinds) == 0 {
		kinds = g.admissible()
	}
	return pick(g, kinds...)
}

// tell adds a story, and a pause after it. A short pause leaves the next story a
// roster with processes still on probation.
func (g *generator) tell(s story) {
	first := len(g.faults)
	s.tell(g)
	for _, e := range g.faults[first:] {
		g.now = max(g.now, e.at, e.until)
	}
	g.now += pick(g, g.between(12, 25), g.between(12, 25), g.between(55, 70))
	g.stories = append(g.stories, s.name)
}

// add schedules a fault, by periods from the start of the story.
func (g *generator) add(at, periods int64, on target, kind fault.Kind) {
	e := entry{at: g.now + at, target: on, kind: kind}
	if periods != forever && !kind.Once() {
		e.until = e.at + periods
	}
	if kind == fault.Clock {
		e.by = pick(g, g.period*time.Duration(g.between(5, 400))/100, 10*time.Second, time.Hour) * pick[time.Duration](g, 1, -1)
	}
	g.faults = append(g.faults, e)
}

// addToSlot schedules a fault for all of a slot's processes, and so for whichever is active.
func (g *generator) addToSlot(at, periods int64, slot int, kind fault.Kind) {
	for incarnation := range g.spares + 1 {
		g.add(at, periods, target{slot: slot, incarnation: incarnation}, kind)
	}
}

// lasting is between, for the length of a fault. A large group gets a shorter one.
func (g *generator) lasting(low, high int64) int64 {
	if g.large() {
		high = low + (high-low)/3
	}
	return g.between(low, high)
}

// slots returns so many different slots.
func (g *generator) slots(count int) []int { return g.random.Perm(g.replicas)[:count] }

// processOf returns a slot's primary, more often than not.
func (g *generator) processOf(slot int) target {
	return target{slot: slot, incarnation: pick(g, 0, g.random.IntN(g.spares+1))}
}

// between includes both ends.
func (g *generator) between(low, high int64) int64 { return low + g.random.Int64N(high-low+1) }

func (g *generator) oneIn(n int) bool { return g.random.IntN(n) == 0 }

func pick[T any](g *generator, from ...T) T { return from[g.random.IntN(len(from))] }
