package controller

import (
	"math"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// fuse takes each sensor's median over the slots that read it.
func (r *Replica) fuse() {
	x, layout := &r.exchange, r.group.layout
	needsDoubted := false
	for sensor := range x.fused {
		readers := r.group.sensors[sensor].Readers
		fused, vouched := r.fuseOver(readers&^x.doubted, sensor)
		if !vouched && readers&x.doubted != 0 {
			if all, allVouched := r.fuseOver(readers, sensor); all != fused || allVouched {
				fused, vouched, needsDoubted = all, allVouched, true
			}
		}
		if vouched && readers.Has(layout.SlotOf(r.self)) {
			r.caches[sensor].Follow(fused, r.period)
		}
		x.fused[sensor] = fused
	}
	for slot := range x.selected {
		if x.doubted.Has(slot) && !needsDoubted {
			x.selected[slot] = mostly.Absent
		}
	}
}

func (r *Replica) fuseOver(slots spares.Set, sensor int) (sensors.Sample, bool) {
	var buffer [MaxSlots]sensors.Sample
	samples := buffer[:0]
	for slot, selected := range r.exchange.selected {
		if slots.Has(slot) {
			samples = append(samples, wire.Sample(selected, sensor, r.period))
		}
	}
	g, readers := r.group, r.group.sensors[sensor].Readers.Len()
	fused, vouched := sensors.Fuse(samples, readers, g.layout.Tolerate)
	if g.plan.Runs != nil && !vouched && readers > 2*g.layout.Tolerate && !r.borneOut(fused.Value, samples, g.margins[sensor]) {
		return sensors.Sample{}, false
	}
	return fused, vouched
}

// borneOut reports whether liars cannot have chosen a median of fewer than 2t+1.
// A group of 2t+1 has only so few when one slot has no sample, and that slot may be
// a healthy one that has just restarted. The median then needs more values close
// to it than there can be liars.
func (r *Replica) borneOut(median float64, samples []sensors.Sample, margin float64) bool {
	near, silent := 0, 0
	for _, s := range samples {
		if s.Kind == sensors.Read && math.Abs(s.Value-median) <= margin {
			near++
		}
	}
	for _, selected := range r.exchange.selected {
		if selected == mostly.Absent {
			silent++
		}
	}
	return near > r.group.liars(silent)
}
