package controller

import "time"

// Trajectory is a value over time, made of steps and ramps. It is a function of
// the clock alone, so it has no state to lose or corrupt.
type Trajectory struct {
	// Points are in order of time. The first one's value also holds before it.
	Points []Point
	// Repeat is the time after which it starts again, or zero to keep the last value.
	Repeat time.Duration
	// Start is when it begins. Left zero, the caller supplies one.
	Start time.Time
}

// Point is a move to Value that begins At a time after the start, and takes Ramp.
type Point struct {
	At    time.Duration
	Value float64
	Ramp  time.Duration
}

// Constant returns the trajectory that stays at a value.
func Constant(value float64) Trajectory { return Trajectory{Points: []Point{{Value: value}}} }

// At returns the value at a time after the start, or zero if there are no points.
func (t Trajectory) At(elapsed time.Duration) float64 {
	if len(t.Points) == 0 {
		return 0
	}
	value := t.Points[0].Value
	if t.Repeat > 0 && elapsed >= t.Repeat {
		// A ramp to the first point sets out from where the last lap ended.
		value, elapsed = t.Points[len(t.Points)-1].Value, elapsed%t.Repeat
	}
	for _, p := range t.Points {
		if elapsed < p.At {
			break
		}
		if into := elapsed - p.At; into < p.Ramp {
			return value + float64((p.Value-value)*(float64(into)/float64(p.Ramp)))
		}
		value = p.Value
	}
	return value
}
