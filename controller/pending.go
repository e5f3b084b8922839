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

// addPending completes the loops' part of a checkpoint.
func (r *Replica) addPending(loops []Saved) {
	for i := 0; r.group.config.Period > longPeriod && i < len(loops); i++ {
		for j := range loops[i].Sensors {
			memory := &loops[i].Sensors[j]
			if heard := r.readings.caches[r.group.loops[i].measured.firstSensor+j].Latest(); heard.Period > memory.Latest.Period {
				memory.Pending = heard
			}
		}
	}
}

// restorePending keeps a checkpoint's pending reports until it is known whether the group has later ones.
func (r *Replica) restorePending(l *loop, saved []sensors.Memory) {
	for j, memory := range saved[:min(len(saved), len(l.Measurement.Sensors)+len(l.Feedforward.Measurement.Sensors))] {
		if memory.Pending.Kind == sensors.Ignored {
			continue
		}
		if r.pending.restored == nil {
			r.pending.restored = make([]sensors.Sample, len(r.group.sensors))
		}
		r.pending.restored[l.measured.firstSensor+j] = memory.Pending
	}
}

// offerPending has the replica report those again that are still the latest. It has just taken the group's state.
func (r *Replica) offerPending(period int64) {
	for i := 0; r.pending.restored != nil && i < len(r.group.loops); i++ {
		l := &r.group.loops[i]
		for in, j := range l.sensors {
			sensor, used := in.firstSensor+j, in.voting.Memory(l.state(r.loops.words)[in.firstWord:], j, period).Latest
			if s := r.pending.restored[sensor]; s.Period > max(used.Period, r.readings.caches[sensor].Latest().Period) {
				r.readings.put(sensor, sensors.Result{Outcome: s.Kind, Value: s.Value}, s.Period, period)
			}
		}
	}
	r.pending.restored = nil
}
