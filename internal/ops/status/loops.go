package status

import (
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// describeLoops returns how many sensors they have.
func (ag *Aggregator) describeLoops(now time.Time, s *Status) (number int) {
	for i, spec := range ag.config.Group.Loops {
		outside := ag.config.Loops[i]
		loop := ag.describeSettings(spec, outside)
		var view controller.LoopView
		if !s.Stale {
			view = ag.shared.Loops[i]
			loop.Setpoint, loop.Value = &view.Setpoint, view.Value
		}
		ag.describeOutput(now, s, i, view, &loop)
		loop.Sensors = ag.describeSensors(now, outside.Sensors, view.Sensors, number)
		for j := len(spec.Measurement.Sensors); j < len(loop.Sensors); j++ {
			loop.Sensors[j].Feedforward = true
		}
		s.Loops, number = append(s.Loops, loop), number+len(outside.Sensors)
	}
	return number
}

// describeSensors is told the number of the first. Without views, they count as silent.
func (ag *Aggregator) describeSensors(now time.Time, specs []config.Sensor, views []controller.SensorView, first int) []Sensor {
	all := make([]Sensor, len(specs))
	for i, spec := range specs {
		seen := controller.SensorView{Condition: sensors.Silent}
		if views != nil {
			seen = views[i]
		}
		all[i] = Sensor{Name: spec.Name, State: seen.Condition.State(), Value: seen.Value, Cause: ag.causeOf(now, first+i, seen.Condition)}
	}
	return all
}

// describeOutput says what a loop's actuator has. While the replicas control it, that is what
// they say. Otherwise only a voter knows whether it has sent the safe value.
func (ag *Aggregator) describeOutput(now time.Time, s *Status, i int, view controller.LoopView, loop *Loop) {
	spec, actuator, mode := ag.config.Group.Loops[i].Output, ag.config.Loops[i].Actuator, view.Mode
	voted, running := controller.Safe, len(ag.voters) > 0
	for _, v := range ag.voters {
		voted = min(voted, v.report.Decision.Modes[i])
	}
	switch {
	case !s.Stale && mode <= controller.Manual:
	case running && (s.Stale || voted > controller.Manual):
		mode = voted
	case !running && (ag.voterAt.IsZero() || actuator != nil && !actuator.Will):
		loop.Mode = Unknown
		return
	case s.Quorum:
	case running || now.Sub(ag.voterAt) < spec.Hold:
		mode = controller.Holding
	default:
		mode = controller.Safe // by the last will
	}
	if mode == controller.Safe && view.Mode == controller.Tripped {
		mode = controller.Tripped
	}
	if loop.Mode = mode.String(); mode >= controller.Safe {
		loop.Output = &spec.Safe
	} else if !s.Stale && view.Mode < controller.Safe {
		loop.Output = &view.Output
	}
}

func (ag *Aggregator) describeSettings(spec controller.Loop, outside config.Loop) Loop {
	loop := Loop{
		Name: spec.Name, Unit: outside.Unit, OutputUnit: outside.OutputUnit, OutputMin: spec.Output.Min, OutputMax: spec.Output.Max,
		Law: outside.Law, Gains: map[string]float64{}, SetpointFrom: spec.SetpointFrom, AlarmLimits: alarmLimits(spec.Alarms),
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
