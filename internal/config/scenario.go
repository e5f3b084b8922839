package config

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/spares"
)

const maxPeriods = 1_000_000_000

// Scenario is a simulated run.
type Scenario struct {
	*Config
	Periods int64
	Seed    uint64
	// Skew is how far apart the healthy processes' wall clocks are.
	Skew time.Duration
	// Disks says that each process keeps a checkpoint.
	Disks  bool
	Faults fault.Schedule
	// Operator holds the operator's actions, in order.
	Operator []OperatorStep
}

// OperatorStep is a reset, a bypass or, with neither, an acknowledgement of all alarms.
type OperatorStep struct {
	At            int64
	Reset, Bypass string
	For           time.Duration
}

// LoadScenario reads and checks a scenario file.
func LoadScenario(path string, laws Laws) (*Scenario, error) {
	text, err := files.ReadText(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return ParseScenario(path, text, laws)
}

// ParseScenario checks the text of a scenario. The name is for messages.
func ParseScenario(name string, text files.Text, laws Laws) (_ *Scenario, err error) {
	s := &Scenario{Config: &Config{}}
	if s.Warnings, err = readFile(name, text, laws, s.read); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Scenario) read(root value, laws Laws) {
	top := root.mapping(slices.Concat([]string{"version", "plant"}, groupKeys, []string{"spares", "periods", "period", "seed", "skew", "disks", "loops", "inputs", "interlocks", "faults", "operator"})...)
	s.readPeriod(top.get("period"))
	s.Periods = top.get("periods").integer(1000, 1, min(maxPeriods, int64(math.MaxInt64/2/s.Group.Period)))
	s.Seed = uint64(top.get("seed").integer(1, 0, math.MaxInt64))
	s.Skew, s.Disks = top.get("skew").duration(0), top.get("disks").flag(true)
	replicas := top.get("replicas")
	spareCount := top.get("spares").integer(0, 0, spares.MaxProcesses)
	for slot := range replicas.integer(4, 1, controller.MaxSlots) {
		ids := []string{fmt.Sprintf("r%d", slot+1)}
		for spare := range spareCount {
			ids = append(ids, fmt.Sprintf("%s-s%d", ids[0], spare+1))
		}
		s.Group.Slots = append(s.Group.Slots, ids)
	}
	s.readGroup(top, replicas)
	if plan := s.Plan(); plan.Runs != nil && len(top.doc.problems) == 0 && s.Skew >= plan.Window(s.Group.Period) {
		top.get("skew").warn("the fault model %s needs it below %v, the shortest round, so a promise may break", plan.Name, plan.Window(s.Group.Period))
	}
	if !top.need("plant", "tank").given() {
		return
	}
	s.readPlantAndLoops(top, laws)
	for _, item := range top.get("faults").list("[{at: 100, target: r3, kind: crash}]") {
		s.readFault(item.mapping("at", "until", "target", "kind", "by"))
	}
	for _, item := range top.get("operator").list("[{at: 200, reset: overheat}]") {
		s.readOperatorStep(item.mapping("at", "reset", "bypass", "for", "ack"))
	}
	slices.SortStableFunc(s.Operator, func(a, b OperatorStep) int { return cmp.Compare(a.At, b.At) })
}

func (s *Scenario) readOperatorStep(m mapping) {
	step := OperatorStep{At: m.need("at", "200").integer(0, 0, maxPeriods)}
	switch {
	case m.has("reset"):
		m.forbid("an entry is one action", "bypass", "for", "ack")
		step.Reset = m.get("reset").name()
		if _, err := Find("latching interlock or loop with a runaway check", step.Reset, s.Latches()); err != nil {
			m.get("reset").fail("%v", err)
		}
	case m.has("bypass"):
		m.forbid("an entry is one action", "ack")
		step.Bypass, step.For = m.get("bypass").name(), m.need("for", "30s").duration(0)
		if i, err := s.InterlockIndex(step.Bypass); err != nil {
			m.get("bypass").fail("%v", err)
		} else if most := s.Group.Interlocks[i].MaxBypass; step.For > most {
			m.get("for").fail("this is longer than the interlock's max_bypass, %v; shorten it", most)
		}
	case m.has("ack"):
		m.forbid("only a bypass has a time", "for")
		m.get("ack").choice("all", "all")
	case m.given():
		m.fail("the entry has no action; add reset: NAME, bypass: NAME or ack: all")
	}
	s.Operator = append(s.Operator, step)
}

func (s *Scenario) readFault(m mapping) {
	before := len(m.doc.problems)
	f := fault.Fault{
		At:   m.need("at", "100").integer(0, 0, maxPeriods),
		Kind: fault.Kind(m.need("kind", "crash").choice("", fault.Names()...)),
	}
	f.Until = m.get("until").integer(math.MaxInt64, 0, maxPeriods)
	target := m.need("target", "r3")
	name := target.text("")
	if !m.given() || len(m.doc.problems) > before {
		return
	}
	var err error
	if f.Target, err = s.Target(name, f.Kind); err != nil {
		target.fail("%v", err)
	}
	if f.At >= s.Periods {
		m.get("at").fail("the run ends after %d periods, so this fault would never strike; lower it, or raise periods", s.Periods)
	}
	if f.Kind != fault.Clock {
		m.forbid("only a clock fault has a step", "by")
	} else if f.By = m.get("by").signedDuration(0); f.By.Abs() > 10000*time.Hour {
		m.get("by").mismatch("a step of at most 10000h")
	}
	if f.Kind.Once() {
		m.forbid(string(f.Kind)+" strikes once", "until")
	} else if f.Until <= f.At {
		m.get("until").fail("the fault starts at %d; end it later than that", f.At)
	}
	if plan := s.Plan(); !plan.Covers.Covers(f.Kind.Class()) {
		m.get("kind").warn("the fault model %s does not cover %s, so no promise holds while it lasts", plan.Name, f.Kind)
	}
	s.Faults = append(s.Faults, f)
}

// Target resolves a process's id, "all", "voter", "sensor:NAME", "loop:NAME" or "input:NAME" for a kind of fault. A sensor's
// name that several loops use is written sensor:LOOP/NAME. The memory of "all"
// includes the voter's.
func (c *Config) Target(name string, kind fault.Kind) (fault.Target, error) {
	target := fault.Target{Name: name, Sensor: -1}
	sensorName, isSensor := strings.CutPrefix(name, "sensor:")
	if kind.OfPlant() {
		return target, c.checkPlantTarget(name, kind)
	}
	if !kind.OfSensor() {
		if target.Voter = name == VoterID || name == "all" && kind.Once(); name == VoterID {
			if !kind.OfVoter() {
				return target, fmt.Errorf("%s cannot strike the voter; choose from crash, corrupt, forge", kind)
			}
			return target, nil
		}
		ids := c.IDs()
		for process, id := range ids {
			if name == id || name == "all" {
				target.Processes = target.Processes.With(process)
			}
		}
		if target.Processes == 0 {
			return target, fmt.Errorf("%s strikes a process, and there is no %q; %s", kind, shorten(name, 70), suggest(name, append(ids, "all")))
		}
		return target, nil
	}
	var known, matches []string
	for number, sensor := range c.Sensors() {
		if known = append(known, "sensor:"+sensor.Name); isSensor && (sensorName == sensor.Name || sensorName == sensor.Label()) {
			target.Sensor, matches = number, append(matches, "sensor:"+sensor.Label())
		}
	}
	switch len(matches) {
	case 0:
		slices.Sort(known)
		return target, fmt.Errorf("%s strikes a sensor, and there is no %q; %s", kind, shorten(name, 70), suggest(name, slices.Compact(known)))
	case 1:
		return target, nil
	default:
		return target, fmt.Errorf("several loops have that sensor; %s", suggest(name, matches))
	}
}

func (c *Config) checkPlantTarget(name string, kind fault.Kind) error {
	var known []string
	what := "loop"
	if kind == fault.Trigger {
		what = "binary input"
	}
	for i, loop := range c.Group.Loops {
		if kind == fault.Dislodge || kind != fault.Trigger && c.Loops[i].Actuator != nil {
			known = append(known, "loop:"+loop.Name)
		}
	}
	for i, input := range c.Group.Inputs {
		if kind == fault.Trigger && input.Binary && c.Inputs[i].ReadbackOf < 0 {
			known = append(known, "input:"+input.Name)
		}
	}
	if _, err := Find(what, name, known); err != nil {
		return fmt.Errorf("%s strikes a %s, and %w", kind, what, err)
	}
	return nil
}
