package controller

import (
	"time"

	"github.com/ballast-control/ballast/sensors"
)

// A report reaches the group's state, and so the checkpoint, when the next period starts. With a
// period longer than this, one that a sensor may not soon repeat is saved before then.
const longPeriod = time.Second

// pending takes the reports that the group has yet to use to the disk, and back.
type pending struct {
	// saveAt is when to save those that have come, in Unix nanoseconds, or zero.
	saveAt int64
	// restored are by sensor, from a checkpoint until the replica has the group's state.
	restored []sensors.Sample
}

// Unsaved reports whether Sense has taken a report that is to be saved before the next period.
// The caller must then call Advance, as after a message.
func (r *Replica) Unsaved() bool { return r.group.config.Period > longPeriod && r.pending.saveAt != 0 }

// notePending is told of a report, and of the sample that it has replaced.
func (r *Replica) notePending(now time.Time, period int64, replaced sensors.Sample) {
	if r.group.config.Period > longPeriod && replaced.Period < period-1 && !r.Unsaved() {
		r.pending.saveAt = now.Add(checkpointRest).UnixNano()
	}
}

// wake returns the time to save, if that comes before another.
func (p *pending) wake(other time.Time) time.Time {
	if p.saveAt != 0 && p.saveAt < other.UnixNano() {
		return time.Unix(0, p.saveAt)
	}
	return other
}

// due reports, once, that it is time to save. So it is after a step of the clock, or a corruption.
func (p *pending) due(now time.Time) bool {
	due := p.saveAt != 0 && (p.saveAt <= now.UnixNano() || p.saveAt > now.Add(checkpointRest).UnixNano())
	if due {
		p.saveAt = 0
	}
	return due
}

// addPending completes the memories of all sensors, for a checkpoint.
func (r *Replica) addPending(memories []sensors.Memory) {
	for sensor := 0; r.group.config.Period > longPeriod && sensor < len(memories); sensor++ {
		if heard := r.readings.caches[sensor].Latest(); heard.Period > memories[sensor].Latest.Period {
			memories[sensor].Pending = heard
		}
	}
}

// restorePending keeps a checkpoint's pending report until it is known whether the group has a later one.
func (r *Replica) restorePending(sensor int, report sensors.Sample) {
	if report.Kind == sensors.Ignored {
		return
	}
	if r.pending.restored == nil {
		r.pending.restored = make([]sensors.Sample, len(r.group.sensors))
	}
	r.pending.restored[sensor] = report
}

// offerPending has the replica report those again that are still the latest. It has just taken the group's state.
func (r *Replica) offerPending(period int64) {
	for sensor, s := range r.pending.restored {
		if s.Period > max(r.group.memory(r.loops.words, sensor, period).Latest.Period, r.readings.caches[sensor].Latest().Period) {
			r.readings.put(sensor, sensors.Result{Outcome: s.Kind, Value: s.Value}, s.Period, period)
		}
	}
	r.pending.restored = nil
}
