package client

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// The words that stand in for a number.
const (
	// Default gives a setpoint or a gain back to the configuration.
	Default = "default"
	// Restart runs the configured trajectory from its beginning.
	Restart = "restart"
)

// Refusal is the error for a request that is not valid. Nothing was changed.
type Refusal struct{ error }

func refuse(format string, args ...any) error { return &Refusal{fmt.Errorf(format, args...)} }

// Change is a checked request to set some keys of one loop, all in the same period.
type Change struct {
	index   int
	spec    controller.Loop
	loop    config.Loop
	words   map[string]string
	numbers map[string]float64
}

// Keys lists what can be set on a loop.
func Keys(loop controller.Loop) []string {
	keys := []string{"setpoint", "mode", "output"}
	for _, gain := range loop.Gains {
		keys = append(keys, gain.Name)
	}
	return keys
}

// NewChange checks settings, given as text by key, against the configuration.
func NewChange(c *config.Config, loop int, settings map[string]string) (Change, error) {
	change := Change{index: loop, spec: c.Group.Loops[loop], loop: c.Loops[loop], words: map[string]string{}, numbers: map[string]float64{}}
	keys := Keys(change.spec)
	if len(settings) == 0 {
		return change, refuse("nothing to change; give one of %s", strings.Join(keys, ", "))
	}
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		if !slices.Contains(keys, key) {
			return change, refuse("loop %s has no key %q; choose from %s", change.spec.Name, key, strings.Join(keys, ", "))
		}
		if err := change.read(key, strings.TrimSpace(settings[key])); err != nil {
			return change, err
		}
	}
	return change, nil
}

func (c *Change) read(key, text string) error {
	switch {
	case key == "setpoint" && c.spec.SetpointFrom != "":
		return refuse("the setpoint of %s comes from %s; put that loop in manual and set its output", c.spec.Name, c.spec.SetpointFrom)
	case key == "setpoint" && text == Restart && len(c.spec.Setpoint.Points) < 2:
		return refuse("loop %s has no trajectory to restart; write default for its configured setpoint", c.spec.Name)
	case key == "mode" && text != "auto" && text != "manual":
		return refuse("mode %q is not one that can be set; write auto or manual", text)
	case key == "mode" || (text == Default && key != "output") || (text == Restart && key == "setpoint"):
		c.words[key] = text
		return nil
	}
	number, err := strconv.ParseFloat(text, 64)
	if d, durationErr := time.ParseDuration(text); durationErr == nil && c.isTime(key) {
		number, err = d.Seconds(), nil
	}
	if err != nil || !(math.Abs(number) <= 1e15) || strings.ContainsAny(text, "xX_") {
		example := "42.5"
		if c.isTime(key) {
			example = "90s"
		}
		return refuse("%s: %q is not a finite number; write one such as %s", key, text, example)
	}
	c.numbers[key] = number
	return c.checkRange(key, number)
}

func (c *Change) isTime(key string) bool {
	return c.loop.Law == "pid" && (key == "ti" || key == "td")
}

func (c *Change) checkRange(key string, number float64) error {
	builtIn := c.loop.Law == "pid" || c.loop.Law == "onoff"
	switch low, high, source := c.setpointRange(); {
	case key == "setpoint" && (number < low || number > high):
		return refuse("setpoint %v is outside %s, %v to %v", number, source, low, high)
	case key == "output" && (number < c.spec.Output.Min || number > c.spec.Output.Max):
		return refuse("output %v is outside the actuator's limits, %v to %v", number, c.spec.Output.Min, c.spec.Output.Max)
	case builtIn && key == "kp" && number*c.spec.Gains.Get("kp") < 0:
		return refuse("kp %v has the other sign than the configured one, and would turn the loop's action round; if that is meant, edit the configuration", number)
	case builtIn && number < 0 && slices.Contains([]string{"ti", "td", "filter", "hysteresis"}, key):
		return refuse("%s cannot be negative", key)
	}
	return nil
}

// setpointRange is the configured one, or else what any sensor could read.
func (c *Change) setpointRange() (low, high float64, source string) {
	if r := c.loop.SetpointRange; len(r) == 2 {
		return r[0], r[1], "setpoint_range"
	}
	low, high = config.ReadableRange(c.spec.Measurement)
	return low, high, "the range of the loop's sensors"
}

// apply returns the record that follows the one in force, with the given revision.
func (c Change) apply(record overrides.Record, revision int64, current status.Status, now time.Time) (overrides.Record, error) {
	override := record.Loops[c.spec.Name]
	override.Gains, override.Revision = maps.Clone(override.Gains), revision
	if err := c.applyMode(&override, current.Loops[c.index]); err != nil {
		return record, err
	}
	if word, ok := c.words["setpoint"]; ok {
		if override.Setpoint = nil; word == Restart {
			override.Start = now.UTC()
		}
	} else if number, ok := c.numbers["setpoint"]; ok {
		override.Setpoint = &overrides.Override{Value: number, Configured: c.spec.Setpoint.At(0)}
	}
	for _, gain := range c.spec.Gains {
		if number, ok := c.numbers[gain.Name]; ok {
			if override.Gains == nil {
				override.Gains = map[string]overrides.Override{}
			}
			override.Gains[gain.Name] = overrides.Override{Value: number, Configured: gain.Value}
		} else if c.words[gain.Name] == Default {
			delete(override.Gains, gain.Name)
		}
	}
	next := overrides.Record{Revision: override.Revision, Loops: map[string]overrides.Loop{}, Protection: record.Protection, Last: c.String()}
	maps.Copy(next.Loops, record.Loops)
	next.Loops[c.spec.Name] = override
	return next, nil
}

// applyMode starts manual mode from the present output, so that it makes no bump.
func (c Change) applyMode(override *overrides.Loop, current status.Loop) error {
	switch mode := c.words["mode"]; {
	case mode == "auto":
		override.Manual = nil
	case mode == "manual" && override.Manual == nil:
		override.Manual = current.Output
	}
	if output, ok := c.numbers["output"]; ok {
		if override.Manual == nil {
			return refuse("loop %s is not in manual, so its law sets the output; set mode manual first", c.spec.Name)
		}
		override.Manual = &output
	}
	return nil
}

// String describes the change, in words that follow "the operator".
func (c Change) String() string {
	var parts []string
	for _, key := range Keys(c.spec) {
		if word, ok := c.words[key]; ok {
			parts = append(parts, key+" to "+word)
		} else if number, ok := c.numbers[key]; ok && c.isTime(key) {
			parts = append(parts, fmt.Sprintf("%s to %vs", key, number))
		} else if ok {
			parts = append(parts, fmt.Sprintf("%s to %v", key, number))
		}
	}
	return "set " + c.spec.Name + "'s " + status.List(parts)
}
