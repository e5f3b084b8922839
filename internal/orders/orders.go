// Package orders is the operator's record: every setpoint, mode and gain that
// was changed on a running group.
//
// Agreement cannot repair a setpoint that is wrong everywhere, so replicas derive
// their settings from this record afresh in each period. It is signed, so a copy
// is either the operator's word or plainly not, whoever passed it on and
// whatever happened to the memory or disk that held it.
package orders

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
)

// formatVersion is the version of the record, on the wire and on disk.
const formatVersion = 1

// MaxSize bounds a signed record.
const MaxSize = 256 << 10

// ErrNotSigned is the error for a record that is damaged or from another operator.
var ErrNotSigned = errors.New("the operator's signature does not match")

// Record holds all changes in force. Each revision replaces the one before.
type Record struct {
	Version  int             `json:"version"`
	Revision int64           `json:"revision"`
	Loops    map[string]Loop `json:"loops"`
	// Last describes the latest change, for the log.
	Last string `json:"last"`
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
// says what it said then. So the later of an order and an edit wins.
type Override struct {
	Value      float64 `json:"value"`
	Configured float64 `json:"configured"`
}

// SetpointFor returns the operator's setpoint if one is in force, given the configured one.
func (l Loop) SetpointFor(configured float64) (value float64, ordered bool) {
	if l.Setpoint == nil {
		return configured, false
	}
	return l.Setpoint.over(configured)
}

// GainFor returns the value of a gain that is in force, given the configured one.
func (l Loop) GainFor(name string, configured float64) (value float64, ordered bool) {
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

// Sign returns the record as two lines: its JSON, and the signature of that.
func Sign(record Record, key ed25519.PrivateKey) (string, error) {
	record.Version = formatVersion
	text, err := json.Marshal(record)
	if err != nil {
		return "", fmt.Errorf("encode the operator's record: %w", err)
	}
	signed := string(text) + "\n" + base64.StdEncoding.EncodeToString(ed25519.Sign(key, text)) + "\n"
	if len(signed) > MaxSize {
		return "", fmt.Errorf("the operator's record would exceed %d KiB: move some changes into the configuration, and set them to default", MaxSize>>10)
	}
	return signed, nil
}

// Open checks a signed record and returns it. The empty string is revision zero.
func Open(signed string, key ed25519.PublicKey) (Record, error) {
	if signed == "" {
		return Record{}, nil
	}
	if len(signed) > MaxSize || len(key) != ed25519.PublicKeySize {
		return Record{}, ErrNotSigned
	}
	text, line, _ := strings.Cut(signed, "\n")
	signature, err := base64.StdEncoding.DecodeString(line)
	// One spelling for each record, since replicas compare them as strings.
	if err != nil || line != base64.StdEncoding.EncodeToString(signature)+"\n" || !ed25519.Verify(key, []byte(text), signature) {
		return Record{}, ErrNotSigned
	}
	var record Record
	if err := json.Unmarshal([]byte(text), &record); err != nil {
		return Record{}, fmt.Errorf("read the operator's record: %w", err)
	}
	if record.Version != formatVersion {
		return Record{}, fmt.Errorf("the operator's record has version %d, and this build reads version %d", record.Version, formatVersion)
	}
	return record, nil
}

// Newer returns offered if it is authentic and a later revision than held, or if
// held is not authentic. Otherwise it returns held, or "" if neither will do.
func Newer(held, offered string, key ed25519.PublicKey) (string, Record) {
	record, err := Open(held, key)
	if err != nil {
		held = ""
	}
	if offered != held {
		if other, err := Open(offered, key); err == nil && other.Revision > record.Revision {
			return offered, other
		}
	}
	return held, record
}
