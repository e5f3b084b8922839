package sensors

import (
	"cmp"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

const (
	// senmlAbsoluteFrom divides seconds from now and Unix seconds (RFC 8428).
	senmlAbsoluteFrom = 1 << 28
	senmlVersion      = 10
	// senmlSecondaryUnits is the version that only adds unit names (RFC 9100).
	senmlSecondaryUnits = 26
)

// senmlReader reads the newest record of one name from a SenML pack in JSON.
type senmlReader struct {
	name     string
	ownTime  bool
	notation notation
}

// senmlBase holds the base fields, each in force until a record replaces it.
type senmlBase struct {
	name, unit  string
	time, value float64
}

// senmlRecord is a record with the base fields applied.
type senmlRecord struct {
	baseName, name, unit string
	time, baseValue      float64
	// word is the boolean or the text of a record that has one.
	value, word gjson.Result
}

func (r senmlReader) read(m Message) finding {
	pack, cause := payloadDocument(m.Payload)
	if cause != "" {
		return foundUnreadable(cause)
	}
	full, short, cause := r.matches(pack)
	if cause != "" {
		return foundUnreadable(cause)
	}
	records := full
	if len(records) == 0 {
		records = short
	}
	if len(records) == 0 {
		return foundNothing(causeNoRecord)
	}
	newest := records[0]
	for _, record := range records[1:] {
		if len(full) == 0 && record.baseName != newest.baseName {
			return foundUnreadable(causeManyRecords)
		}
		if record.unixSeconds(m.At) >= newest.unixSeconds(m.At) {
			newest = record
		}
	}
	found := r.value(newest)
	if r.ownTime {
		found.stamp, found.stampCause = unixStamp(newest.unixSeconds(m.At))
		found.relative = newest.time < senmlAbsoluteFrom
	}
	return found
}

// matches returns the records that have the name with their base name, and
// those that have it without.
func (r senmlReader) matches(pack gjson.Result) (full, short []senmlRecord, cause string) {
	if !pack.IsArray() {
		return nil, nil, causeNotSenML
	}
	var base senmlBase
	for fields := range pack.Values() {
		if cause := senmlProblem(fields); cause != "" {
			return nil, nil, cause
		}
		record, measures := base.resolve(fields)
		rest, hasBase := strings.CutPrefix(r.name, record.baseName)
		switch {
		case !measures:
		case hasBase && record.name == rest:
			full = append(full, record)
		case record.name == r.name:
			short = append(short, record)
		}
	}
	return full, short, ""
}

// senmlProblem checks the fields that decide which record is meant and what its
// value is added to. Skipping a damaged one would give a plausible wrong number.
func senmlProblem(fields gjson.Result) string {
	if !fields.IsObject() {
		return causeNotSenML
	}
	for key, value := range fields.All() {
		switch key.Str {
		case "bn", "n", "bu", "u":
			if value.Type != gjson.String {
				return causeNotSenML
			}
		case "bt", "t", "bv":
			if value.Type != gjson.Number || !isFiniteNumber(value.Num) {
				return causeNotSenML
			}
		case "bver":
			if value.Type != gjson.Number || value.Num > senmlVersion && value.Num != senmlSecondaryUnits {
				return causeSenMLExtension
			}
		default:
			if strings.HasSuffix(key.Str, "_") { // marks a field that must be understood
				return causeSenMLExtension
			}
		}
	}
	return ""
}

// resolve takes over the record's base fields and applies them. A record that
// does nothing but set them measures nothing.
func (b *senmlBase) resolve(fields gjson.Result) (record senmlRecord, measures bool) {
	for key, value := range fields.All() {
		switch key.Str {
		case "bn":
			b.name = value.Str
		case "bu":
			b.unit = value.Str
		case "bt":
			b.time = value.Num
		case "bv":
			b.value = value.Num
		case "n":
			record.name, measures = value.Str, true
		case "u":
			record.unit = value.Str
		case "t":
			record.time = value.Num
		case "v":
			record.value, measures = value, true
		case "vs", "vb":
			record.word, measures = value, true
		case "vd":
			measures = true
		}
	}
	record.baseName, record.baseValue = b.name, b.value
	record.unit = cmp.Or(record.unit, b.unit)
	record.time += b.time
	return record, measures
}

func (r senmlRecord) unixSeconds(arrival time.Time) float64 {
	if r.time < senmlAbsoluteFrom {
		return float64(arrival.UnixMicro())/1e6 + r.time
	}
	return r.time
}

func (r senmlReader) value(record senmlRecord) finding {
	if r.notation.unit != "" && record.unit != "" && canonicalUnit(record.unit) != r.notation.unit {
		return foundUnreadable(causeOtherUnit)
	}
	if r.notation.binary != nil {
		if record.word.Exists() {
			record.value = record.word
		}
		return foundValue(r.notation.parseJSON(record.value))
	}
	raw, cause := r.notation.parseJSON(record.value)
	return foundValue(raw+record.baseValue, cause)
}
