package campaign

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

// plan is a scenario that can be drawn and shrunk. It is only ever played by way of
// its text, so what runs is what is saved.
type plan struct {
	seed  uint64
	plant string
	devices
	group
	period, skew time.Duration
	periods      int64
	faults       []entry
	// stories names the stories that the plan was drawn from.
	stories []string
}

// devices are what the group has to work with. The zero value is a scenario's default.
type devices struct {
	// sensors is how many each loop has, or zero for the plant's own three.
	sensors     int
	reportEvery time.Duration
	noDisks     bool
	// timeScale is zero for the plant's own.
	timeScale float64
	// protection is the text of the inputs and interlocks, if there are any. The loops then have their alarms and runaway checks.
	protection string
}

func (d devices) text(plant string) string {
	var options string
	if d.sensors > 0 {
		options += fmt.Sprintf(", sensors: %d", d.sensors)
	}
	if d.reportEvery > 0 {
		options += fmt.Sprintf(", report_every: %v", d.reportEvery)
	}
	if d.timeScale > 0 {
		options += fmt.Sprintf(", time_scale: %v", d.timeScale)
	}
	if d.protection != "" {
		options += ", protect: true"
	}
	if options != "" {
		plant = "{model: " + plant + options + "}"
	}
	if d.noDisks {
		return "plant: " + plant + "\ndisks: false\n" + d.protection
	}
	return "plant: " + plant + "\n" + d.protection
}

// group is the shape of the group. In a kernel, replicas are its members and spares
// the bystanders behind each.
type group struct {
	replicas, tolerate, spares int
	// model is "" for the default.
	model             string
	allRounds, kernel bool
}

func (g group) protocol() faultmodel.Plan {
	return faultmodel.PlanOf(g.model, g.tolerate, !g.allRounds)
}

func (g group) processes() int { return g.replicas * (1 + g.spares) }

func (g group) text() string {
	if g.kernel {
		return fmt.Sprintf("replicas: %d\ntolerate: %d\nkernel: true\n", g.processes(), g.tolerate)
	}
	text := fmt.Sprintf("replicas: %d\ntolerate: %d\nspares: %d\n", g.replicas, g.tolerate, g.spares)
	if g.model != "" {
		text += "fault_model: " + g.model + "\n"
	}
	if g.allRounds {
		text += "early_stopping: false\n"
	}
	return text
}

// entry is one fault, or an action of the operator's.
type entry struct {
	at, until int64
	target
	kind fault.Kind
	by   time.Duration
}

// forever is the until of a fault that never clears.
const forever = 0

// target is a process, unless it has a name: "all", "voter", or that of a sensor, loop, input or interlock.
type target struct {
	slot, incarnation int
	name              string
}

var everyone, voter = target{name: "all"}, target{name: config.VoterID}

func sensorTarget(sensor config.Sensor) target { return target{name: "sensor:" + sensor.Label()} }

func (t target) String() string {
	switch {
	case t.name != "":
		return t.name
	case t.incarnation > 0:
		return fmt.Sprintf("r%d-s%d", t.slot+1, t.incarnation)
	default:
		return fmt.Sprintf("r%d", t.slot+1)
	}
}

func (e entry) String() string {
	var until, by string
	switch e.kind {
	case reset:
		return fmt.Sprintf("{at: %d, reset: %s}", e.at, e.target)
	case bypass:
		return fmt.Sprintf("{at: %d, bypass: %s, for: %v}", e.at, e.target, e.by)
	default:
	}
	if e.until != forever {
		until = fmt.Sprintf(", until: %d", e.until)
	}
	if e.by != 0 {
		by = fmt.Sprintf(", by: %v", e.by)
	}
	return fmt.Sprintf("{at: %d%s, target: %q, kind: %s%s}", e.at, until, e.target, e.kind, by)
}

func (p plan) text() string {
	var b strings.Builder
	b.WriteString(p.devices.text(p.plant) + p.group.text())
	fmt.Fprintf(&b, "period: %v\nperiods: %d\nseed: %d\n", p.period, p.periods, p.seed)
	if p.skew > 0 {
		fmt.Fprintf(&b, "skew: %v\n", p.skew)
	}
	for _, list := range []string{"faults", "operator"} {
		heading := list + ":\n"
		for _, e := range p.faults {
			if p.kernel {
				e.slot, e.incarnation = e.slot+e.incarnation*p.replicas, 0
			}
			if e.isAction() == (list == "operator") {
				fmt.Fprintf(&b, "%s  - %v\n", heading, e)
				heading = ""
			}
		}
	}
	return b.String()
}

func (p plan) parse() (*config.Scenario, error) {
	return config.ParseScenario(fmt.Sprintf("the scenario of seed %d", p.seed), files.Text{Content: p.text()}, nil)
}

// keeping returns the plan with only some of its faults, which keep may also change.
func (p plan) keeping(keep func(i int, e *entry) bool) plan {
	all := slices.Clone(p.faults)
	p.faults = nil
	for i := range all {
		if keep(i, &all[i]) {
			p.faults = append(p.faults, all[i])
		}
	}
	return p
}

// endingAt returns the plan with another length, and the same course up to there.
func (p plan) endingAt(periods int64) plan {
	p.periods = periods
	return p.keeping(func(_ int, e *entry) bool {
		if e.until >= periods {
			e.until = forever
		}
		return e.at < periods
	})
}
