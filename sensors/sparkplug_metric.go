package sensors

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// The Sparkplug data types that matter here. Each kind of integer comes in 8,
// 16, 32 and 64 bits, in that order.
const (
	datatypeInt8    = 1
	datatypeInt64   = 4
	datatypeUInt8   = 5
	datatypeUInt64  = 8
	datatypeFloat   = 9
	datatypeDouble  = 10
	datatypeBoolean = 11
	datatypeString  = 12
	datatypeText    = 14
)

// qualityGood is the value of the Quality property that a missing one implies.
const qualityGood = 192

type sparkplugMetric struct {
	name             string
	alias, millis    optionalUint
	datatype         uint64 // 0 if left to the birth
	historical, null bool
	properties       []byte
	value            protoField
}

func (m *sparkplugMetric) holdsInteger() bool {
	return m.value.number == metricInt || m.value.number == metricLong
}

// needsDatatype reports whether only the birth can tell -12 from 4294967284.
func (m *sparkplugMetric) needsDatatype() bool { return m.datatype == 0 && m.holdsInteger() }

// number returns the metric's value. declared is its data type at birth, or 0.
func (m *sparkplugMetric) number(declared uint64, n notation) (raw float64, cause string) {
	datatype := cmp.Or(m.datatype, declared)
	numeric := datatype <= datatypeDouble
	switch {
	case m.null || m.value.number == 0:
		return 0, causeNoValue
	case !m.goodQuality():
		return 0, causeBadQuality
	case n.binary != nil && m.value.number == metricBoolean:
		return n.parse(strconv.FormatBool(m.value.bits != 0))
	case n.binary != nil && m.value.number != metricString:
		if raw, cause = m.number(declared, notation{}); cause != "" {
			return 0, cause
		}
		return n.parse(strconv.FormatFloat(raw, 'f', -1, 64))
	case datatype == datatypeBoolean || m.value.number == metricBoolean:
		return 0, causeBoolean
	case m.value.number == metricString && (numeric || datatype == datatypeString || datatype == datatypeText):
		return n.parse(string(m.value.bytes))
	case !numeric || m.value.number > metricString:
		return 0, causeNotNumber
	case m.value.number == metricFloat:
		return widenFloat(math.Float32frombits(uint32(m.value.bits))), ""
	case m.value.number == metricDouble:
		return math.Float64frombits(m.value.bits), ""
	case datatype >= datatypeInt8 && datatype <= datatypeInt64:
		return signedMetric(m.value, 8<<(datatype-datatypeInt8))
	case datatype >= datatypeUInt8 && datatype <= datatypeUInt64 && m.value.bits>>(8<<(datatype-datatypeUInt8)) == 0:
		// Nodes disagree on whether a UInt32 goes in the int or the long field.
		return float64(m.value.bits), ""
	}
	return 0, causeMetricType
}

// signedMetric undoes two's complement. The schema has only unsigned fields, and
// nodes extend the sign to the type's own width, to 32 bits or to 64.
func signedMetric(field protoField, width int) (raw float64, cause string) {
	value := int64(field.bits<<(64-width)) >> (64 - width)
	extended := uint64(value)
	switch {
	case width == 64 && field.number == metricInt && value > math.MaxInt32:
		// Either large, or negative and cut down to the field's 32 bits.
	case field.bits>>width == 0, field.bits == extended, field.bits == extended&math.MaxUint32:
		return float64(value), ""
	}
	return 0, causeMetricType
}

// widenFloat gives 21.3 for the float32 nearest to it, not 21.299999237060547.
func widenFloat(value float32) float64 {
	wide, _ := strconv.ParseFloat(strconv.FormatFloat(float64(value), 'g', -1, 32), 64) // it reads whatever FormatFloat writes
	return wide
}

// goodQuality is false if the node doubts the value, or its properties are too
// damaged to tell.
func (m *sparkplugMetric) goodQuality() bool {
	var values [][]byte
	keys, index := 0, -1
	ok := eachField(m.properties, func(field protoField) bool {
		switch field.number {
		case propertySetKeys:
			if strings.EqualFold(string(field.bytes), "Quality") {
				index = keys
			}
			keys++
		case propertySetValues:
			values = append(values, field.bytes)
		}
		return true
	})
	if !ok || index < 0 {
		return ok
	}
	good := false
	return index < len(values) && eachField(values[index], func(field protoField) bool {
		if field.number == propertyInt || field.number == propertyLong {
			good = field.bits == qualityGood
		}
		return true
	}) && good
}
