package controller

import (
	"math"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/agreement"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// readings is what a replica knows of the sensors: their latest samples at first hand,
// and the median of each over the slots.
type readings struct {
	group  *Group          `state:"fixed"`
	slot   int             `state:"fixed"`
	caches []sensors.Cache // by sensor
	// samples are by sensor: the replica's own after take, and the group's after fuse.
	samples []sensors.Sample
	// unsettled counts down, by sensor, from the last period in which too few slots had a
	// sample for the group to vouch for one.
	unsettled []uint8
	// used holds each slot's agreed samples, or "" if they were not used.
	used []string
}

// followPeriods is how long a replica may take to follow the group's sample.
const followPeriods = 4

// inTransitPeriods is the age up to which some replicas may have a sample and others its successor.
const inTransitPeriods = 2

// reconnecting is how far apart in time the replicas may hear of a change that came during an outage of the broker.
const reconnecting = time.Minute

func newReadings(g *Group, process int) *readings {
	return &readings{
		group: g, slot: g.layout.SlotOf(process), used: make([]string, g.layout.Slots),
		caches: make([]sensors.Cache, len(g.sensors)), samples: make([]sensors.Sample, len(g.sensors)), unsettled: make([]uint8, len(g.sensors)),
	}
}

// put keeps a sensor's latest result, which was taken in one period and arrived in another, if it is a sample.
func (r *readings) put(sensor int, result sensors.Result, taken, arrived int64) (kept bool) {
	sample := sensors.NewSample(float64(result.Outcome), result.Value, float64(min(max(taken, 1), arrived)), arrived)
	if kept = sample.Kind != sensors.Ignored; kept {
		r.caches[sensor].Put(sample, arrived)
	}
	return kept
}

// salvage keeps the samples of a corrupted replica whose own check words still hold.
func (r *readings) salvage(from *readings, period int64) {
	for sensor := range r.caches {
		if sample := from.caches[sensor].Take(period + 1); sample.Kind != sensors.Ignored { // the clock may have been corrected ahead
			r.put(sensor, sensors.Result{Outcome: sample.Kind, Value: sample.Value}, sample.Period, period)
		}
	}
}

// take returns the samples to send to the other replicas at the start of a period.
func (r *readings) take(period int64) string {
	for sensor := range r.caches {
		r.samples[sensor] = r.caches[sensor].Take(period)
	}
	return wire.Samples(r.samples)
}

// contradict reports whether a peer's samples of the last period conflict with what the sensors sent here.
// A sample is no evidence until the group has settled on one, since it may be this replica's that is corrupt.
func (r *readings) contradict(samples string, period int64) bool {
	for sensor := range r.caches {
		if r.unsettled[sensor] == 0 && !r.ofState(sensor) && r.caches[sensor].Contradicts(wire.Sample(samples, sensor, period), period) {
			return true
		}
	}
	return false
}

// ofState reports whether a sensor tells of a state, which a replica may learn of long after its peers.
func (r *readings) ofState(sensor int) bool {
	return r.group.inputOf[sensor].binary || r.group.sensors[sensor].OnChange
}

// hasNews reports whether the replica has heard of a change of state that most have yet to. If each in turn
// gave that up for the group's older sample, the change would be lost, though all had heard of it.
func (r *readings) hasNews(sensor int, group sensors.Sample, period int64) bool {
	own := r.caches[sensor].Latest()
	return r.group.sensors[sensor].OnChange && r.group.inputOf[sensor].admits(own) && own.Period > group.Period && (own.Kind != group.Kind || own.Value != group.Value) &&
		period-own.Period <= max(int64(reconnecting/r.group.config.Period), followPeriods)
}

// fuse returns each sensor's median over the slots that read it. Quarantined slots are
// used only for a sensor that has too few values without them.
func (r *readings) fuse(agreed *agreement.Readings, period int64) []sensors.Sample {
	unused := agreed.Quarantined
	for sensor := range r.samples {
		readers := r.group.sensors[sensor].Readers
		fused, vouched := r.median(agreed, readers&^agreed.Quarantined, sensor, period)
		if !vouched && readers&agreed.Quarantined != 0 {
			if all, allVouched := r.median(agreed, readers, sensor, period); all != fused || allVouched {
				fused, vouched, unused = all, allVouched, 0
			}
		}
		if vouched && readers.Has(r.slot) && !r.hasNews(sensor, fused, period) {
			r.caches[sensor].Follow(fused, period)
		}
		r.samples[sensor], r.unsettled[sensor] = fused, min(max(r.unsettled[sensor], 1)-1, followPeriods)
		if !vouched && readers.Len() > 2*r.group.layout.Tolerate {
			r.unsettled[sensor] = followPeriods
		}
	}
	for slot := range r.used {
		if r.used[slot] = agreed.Samples[slot]; unused.Has(slot) {
			r.used[slot] = mostly.Absent
		}
	}
	return r.samples
}

// tooFew reports whether so few slots have sent samples that none can be taken, as while spares wait for their seats.
func (r *readings) tooFew(agreed *agreement.Readings) bool {
	sent := 0
	for _, samples := range agreed.Samples {
		if samples != mostly.Absent {
			sent++
		}
	}
	return sent < min(r.group.layout.Tolerate+1, r.group.layout.Quorum())
}

// median returns one sensor's sample over some slots, and whether liars cannot have made it up.
func (r *readings) median(agreed *agreement.Readings, slots spares.Set, sensor int, period int64) (sensors.Sample, bool) {
	var buffer [MaxSlots]sensors.Sample
	samples, in := buffer[:0], r.group.inputOf[sensor]
	// Value and date are medians each, so a stale value could get the date of the report that replaces it.
	oldest := period - max(int64(r.group.sensors[sensor].Checks.StaleAfter/r.group.config.Period), 1)
	for slot, encoded := range agreed.Samples {
		s := wire.Sample(encoded, sensor, period)
		if !in.admits(s) {
			// So a liar cannot put the median between on and off, and a corrupt reading is none.
			s = sensors.Sample{Kind: sensors.Unreadable, Period: period}
		}
		if slots.Has(slot) && (s.Kind != sensors.Read || s.Period >= oldest) {
			samples = append(samples, s)
		}
	}
	readers, tolerate := r.group.sensors[sensor].Readers.Len(), r.group.layout.Tolerate
	fused, vouched := sensors.Fuse(samples, readers, tolerate)
	if vouched || readers <= 2*tolerate {
		return fused, vouched
	}
	// Healthy replicas differ only while a report is on its way, and a liar must not shift an older one.
	corroborating, margin := 0, in.voting.MaxDeviation
	if fused.Period < period-inTransitPeriods {
		margin = 0
	}
	for _, s := range samples {
		if s.Kind == sensors.Read && math.Abs(s.Value-fused.Value) <= margin {
			corroborating++
		}
	}
	if corroborating < agreed.Corroboration {
		return sensors.Sample{}, false
	}
	return fused, false
}
