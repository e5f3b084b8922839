package config

import (
	"fmt"
	"regexp"

	"github.com/ballast-control/ballast/plant"
)

var plainPath = regexp.MustCompile(`^([\pL_][\pL\pN_:-]*(\.[\pL_][\pL\pN_:-]*)*)?$`)

// CheckPlant says why a simulated plant cannot stand in for the configured devices.
func (c *Config) CheckPlant(model string) error {
	p, err := plant.New(model, plant.Options{})
	if err != nil {
		return err
	}
	if len(c.Loops) > p.Outputs() {
		return fmt.Errorf("%s has %d measured output(s) and the file has %d loops; remove some", model, p.Outputs(), len(c.Loops))
	}
	for i, loop := range c.Loops {
		if len(c.Group.Loops[i].Feedforward.Measurement.Sensors) > 0 {
			return fmt.Errorf("%s does not measure its disturbance; remove the feedforward", model)
		}
		for _, s := range loop.Sensors {
			if f := s.Format; hasWildcard(f.Topic) || f.SenML != "" || f.Metric != "" || f.TimePath != "" || f.DecimalComma || !plainPath.MatchString(f.Path) {
				return fmt.Errorf("a simulated plant cannot play the sensor %s; give it one topic, and a bare value or a plain path such as a.b", s.Label())
			}
		}
	}
	return nil
}
