package history

import (
	"math"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// groupSource names the source that is about the whole group. No loop can have this name.
const groupSource = "_group"

// Source is a loop or the group, with the signals that are kept of it.
type Source struct {
	Name    string
	Columns []string
	// Units are by column, and empty where none is configured.
	Units []string
}

// Sources returns the group's source, and then each loop's.
func Sources(c *config.Config) []Source {
	sources := []Source{{
		Name:    groupSource,
		Columns: []string{"spread", "largest_spread", "margin", "command", "agreement"},
		Units:   []string{"% of span", "% of span", "slots", "ms", "ms"},
	}}
	for i, loop := range c.Loops {
		source := Source{
			Name:    c.Group.Loops[i].Name,
			Columns: []string{"setpoint", "value", "output", "true", "twin"},
			Units:   []string{loop.Unit, loop.Unit, loop.OutputUnit, loop.Unit, loop.Unit},
		}
		for j, sensor := range loop.Sensors {
			kind, unit := "sensor:", loop.Unit
			if j >= len(c.Group.Loops[i].Measurement.Sensors) {
				kind, unit = "feedforward:", ""
			}
			source.Columns, source.Units = append(source.Columns, kind+sensor.Name), append(source.Units, unit)
		}
		sources = append(sources, source)
	}
	return sources
}

// Sample is every signal at one moment, by source and column. A missing one is NaN.
type Sample struct {
	Time   time.Time
	Values [][]float32
}

// NewSample takes the signals from a status. A simulated plant adds each loop's
// true output and its unprotected baseline's, which are otherwise nil.
func NewSample(s status.Status, truth, baseline []float64) Sample {
	group := []float32{missing, missing, missing, scaled(s.Timing.CommandSeconds, 1000), scaled(s.Timing.AgreementSeconds, 1000)}
	if !s.Stale {
		group[0], group[1], group[2] = scaled(&s.Convergence.Spread, 100), scaled(&s.Convergence.LargestSpread, 100), float32(s.Margin)
	}
	sample := Sample{Time: s.Time, Values: [][]float32{group}}
	for i, loop := range s.Loops {
		values := append(make([]float32, 0, 5+len(loop.Sensors)), scaled(loop.Setpoint, 1), scaled(loop.Value, 1), scaled(loop.Output, 1), missing, missing)
		if !s.Quorum {
			values[0] = missing // replicas that have not yet agreed report a setpoint of zero
		}
		if i < len(truth) && i < len(baseline) {
			values[3], values[4] = scaled(&truth[i], 1), scaled(&baseline[i], 1)
		}
		for _, sensor := range loop.Sensors {
			values = append(values, scaled(sensor.Value, 1))
		}
		sample.Values = append(sample.Values, values)
	}
	return sample
}

var missing = float32(math.NaN())

func isMissing(x float32) bool { return math.IsNaN(float64(x)) }

// scaled keeps a wild reading finite, so that it still has a form in JSON.
func scaled(value *float64, factor float64) float32 {
	if value == nil {
		return missing
	}
	return float32(min(max(*value*factor, -math.MaxFloat32), math.MaxFloat32))
}
