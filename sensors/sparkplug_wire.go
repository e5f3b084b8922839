package sensors

import (
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// Field numbers of the Sparkplug B schema, by message.
const (
	payloadTimestamp protowire.Number = 1
	payloadMetrics   protowire.Number = 2
	payloadSequence  protowire.Number = 3

	metricName       protowire.Number = 1
	metricAlias      protowire.Number = 2
	metricTimestamp  protowire.Number = 3
	metricDatatype   protowire.Number = 4
	metricHistorical protowire.Number = 5
	metricNull       protowire.Number = 7
	metricProperties protowire.Number = 9
	metricInt        protowire.Number = 10
	metricLong       protowire.Number = 11
	metricFloat      protowire.Number = 12
	metricDouble     protowire.Number = 13
	metricBoolean    protowire.Number = 14
	metricString     protowire.Number = 15
	metricLastValue  protowire.Number = 19 // after bytes, data set and template

	propertySetKeys   protowire.Number = 1
	propertySetValues protowire.Number = 2

	propertyInt  protowire.Number = 3
	propertyLong protowire.Number = 4
)

// metricWireTypes has the encoding of each field that is read.
var metricWireTypes = map[protowire.Number]protowire.Type{
	metricName: protowire.BytesType, metricAlias: protowire.VarintType,
	metricTimestamp: protowire.VarintType, metricDatatype: protowire.VarintType,
	metricHistorical: protowire.VarintType, metricNull: protowire.VarintType,
	metricProperties: protowire.BytesType, metricInt: protowire.VarintType,
	metricLong: protowire.VarintType, metricFloat: protowire.Fixed32Type,
	metricDouble: protowire.Fixed64Type, metricString: protowire.BytesType,
}

// optionalUint tells an absent field from zero, which is a legal alias.
type optionalUint struct {
	value uint64
	set   bool
}

type sparkplugPayload struct {
	sequence optionalUint
	metrics  []sparkplugMetric
}

// protoField is one field of a protobuf message. Its content is in bytes if it
// has a length, else in bits.
type protoField struct {
	number   protowire.Number
	wireType protowire.Type
	bits     uint64
	bytes    []byte
}

// eachField visits the fields of a message, and reports whether all were well
// formed and accepted. Sparkplug has no groups, so nothing here recurses.
func eachField(message []byte, accept func(protoField) bool) bool {
	for len(message) > 0 {
		number, wireType, length := protowire.ConsumeTag(message)
		if length < 0 {
			return false
		}
		message = message[length:]
		field := protoField{number: number, wireType: wireType}
		switch wireType {
		case protowire.VarintType:
			field.bits, length = protowire.ConsumeVarint(message)
		case protowire.Fixed32Type:
			var bits uint32
			bits, length = protowire.ConsumeFixed32(message)
			field.bits = uint64(bits)
		case protowire.Fixed64Type:
			field.bits, length = protowire.ConsumeFixed64(message)
		case protowire.BytesType:
			field.bytes, length = protowire.ConsumeBytes(message)
		default:
			return false
		}
		if length < 0 || !accept(field) {
			return false
		}
		message = message[length:]
	}
	return true
}

// decodeSparkplug returns the whole payload or none of it.
func decodeSparkplug(message []byte) (payload sparkplugPayload, cause string) {
	if len(message) > MaxPayload {
		return payload, causeTooLarge
	}
	var sent optionalUint
	ok := eachField(message, func(field protoField) bool {
		switch field.number {
		case payloadTimestamp:
			sent = optionalUint{field.bits, true}
			return field.wireType == protowire.VarintType
		case payloadSequence:
			payload.sequence = optionalUint{field.bits, true}
			return field.wireType == protowire.VarintType
		case payloadMetrics:
			var metric sparkplugMetric
			ok := field.wireType == protowire.BytesType && eachField(field.bytes, metric.set)
			if metric.name != "" || metric.alias.set {
				payload.metrics = append(payload.metrics, metric)
			}
			return ok
		}
		return true
	})
	if !ok || len(message) == 0 {
		return sparkplugPayload{}, causeNotSparkplug
	}
	for i, metric := range payload.metrics {
		if !metric.millis.set {
			payload.metrics[i].millis = sent
		}
	}
	return payload, ""
}

func (m *sparkplugMetric) set(field protoField) bool {
	if want, known := metricWireTypes[field.number]; known && field.wireType != want {
		return false
	}
	switch field.number {
	case metricName:
		m.name = string(field.bytes)
	case metricAlias:
		m.alias = optionalUint{field.bits, true}
	case metricTimestamp:
		m.millis = optionalUint{field.bits, true}
	case metricDatatype:
		m.datatype = field.bits
	case metricHistorical:
		m.historical = field.bits != 0
	case metricNull:
		m.null = field.bits != 0
	case metricProperties:
		m.properties = field.bytes
	default:
		if field.number >= metricInt && field.number <= metricLastValue {
			m.value = field
		}
	}
	return true
}

// session returns bdSeq, which pairs a node's death with its birth.
func (p sparkplugPayload) session() optionalUint {
	for _, metric := range p.metrics {
		if metric.name == "bdSeq" && metric.holdsInteger() {
			return optionalUint{metric.value.bits, true}
		}
	}
	return optionalUint{}
}

func encodeRebirth(now time.Time) []byte {
	appendUint := func(message []byte, number protowire.Number, value uint64) []byte {
		return protowire.AppendVarint(protowire.AppendTag(message, number, protowire.VarintType), value)
	}
	millis := uint64(max(now.UnixMilli(), 0))
	metric := protowire.AppendTag(nil, metricName, protowire.BytesType)
	metric = protowire.AppendString(metric, "Node Control/Rebirth")
	metric = appendUint(metric, metricTimestamp, millis)
	metric = appendUint(metric, metricDatatype, datatypeBoolean)
	metric = appendUint(metric, metricBoolean, 1)
	payload := appendUint(nil, payloadTimestamp, millis)
	return protowire.AppendBytes(protowire.AppendTag(payload, payloadMetrics, protowire.BytesType), metric)
}
