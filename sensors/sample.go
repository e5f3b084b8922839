package sensors

import (
	"math"
	"slices"
)

// Sample is the latest thing that a sensor reported. The zero value means that it has reported nothing.
type Sample struct {
	Kind Outcome
	// Value is the reading if Kind is Read, and zero otherwise.
	Value float64
	// Period is when the sample was taken.
	Period int64
}

// NewSample builds a sample from untrusted numbers. It returns the zero Sample
// unless they describe one that could have been taken by period now.
func NewSample(kind, value, period float64, now int64) Sample {
	s := Sample{Kind: Outcome(whole(kind, math.MaxUint8)), Period: whole(period, now)}
	switch {
	case s.Period == 0:
	case s.Kind == Unreadable || s.Kind == Offline:
		return s
	case s.Kind == Read && isFiniteNumber(value):
		s.Value = value
		return s
	}
	return Sample{}
}

// whole returns x if it is a whole number from 0 to most, and otherwise 0.
// Converting any other float gives different integers on different processors.
func whole(x float64, most int64) int64 {
	if x >= 0 && x <= float64(most) && x == math.Floor(x) {
		return int64(x)
	}
	return 0
}

// Fuse returns the group's sample of one sensor, given those of the slots that
// read it, of which there are readers when all is well. Vouched says that t liars
// could not have made the result up. The result is the zero Sample if too few
// slots have one.
func Fuse(samples []Sample, readers, tolerate int) (fused Sample, vouched bool) {
	var valueBuffer [32]float64
	var periodBuffer [32]int64
	values, periods, held := valueBuffer[:0], periodBuffer[:0], 0
	for _, s := range samples {
		if s.Kind == Read {
			values, periods = append(values, s.Value), append(periods, s.Period)
		}
		if s.Kind != Ignored {
			held++
		}
	}
	needed := min(max(readers-tolerate, 1), 2*tolerate+1)
	if len(values) >= needed && 2*len(values) > held {
		slices.Sort(values)
		slices.Sort(periods)
		middle := (len(values) - 1) / 2
		fused = Sample{Kind: Read, Value: values[middle], Period: periods[middle]}
		return fused, len(values) > 2*tolerate || copies(samples, fused) > tolerate
	}
	// Too few numbers for a median, but a sample that t+1 slots share is real.
	for _, s := range samples {
		if same := copies(samples, s); s.Period > fused.Period && same >= min(needed, tolerate+1) {
			fused, vouched = s, same > tolerate
		}
	}
	return fused, vouched
}

// copies counts the samples that are of the same report. One that comes as a period ends is
// dated to the next by some, and a process that has just started has yet to correct its clock.
func copies(samples []Sample, of Sample) (same int) {
	const latestPeriods = 2
	for _, s := range samples {
		same += count(s.Kind == of.Kind && s.Value == of.Value && s.Period >= of.Period && s.Period <= of.Period+latestPeriods)
	}
	return same
}
