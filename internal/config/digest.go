package config

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
)

// Shape digests what two processes must have in common to understand each other's
// frames: the period, the replicas, the fault model, the loops, inputs and sensors by
// name, and what else has a place in the state.
func (c *Config) Shape() uint64 {
	h := sha256.New()
	_, _ = fmt.Fprintln(h, c.Group.Period, c.Group.Tolerate, c.Group.Slots)
	if plan := c.Plan(); plan.Runs != nil {
		_, _ = fmt.Fprintln(h, plan.Name, plan.Runs.Name)
	} else if c.Group.Kernel {
		_, _ = fmt.Fprintln(h, "kernel")
	}
	for i, loop := range c.Group.Loops {
		_, _ = fmt.Fprintln(h, loop.Name, c.Loops[i].Law, loop.Law.StateSize(), len(loop.Measurement.Sensors))
	}
	for _, sensor := range c.Sensors() {
		_, _ = fmt.Fprintln(h, sensor.Label())
	}
	for _, input := range c.Group.Inputs {
		_, _ = fmt.Fprintln(h, input.Name)
	}
	for code, subject := range c.ProcessAlarms {
		if code != "saturated" { // every loop has a place for it
			_, _ = fmt.Fprintln(h, code, subject)
		}
	}
	for i, interlock := range c.Group.Interlocks {
		_, _ = fmt.Fprintln(h, interlock.Name, c.Interlocks[i].Reads, interlock.Output != nil)
	}
	return binary.LittleEndian.Uint64(h.Sum(nil))
}

// Source digests where a sensor's number comes from, and how it is scaled. Checkpoints
// store it, so it must stay the same for the same settings.
func (s Sensor) Source() uint32 {
	f := s.Format
	text := fmt.Appendf(nil, "%q %q %q %q %g %g", f.Topic, f.Path, f.SenML, f.Metric, cmp.Or(f.Scale, 1), f.Offset)
	if f.Binary != nil {
		text = fmt.Appendf(text, " %q %q", f.Binary.On, f.Binary.Off)
	}
	return crc32.ChecksumIEEE(text)
}

// Settings digests the rest of the loops and their protection, such as gains, limits and topics.
// Processes that differ in it still work together, and the majority's settings win.
func (c *Config) Settings() uint32 {
	h := sha256.New()
	encoder := json.NewEncoder(h)
	for i, loop := range c.Group.Loops {
		loop.Law = nil
		_ = encoder.Encode([]any{loop, c.Loops[i].Sensors, c.Loops[i].Actuator}) // all plain, finite values
	}
	_ = encoder.Encode([]any{c.Group.Inputs, c.Inputs, c.Group.Interlocks, c.Interlocks})
	return binary.LittleEndian.Uint32(h.Sum(nil))
}
