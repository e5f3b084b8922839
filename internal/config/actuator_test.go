package config

import (
	"math"
	"testing"
)

func TestPayloads(t *testing.T) {
	for _, c := range []struct {
		spec  Actuator
		value float64
		want  string
	}{
		{Actuator{Decimals: -1}, 1e-7, "0.0000001"},
		{Actuator{Decimals: -1}, math.Copysign(0, -1), "0"},
		{Actuator{Decimals: 1}, -0.04, "0.0"},
		{Actuator{Decimals: 0, Template: `{"a": {{value}}}`}, -12.6, `{"a": -13}`},
		{Actuator{On: "ON", Off: "OFF", Max: 100, Template: `"{{value}}"`}, 100, `"ON"`},
		{Actuator{On: "ON", Off: "OFF", Max: 100}, 0, "OFF"},
	} {
		got := c.spec.Payload(c.value)
		if back, ok := c.spec.Value(got, 0); got != c.want || !ok || math.Abs(back-c.value) > 0.5 {
			t.Errorf("%v gave %s, which reads as %v; want %s", c.value, got, back, c.want)
		}
	}
}
