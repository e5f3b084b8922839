// Package overrides is the operator's record: every setpoint, mode and gain that
// was changed on a running group, and every reset, bypass and acknowledgement.
//
// Agreement cannot repair a setpoint that is wrong everywhere, so replicas derive
// their settings from this record afresh in each period. It is signed, so any copy can
// be checked, whoever passed it on and whatever happened to the memory or disk that held it.
package overrides

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
)

// formatVersion is the version of the record, on the wire and on disk. Version 1 lacks Protection.
const formatVersion = 2

// Record holds all changes in force. Each revision replaces the one before.
type Record struct {
	Version  int             `json:"version"`
	Revision int64           `json:"revision"`
	Loops    map[string]Loop `json:"loops"`
	Protection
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

// MaxSize bounds a signed record.
const MaxSize = 256 << 10

// Each generation of the operator's key signs only its own run of revisions. So
// the first record under a new key outranks all that a stolen one can ever sign.
const revisionsPerKey = 1_000_000_000

// ErrNotSigned is the error for a record that is damaged or from another operator.
var ErrNotSigned = errors.New("the operator's signature does not match")

// Certificate is the group's signed statement that a key is the operator's. Records carry it,
// so replicas need to know only the group's root key, which never changes.
type Certificate struct {
	Generation int64  `json:"generation"`
	Key        []byte `json:"key"`
	Signature  []byte `json:"signature"`
}

func (c Certificate) claim() []byte {
	return fmt.Appendf(nil, "ballast operator %d %x", c.Generation, c.Key)
}

// From reports whether the certificate was issued with a root key.
func (c Certificate) From(root ed25519.PublicKey) bool {
	return len(root) == ed25519.PublicKeySize && len(c.Key) == ed25519.PublicKeySize && ed25519.Verify(root, c.claim(), c.Signature)
}

// Signer is the operator's key.
type Signer struct {
	Key         ed25519.PrivateKey
	Certificate Certificate
}

// Certify makes a key the operator's, as of a generation.
func Certify(root ed25519.PrivateKey, generation int64, key ed25519.PrivateKey) Signer {
	c := Certificate{Generation: generation, Key: key.Public().(ed25519.PublicKey)}
	c.Signature = ed25519.Sign(root, c.claim())
	return Signer{key, c}
}

// Next returns the revision that this key gives to the successor of a record.
func (s Signer) Next(record Record) (int64, error) {
	next := max(record.Revision+1, s.Certificate.Generation*revisionsPerKey+1)
	if next/revisionsPerKey != s.Certificate.Generation {
		return 0, errors.New("this operator's key has been replaced; copy operator.json from where `ballast keygen --rotate` was run")
	}
	return next, nil
}

// Sign returns a record as two lines: its JSON, and the signature of that.
func (s Signer) Sign(record Record) (string, error) {
	record.Version, record.Signer = formatVersion, s.Certificate
	text, err := json.Marshal(record)
	if err != nil {
		return "", fmt.Errorf("encode the operator's record: %w", err)
	}
	signed := string(text) + "\n" + base64.StdEncoding.EncodeToString(ed25519.Sign(s.Key, text)) + "\n"
	if len(signed) > MaxSize {
		return "", fmt.Errorf("the operator's record would exceed %d KiB: move some changes into the configuration, and set them to default", MaxSize>>10)
	}
	return signed, nil
}

// Reread returns a record that Open has accepted before, without checking it again.
func Reread(signed string) (record Record) {
	if text, _, _ := strings.Cut(signed, "\n"); text != "" {
		_ = json.Unmarshal([]byte(text), &record) // text that is no record overrides nothing
	}
	return record
}

// Open checks a signed record against the group's root key, and returns it. The
// empty string is revision zero.
func Open(signed string, root ed25519.PublicKey) (Record, error) {
	if signed == "" {
		return Record{}, nil
	}
	if len(signed) > MaxSize {
		return Record{}, ErrNotSigned
	}
	record := Reread(signed)
	if record.Version > formatVersion {
		return Record{}, fmt.Errorf("the operator's record has version %d, and this build reads versions 1 to %d", record.Version, formatVersion)
	}
	text, line, _ := strings.Cut(signed, "\n")
	signature, _ := base64.StdEncoding.DecodeString(line)
	// A record has only one valid encoding, since replicas compare records as strings.
	if line != base64.StdEncoding.EncodeToString(signature)+"\n" || record.Revision/revisionsPerKey != record.Signer.Generation ||
		!record.Signer.From(root) || !ed25519.Verify(record.Signer.Key, []byte(text), signature) {
		return Record{}, ErrNotSigned
	}
	return record, nil
}

// Newer returns offered if it is authentic and a later revision than held, or if
// held is not authentic. Otherwise it returns held, or "" if neither will do.
func Newer(held, offered string, root ed25519.PublicKey) (string, Record) {
	record, err := Open(held, root)
	if err != nil {
		held = ""
	}
	if offered != held {
		if other, err := Open(offered, root); err == nil && other.Revision > record.Revision {
			return offered, other
		}
	}
	return held, record
}
