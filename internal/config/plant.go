package config

import (
	"embed"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ballast-control/ballast/internal/textfile"
	"github.com/ballast-control/ballast/plant"
)

// presets holds each plant's own loops and trajectory.
//
//go:embed plants/*.yaml
var presets embed.FS

// Plant is a simulated plant. The loops that have an actuator drive its inputs,
// and read its outputs, in order.
type Plant struct {
	Model   string
	Options plant.Options
}

// readPlantAndLoops takes the file's loops or, if it has none, the plant's own.
func (c *Config) readPlantAndLoops(top mapping, laws Laws) {
	v := top.get("plant")
	if !v.given() {
		c.readLoops(top.need("loops", "[{name: oven, …}], or name a simulated plant"), laws, 1)
		return
	}
	model, m := v, mapping{value: v}
	if v.is(yaml.MappingNode) {
		m = v.mapping("model", "time_scale", "noise", "disturbance", "seed")
		model = m.need("model", "heater")
	}
	c.Plant = &Plant{Model: model.choice("heater", plant.Names()...)}
	text, err := presets.ReadFile("plants/" + c.Plant.Model + ".yaml")
	if err != nil {
		model.fail("this plant has no loops of its own: %v", err)
		return
	}
	doc, root := parse(c.Plant.Model, textfile.Text{Content: string(text)})
	preset := root.mapping("time_scale", "loops")

	// The times in a file's own loops are real ones, so its plant runs in real time.
	scale := 1.0
	if !top.has("loops") {
		scale = preset.get("time_scale").amount(1)
	}
	c.Plant.Options = plant.Options{
		TimeScale: m.get("time_scale").amount(scale), Noise: m.get("noise").amount(1),
		Disturbance: m.get("disturbance").amount(1), Seed: uint64(m.get("seed").integer(1, 0, 1<<62)),
	}
	if scale = c.Plant.Options.TimeScale; scale < 0.01 || scale > 1000 {
		m.get("time_scale").mismatch("a factor from 0.01 to 1000")
		scale = 1
	}
	if top.has("loops") {
		c.readLoops(top.get("loops"), laws, 1)
		if err := c.CheckPlant(c.Plant.Model); err != nil {
			model.fail("%v", err)
		}
		return
	}
	c.readLoops(preset.get("loops"), nil, scale)
	if err := doc.err(); err != nil {
		model.fail("the plant's own loops do not fit this file; write loops of your own: %s", strings.SplitN(err.Error(), "\n", 2)[0])
	}
}
