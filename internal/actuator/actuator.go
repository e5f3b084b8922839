// Package actuator turns voted outputs into MQTT payloads, and says when to send one.
package actuator

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// Placeholder marks the place of the value in a template.
const Placeholder = "{{value}}"

// Spec describes an actuator.
type Spec struct {
	Topic string
	// Template is the payload, with Placeholder for the value. Empty is the bare value.
	Template string
	// Decimals is how many the value is rounded to, or -1 to send it exactly.
	Decimals int
	// On and Off, if set, are the words for a value of Max and any other.
	On, Off   string
	Max, Safe float64
	// Interval is how often an unchanged value is sent again, or zero for every period.
	Interval time.Duration
	// Deadband is the change that counts as one.
	Deadband float64
	// Will has the broker send the safe value if the voter dies.
	Will bool
}

// Payload returns the message for a value.
func (s *Spec) Payload(value float64) string {
	text := strconv.FormatFloat(value, 'f', s.Decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		text = strings.TrimPrefix(text, "-")
	}
	if s.On != "" {
		if text = s.Off; value == s.Max {
			text = s.On
		}
	}
	if s.Template == "" {
		return text
	}
	return strings.ReplaceAll(s.Template, Placeholder, text)
}

// Value reads back a message that Payload made.
func (s *Spec) Value(payload string, off float64) (float64, bool) {
	if s.On != "" {
		if payload == s.Payload(s.Max) {
			return s.Max, true
		}
		return off, payload == s.Payload(off)
	}
	before, after, _ := strings.Cut(s.Template, Placeholder)
	value, err := strconv.ParseFloat(strings.TrimSuffix(strings.TrimPrefix(payload, before), after), 64)
	return value, err == nil
}

// Schedule remembers what an actuator was last sent. The zero value has sent nothing.
type Schedule struct {
	payload string
	value   float64
	at      time.Time
}

// Due returns the message for a value, and whether to send it now. No deadband
// holds back the safe value.
func (c *Schedule) Due(s *Spec, value float64, now time.Time) (string, bool) {
	payload := s.Payload(value)
	age := now.Sub(c.at)
	changed := payload != c.payload && (value == s.Safe || math.Abs(value-c.value) >= s.Deadband)
	return payload, c.at.IsZero() || changed || age >= s.Interval || age < 0
}

// Sent records a message that left.
func (c *Schedule) Sent(payload string, value float64, now time.Time) {
	*c = Schedule{payload: payload, value: value, at: now}
}
