package status

import (
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

func (ag *Aggregator) describeLoops(now time.Time, s *Status) {
	number := 0
	for i, spec := range ag.config.Group.Loops {
		outside := ag.config.Loops[i]
		loop := ag.describeSettings(spec, outside)
		view := ag.viewOf(s, i)
		if loop.Mode, loop.Value = view.Mode.String(), view.Value; !s.Stale || view.Mode == controller.Safe {
			loop.Output = &view.Output
		}
		if !s.Stale {
			loop.Setpoint = &view.Setpoint
		}
		for j, sensor := range outside.Sensors {
			seen := controller.SensorView{Condition: sensors.Silent}
			if !s.Stale {
				seen = view.Sensors[j]
			}
			loop.Sensors = append(loop.Sensors, Sensor{
				Name: sensor.Name, State: seen.Condition.State(), Value: seen.Value,
				Cause: ag.causeOf(now, number, seen.Condition), Feedforward: j >= len(spec.Measurement.Sensors),
			})
			number++
		}
		s.Loops = append(s.Loops, loop)
	}
}

// viewOf returns a loop as the replicas see it or, if they are not heard, as a
// voter does. With neither, the actuator's last will has made it safe.
func (ag *Aggregator) viewOf(s *Status, loop int) controller.LoopView {
	if !s.Stale {
		return ag.shared.Loops[loop]
	}
	view := controller.LoopView{Mode: controller.Safe, Output: ag.config.Group.Loops[loop].Output.Safe}
	for _, v := range ag.voters {
		view.Mode = min(view.Mode, v.report.Decision.Modes[loop])
	}
	return view
}

func (ag *Aggregator) describeSettings(spec controller.Loop, outside config.Loop) Loop {
	loop := Loop{
		Name: spec.Name, Unit: outside.Unit, OutputUnit: outside.OutputUnit, OutputMin: spec.Output.Min, OutputMax: spec.Output.Max,
		Law: outside.Law, Gains: map[string]float64{}, SetpointFrom: spec.SetpointFrom,
	}
	override := ag.record.Loops[spec.Name]
	if _, overridden := override.SetpointFor(spec.Setpoint.At(0)); overridden {
		loop.Ordered = append(loop.Ordered, "setpoint")
	}
	if override.Manual != nil {
		loop.Ordered = append(loop.Ordered, "mode")
	}
	for _, gain := range spec.Gains {
		value, overridden := override.GainFor(gain.Name, gain.Value)
		if loop.Gains[gain.Name] = value; overridden {
			loop.Ordered = append(loop.Ordered, gain.Name)
		}
	}
	return loop
}

// causeOf says what is wrong with a sensor, with the detail that more than t
// slots give, or all that read it if they are fewer.
func (ag *Aggregator) causeOf(now time.Time, sensor int, condition sensors.Condition) string {
	if condition == sensors.Good || condition > sensors.NotANumber {
		return Trouble(condition)
	}
	layout := ag.group.Layout()
	needed := min(layout.Tolerate+1, ag.readers[sensor].Len())
	givers := map[string]spares.Set{}
	for process := range ag.reports {
		if report := ag.current(now, process); report != nil && report.Causes[sensor] != "" && ag.readers[sensor].Has(layout.SlotOf(process)) {
			cause := report.Causes[sensor]
			if givers[cause] = givers[cause].With(layout.SlotOf(process)); givers[cause].Len() >= needed {
				return Trouble(condition) + ": " + excerpt(cause)
			}
		}
	}
	return Trouble(condition)
}

// excerpt bounds text that a process supplied.
func excerpt(text string) string {
	const most = 300
	if len(text) > most {
		return string([]rune(text[:most])) + "…"
	}
	return text
}
