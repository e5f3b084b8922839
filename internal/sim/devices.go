package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim/judge"
	"github.com/ballast-control/ballast/sensors"
)

// probe is what the simulator keeps of a sensor.
type probe struct {
	config.Sensor
	// onChange says that it reports only its changes, and phase is otherwise the period of its first report.
	onChange bool
	phase    int64
	// last is its latest report, if hasReported. The broker keeps that for a sensor whose retained messages count.
	last        float64
	hasReported bool
	condition   sensors.Condition
}

func (w *world) addProbes(phases *rand.Rand) {
	specs := w.group.Sensors()
	for i, sensor := range w.scenario.Sensors() {
		w.probes = append(w.probes, probe{Sensor: sensor, onChange: specs[i].OnChange, phase: phases.Int64N(w.scenario.Plant.ReportPeriods(w.step))})
	}
}

// scheduleSensors has each sensor that is due report near the end of the period, and
// now and then so near that only some replicas get it in time.
func (w *world) scheduleSensors() {
	for sensor, p := range w.probes {
		if p.onChange || w.period%w.scenario.Plant.ReportPeriods(w.step) == p.phase {
			w.queue.push(event{at: w.now + w.between(w.sensorTimes, 0.9, 1), kind: sensorReports, sensor: sensor})
		}
	}
}

// report reads a sensor, and hands the reading to each process.
func (w *world) report(sensor int, hand func(process, sensor int, value float64)) {
	p := &w.probes[sensor]
	value, sent := w.rig.Read(sensor)
	if !sent || p.onChange && p.hasReported && value == p.last {
		if p.onChange && p.hasReported && p.Format.Retained {
			w.noteReport(judge.Report{Sensor: sensor, Value: p.last, Retained: true})
		}
		return
	}
	p.last, p.hasReported = value, true
	w.noteReport(judge.Report{Sensor: sensor, Value: value})
	for process := range w.replicas {
		hand(process, sensor, value)
	}
}

// replayRetained gives a process the messages that the broker has kept, as subscribing does.
func (w *world) replayRetained(process int) {
	for sensor, p := range w.probes {
		if p.hasReported && p.Format.Retained {
			w.queue.push(event{at: w.now + w.between(w.network, shortestDelay, longestDelay), kind: retainedArrives, who: process, sensor: sensor})
		}
	}
}

func (w *world) publish(process, sensor int, value float64) {
	w.queue.push(event{at: w.now + w.between(w.network, shortestDelay, longestDelay), kind: readingArrives, who: process, sensor: sensor, value: value})
}

func (w *world) sense(process, sensor int, value float64) {
	if replica := w.replicas[process]; replica != nil {
		now := w.clockOf(process)
		if replica.Sense(now, sensor, sensors.Result{Outcome: sensors.Read, Value: value, At: now}); replica.Unsaved() {
			w.stepReplica(event{who: process})
		}
	}
}

// actuate passes a decision to the plant.
func (w *world) actuate(d *controller.Decision) {
	w.advancePlant()
	for output, value := range d.Outputs {
		if d.Commands(output) {
			w.rig.Command(output, value)
		}
	}
}

// watchSensors adds what a healthy replica makes of the sensors to the timeline.
func (w *world) watchSensors() {
	process := slices.IndexFunc(w.present.Summaries, func(s *controller.Summary) bool { return s != nil && s.Agreed })
	// A clock that is ahead may have ended this period just before a crash.
	if process < 0 || w.replicas[process] == nil || !slices.ContainsFunc(w.scenario.Faults, func(f fault.Fault) bool { return f.Kind.OfSensor() }) {
		return
	}
	view := w.replicas[process].View(w.present.Summaries[process].Period)
	for sensor, seen := range view.AllSensors() {
		if p := &w.probes[sensor]; p.condition != seen.Condition {
			p.condition = seen.Condition
			w.tell(w.period, "sensor "+p.Label()+" "+cmp.Or(status.Trouble(seen.Condition), "is good again"))
		}
	}
}
