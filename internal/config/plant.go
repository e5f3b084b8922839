package config

import (
	"embed"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/files"
)

// presets holds each plant's own loops and trajectory.
//
//go:embed plants/*.yaml
var presets embed.FS

// Plant is a simulated plant. The loops that have an actuator drive its inputs,
// and read its outputs, in order.
type Plant struct {
	Model   string
	Options PlantOptions
	// ReportEvery is the time between a sensor's reports, or zero for a period.
	ReportEvery time.Duration
}

// ReportPeriods returns the number of periods from one report of a sensor to the next.
func (p *Plant) ReportPeriods(period time.Duration) int64 { return max(int64(p.ReportEvery/period), 1) }

// PlantOptions converts to plant.Options. This package does not import that one, since
// code that runs a real plant reads its configuration here.
type PlantOptions struct {
	TimeScale, Noise, Disturbance float64
	Seed                          uint64
}

// plantOutputs gives each simulated plant's number of measured outputs.
var plantOutputs = map[string]int{"cstr": 1, "heater": 1, "tank": 2, "tank-nmp": 2}

const (
	// presetSensors is how many sensors each of a plant's own loops has.
	presetSensors         = 3
	longestReportInterval = 24 * time.Hour
)

func plantNames() []string { return slices.Sorted(maps.Keys(plantOutputs)) }

// readPlantAndLoops takes the file's loops or, if it has none, the plant's own.
func (c *Config) readPlantAndLoops(top mapping, laws Laws) {
	v := top.get("plant")
	if !v.given() {
		c.readLoops(top.need("loops", "[{name: oven, …}], or name a simulated plant"), laws, 1).readProtection(top)
		return
	}
	model, m := v, mapping{value: v}
	if v.is(yaml.MappingNode) {
		m = v.mapping("model", "time_scale", "noise", "disturbance", "seed", "sensors", "report_every", "protect")
		model = m.need("model", "heater")
	}
	c.Plant = &Plant{Model: model.choice("heater", plantNames()...), ReportEvery: m.get("report_every").duration(0)}
	if c.Plant.ReportEvery > longestReportInterval {
		m.get("report_every").mismatch("a time of at most 24h")
	}
	text, err := presets.ReadFile("plants/" + c.Plant.Model + ".yaml")
	if err != nil {
		model.fail("this plant has no loops of its own: %v", err)
		return
	}
	doc, root := parse(c.Plant.Model, files.Text{Content: string(text)})
	preset := root.mapping("time_scale", "loops", "protection")

	// The times in a file's own loops are real ones, so its plant runs in real time.
	scale := 1.0
	if !top.has("loops") {
		scale = preset.get("time_scale").amount(1)
	}
	c.Plant.Options = PlantOptions{
		TimeScale: m.get("time_scale").amount(scale), Noise: m.get("noise").amount(1),
		Disturbance: m.get("disturbance").amount(1), Seed: uint64(m.get("seed").integer(1, 0, 1<<62)),
	}
	if scale = c.Plant.Options.TimeScale; scale < 0.01 || scale > 1000 {
		m.get("time_scale").mismatch("a factor from 0.01 to 1000")
		scale = 1
	}
	if top.has("loops") {
		m.forbid("the file has loops of its own, which list their sensors", "sensors")
		m.forbid("the file has loops of its own, which take alarms and runaway", "protect")
		c.readLoops(top.get("loops"), laws, 1).readProtection(top)
	} else {
		c.readPreset(top, m, preset, scale)
	}
	if err := doc.err(); err != nil {
		model.fail("the plant's own loops do not fit this file; write loops of your own: %s", strings.SplitN(err.Error(), "\n", 2)[0])
	} else if err := c.CheckPlant(c.Plant.Model); err != nil {
		model.fail("%v", err)
	}
}

// readPreset takes the plant's own loops and, if asked, their alarms and runaway checks.
func (c *Config) readPreset(top, options, preset mapping, scale float64) {
	r := c.readLoops(preset.get("loops"), nil, scale)
	if options.get("protect").flag(false) {
		for i, guards := range preset.get("protection").list("") {
			r.readGuards(guards.mapping("alarms", "runaway"), &c.Group.Loops[i])
		}
	}
	r.speedUp = 1
	r.readProtection(top)
	c.fitSensors(int(options.get("sensors").integer(presetSensors, 1, presetSensors)))
}

// fitSensors leaves each of the plant's own loops so many sensors, and lets a reading last for three reports.
func (c *Config) fitSensors(count int) {
	for i := range c.Loops {
		measurement := &c.Group.Loops[i].Measurement
		measurement.Sensors, c.Loops[i].Sensors = measurement.Sensors[:count], c.Loops[i].Sensors[:count]
		for j := range measurement.Sensors {
			checks := &measurement.Sensors[j].Checks
			checks.StaleAfter = max(checks.StaleAfter, 3*c.Plant.ReportEvery)
		}
	}
}

var plainPath = regexp.MustCompile(`^([\pL_][\pL\pN_:-]*(\.[\pL_][\pL\pN_:-]*)*)?$`)

// CheckPlant says why a simulated plant cannot stand in for the configured devices.
func (c *Config) CheckPlant(model string) error {
	outputs, known := plantOutputs[model]
	if !known {
		return fmt.Errorf("there is no plant %q; choose from %s", model, strings.Join(plantNames(), ", "))
	}
	if len(c.Loops) > outputs {
		return fmt.Errorf("%s has %d measured output(s) and the file has %d loops; remove some", model, outputs, len(c.Loops))
	}
	if slices.ContainsFunc(c.Group.Loops, func(l controller.Loop) bool { return len(l.Feedforward.Measurement.Sensors) > 0 }) {
		return fmt.Errorf("%s does not measure its disturbance; remove the feedforward", model)
	}
	for _, s := range c.Sensors() {
		if f := s.Format; hasWildcard(f.Topic) || f.SenML != "" || f.Metric != "" || f.TimePath != "" || f.DecimalComma || !plainPath.MatchString(f.Path) {
			return fmt.Errorf("a simulated plant cannot play the sensor %s; give it one topic, and a bare value or a plain path such as a.b", s.Label())
		}
	}
	return nil
}
