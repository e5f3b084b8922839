package sensors

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Format says where a sensor publishes and how its payload becomes a reading.
// At most one of Path, SenML and Metric is set; with none, the payload is a
// bare value.
type Format struct {
	// Topic is an MQTT filter, and may hold + and #. With Metric it is any
	// topic of one Sparkplug node or device, such as spBv1.0/site/NDATA/edge1.
	Topic string
	// Path is the gjson path of the value in a JSON payload.
	Path string
	// SenML is the name of a SenML record, with or without its base name.
	SenML string
	// Metric is the name of a Sparkplug B metric.
	Metric string

	// Binary is set for a sensor that reports on or off. The settings down to Range are for numbers.
	Binary *Binary `json:",omitempty"`

	// Scale and Offset give the reading as raw*Scale + Offset. Scale 0 means 1.
	Scale, Offset float64
	// Unit is a suffix accepted after the number. Any other is refused.
	Unit string
	// DecimalComma reads "18,75" as 18.75, and refuses a point in text.
	DecimalComma bool
	// Sentinels are raw values that mean no reading.
	Sentinels []float64
	// Range is empty, or the lowest and highest reading after scaling.
	Range []float64

	// TimePath is the gjson path of the payload's own time.
	TimePath string
	// TimeZone is the IANA zone of times that name none. Empty means the
	// machine's zone.
	TimeZone string
	// OwnTime dates a reading by its SenML or Sparkplug timestamp.
	OwnTime bool
	// Retained takes a retained message as fresh. Otherwise one counts only if
	// the payload's own time dates it.
	Retained bool

	Availability Availability
}

// FormatError names the setting that makes a Format unusable.
type FormatError struct {
	// Key is the setting as the configuration file spells it.
	Key string
	// Problem gives the cause and the fix.
	Problem string
}

func (e *FormatError) Error() string { return e.Key + ": " + e.Problem }

func badFormat(key, problem string, args ...any) error {
	return &FormatError{Key: key, Problem: fmt.Sprintf(problem, args...)}
}

// checkSelectors refuses settings that contradict each other or would have no
// effect, since whoever wrote them relies on that effect.
func (f Format) checkSelectors() error {
	selfDescribing := f.SenML != "" || f.Metric != ""
	switch {
	case f.SenML != "" && f.Path != "":
		return badFormat("senml", "path and senml both select the value; keep one")
	case f.Metric != "" && (f.Path != "" || f.SenML != ""):
		return badFormat("metric", "a Sparkplug payload is not JSON; remove path and senml")
	case f.Metric == "" && strings.HasPrefix(f.Topic, sparkplugNamespace+"/") && f.Path == "":
		return badFormat("metric", "the topic is a Sparkplug one; name the metric to read, such as Tank/Level")
	case f.TimePath != "" && selfDescribing:
		return badFormat("time_path", "SenML and Sparkplug have timestamps of their own; use own_time: true instead")
	case f.TimePath != "" && f.Path == "":
		return badFormat("time_path", "a bare value carries no time; set path too, or remove time_path")
	case f.OwnTime && !selfDescribing:
		return badFormat("own_time", "it applies to senml and metric only; for JSON, set time_path instead")
	case f.TimeZone != "" && f.TimePath == "":
		return badFormat("time_zone", "it has no effect without time_path; set that, or remove time_zone")
	}
	return nil
}

func (f Format) checkNumbers() error {
	badSentinel := slices.IndexFunc(f.Sentinels, func(sentinel float64) bool { return !isFiniteNumber(sentinel) })
	switch {
	case !isFiniteNumber(f.Scale):
		return badFormat("scale", "%v is not a finite number; give a factor such as 0.1", f.Scale)
	case !isFiniteNumber(f.Offset):
		return badFormat("offset", "%v is not a finite number; give one such as -273.15", f.Offset)
	case badSentinel >= 0:
		return badFormat("sentinels", "%v never counts as a reading anyway; remove it", f.Sentinels[badSentinel])
	case f.Unit != "" && strings.Trim(canonicalUnit(f.Unit), "0123456789.,+- ") == "":
		return badFormat("unit", "%q is not a unit; give the text that follows the number, such as °C", f.Unit)
	case len(f.Range) != 0 && len(f.Range) != 2:
		return badFormat("range", "it needs two numbers, not %d; write [low, high]", len(f.Range))
	case len(f.Range) == 2 && !(f.Range[0] < f.Range[1]):
		return badFormat("range", "%v is not below %v; write [low, high]", f.Range[0], f.Range[1])
	}
	return nil
}

// convert turns a raw value into a reading, or says why it is none.
func (f Format) convert(raw float64) (value float64, cause string) {
	if !isFiniteNumber(raw) {
		return 0, causeNoValue
	}
	// A device that keeps 327.67 in a float32 prints 327.6700134277344.
	if slices.ContainsFunc(f.Sentinels, func(s float64) bool { return raw == s || raw == float64(float32(s)) }) {
		return 0, causeSentinel
	}
	// The conversion keeps arm64 from fusing, so that all replicas round alike.
	value = float64(raw*cmp.Or(f.Scale, 1)) + f.Offset
	switch {
	case !isFiniteNumber(value):
		return 0, causeOverflow
	case len(f.Range) == 2 && value < f.Range[0]:
		return 0, causeBelowRange
	case len(f.Range) == 2 && value > f.Range[1]:
		return 0, causeAboveRange
	}
	return value, ""
}

func isFiniteNumber(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
