// Package overrides is the operator's record: every setpoint, mode and gain that
// was changed on a running group.
//
// Agreement cannot repair a setpoint that is wrong everywhere, so replicas derive
// their settings from this record afresh in each period. It is signed, so any copy can
// be checked, whoever passed it on and whatever happened to the memory or disk that held it.
package overrides

import "time"

// formatVersion is the version of the record, on the wire and on disk.
const formatVersion = 1

// Record holds all changes in force. Each revision replaces the one before.
type Record struct {
	Version  int             `json:"version"`
	Revision int64           `json:"revision"`
	Loops    map[string]Loop `json:"loops"`
	// Last describes the latest change, for the log.
	Last   string      `json:"last"`
	Signer Certificate `json:"signer"`
}

// Loop holds the changes to one loop.
type Loop struct {
	// Revision is the record's revision when this loop last changed.
	Revision int64     `json:"revision"`
	Setpoint *Override `json:"setpoint,omitempty"`
	// Start is when the configured trajectory was last started again.
	Start time.Time `json:"start,omitzero"`
	// Manual is the output, if the loop is in manual.
	Manual *float64            `json:"manual,omitempty"`
	Gains  map[string]Override `json:"gains,omitempty"`
}

// Override replaces a configured value for as long as the configuration still
// says what it said then. So the later of an override and an edit of the file wins.
type Override struct {
	Value      float64 `json:"value"`
	Configured float64 `json:"configured"`
}

// SetpointFor returns the operator's setpoint if one is in force, given the configured one.
func (l Loop) SetpointFor(configured float64) (value float64, overridden bool) {
	if l.Setpoint == nil {
		return configured, false
	}
	return l.Setpoint.over(configured)
}

// GainFor returns the value of a gain that is in force, given the configured one.
func (l Loop) GainFor(name string, configured float64) (value float64, overridden bool) {
	if override, ok := l.Gains[name]; ok {
		return override.over(configured)
	}
	return configured, false
}

func (o Override) over(configured float64) (float64, bool) {
	if o.Configured != configured {
		return configured, false
	}
	return o.Value, true
}
