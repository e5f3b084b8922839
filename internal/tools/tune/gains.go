package tune

import (
	"fmt"
	"math"
	"strconv"
)

// Gains are one choice of settings for a PID law in ideal form, whose error is
// setpoint minus reading.
type Gains struct {
	// Name is default, gentler or tighter.
	Name string `json:"name"`
	// Kp is always positive, and Action carries the sign.
	Kp        float64 `json:"kp"`
	TiSeconds float64 `json:"ti_seconds"`
	TdSeconds float64 `json:"td_seconds"`
	// Action is reverse when more output raises the reading, else direct.
	Action string `json:"action"`
	// ClosedLoopSeconds is the time constant that the loop is designed to have.
	ClosedLoopSeconds float64 `json:"closed_loop_seconds"`
	// YAML is the line for a loop in the configuration.
	YAML string `json:"yaml"`
}

// propose returns the default gains, then gentler ones, then tighter ones.
func propose(plant Response, margin Margins, intervalSeconds, durationSeconds float64) []Gains {
	// Too short a dead time is the error that makes a loop swing, so take the
	// longest that the test allows. Sampling adds half an interval on average.
	plant.DeadTimeSeconds += margin.DeadTimeSeconds + intervalSeconds/2
	// SIMC makes the loop as fast as the dead time. Where there is next to none,
	// that asks for a gain that only amplifies noise, hence the floor. A time
	// constant longer than the test is a guess, and must not set that floor.
	closedLoop := max(plant.DeadTimeSeconds, min(plant.TimeConstantSeconds, durationSeconds)/10)
	return []Gains{
		simc("default", plant, closedLoop),
		simc("gentler", plant, 3*closedLoop),
		simc("tighter", plant, closedLoop/2),
	}
}

// simc is Skogestad's rule, which gives a first-order plant no derivative.
func simc(name string, plant Response, closedLoopSeconds float64) Gains {
	horizon := closedLoopSeconds + plant.DeadTimeSeconds
	g := Gains{
		Name:              name,
		Kp:                rounded(plant.TimeConstantSeconds / (math.Abs(plant.Gain) * horizon)),
		TiSeconds:         rounded(min(plant.TimeConstantSeconds, 4*horizon)),
		Action:            "reverse",
		ClosedLoopSeconds: rounded(closedLoopSeconds),
	}
	action := ""
	if plant.Gain < 0 {
		g.Action, action = "direct", ", action: direct"
	}
	g.YAML = fmt.Sprintf("pid: {kp: %s, ti: %ss, td: 0s%s}", figure(g.Kp), figure(g.TiSeconds), action)
	return g
}

// rounded keeps three significant digits, which is all that a step test gives.
func rounded(value float64) float64 {
	short, err := strconv.ParseFloat(strconv.FormatFloat(value, 'e', 2, 64), 64)
	if err != nil {
		return value
	}
	return short
}

// figure never writes an exponent, which a duration may not have.
func figure(value float64) string { return strconv.FormatFloat(rounded(value), 'f', -1, 64) }
