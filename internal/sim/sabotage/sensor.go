package sabotage

import (
	"slices"

	"github.com/ballast-control/ballast/internal/fault"
)

// Sensor spoils the readings of one simulated sensor. The zero value is healthy.
type Sensor struct {
	kinds   []fault.Kind
	last    float64
	known   bool
	drifted int
	spiked  int
}

// Set replaces the faults in force.
func (s *Sensor) Set(kinds []fault.Kind) {
	if s.kinds = kinds; !slices.Contains(kinds, fault.Drift) {
		s.drifted = 0
	}
}

// Read returns what the sensor reports for a measurement, or false for nothing.
// Tolerance is the error that its loop takes for harmless.
func (s *Sensor) Read(measured, tolerance float64) (float64, bool) {
	const (
		readingsToDriftOut = 20
		readingsPerSpike   = 17
		spikeHeight        = 20
	)
	if tolerance <= 0 {
		tolerance = 1
	}
	if !slices.Contains(s.kinds, fault.Stuck) || !s.known {
		s.last, s.known = measured, true
	}
	value := s.last
	if slices.Contains(s.kinds, fault.Drift) {
		s.drifted++
		value += tolerance * float64(s.drifted) / readingsToDriftOut
	}
	if slices.Contains(s.kinds, fault.Spike) {
		if s.spiked++; s.spiked%readingsPerSpike == 1 {
			value += tolerance * spikeHeight
		}
	}
	return value, !slices.Contains(s.kinds, fault.Dead)
}
