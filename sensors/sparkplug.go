package sensors

import (
	"slices"
	"strings"
	"time"
)

const (
	// rebirthInterval limits the load on the node, which answers with every metric it has.
	rebirthInterval = 10 * time.Second
	// maxSequenceStep is the longest step forward that is put down to a few
	// lost messages and not to an outage.
	maxSequenceStep = 16
)

// sparkplugReader follows one metric through births, data and deaths.
type sparkplugReader struct {
	source   sparkplugSource
	metric   string
	ownTime  bool
	retained bool
	notation notation

	binding  sparkplugBinding
	session  optionalUint // bdSeq of the node's birth
	sequence optionalUint // of the node's last message
	death    string       // the cause, from a death until the next birth

	wantsBirth bool
	askedAt    time.Time
}

// sparkplugBinding is what the last birth said of the metric.
type sparkplugBinding struct {
	born, listed bool
	alias        optionalUint
	sharedAlias  bool
	datatype     uint64
}

func (r *sparkplugReader) read(m Message) finding {
	from, kind, ok := splitSparkplugTopic(m.Topic)
	role := from.role(kind)
	if !ok || role == "" || role == "CMD" {
		return foundNothing("")
	}
	payload, cause := decodeSparkplug(m.Payload)
	if kind == "NDEATH" {
		return r.nodeDeath(payload)
	}
	if !m.Retained {
		r.follow(kind, payload)
	}
	switch {
	case from != r.source:
		return foundNothing("")
	case role == "DEATH":
		return r.die(causeDeviceDeath)
	case cause != "":
		if role == "BIRTH" && !m.Retained {
			r.binding = sparkplugBinding{}
		}
		return foundUnreadable(cause)
	case role == "BIRTH" && r.believes(m):
		r.bind(payload)
		if !r.binding.listed {
			return foundUnreadable(causeNoMetric)
		}
	case r.death != "":
		// This is a late message, or we have missed a birth. A rebirth settles which.
		r.wantsBirth = r.wantsBirth || !m.Retained
		return foundNothing(r.death)
	}
	return r.value(payload, m.Retained)
}

// believes reports whether a birth describes the present. A retained one may be
// from any earlier life of the node, so it never overrides what was seen live.
func (r *sparkplugReader) believes(birth Message) bool {
	return !birth.Retained || r.retained && !r.binding.born && r.death == ""
}

// follow watches the node's sequence number. After a birth that we missed, our
// alias may stand for another metric, whose values would pass for ours.
func (r *sparkplugReader) follow(kind string, payload sparkplugPayload) {
	last, next := r.sequence, payload.sequence
	r.sequence = next
	switch {
	case kind == "NBIRTH":
		// This also ends the births of the node's devices.
		r.binding, r.session = sparkplugBinding{}, payload.session()
	case !last.set || !next.set:
	case next.value == last.value: // delivered once for each matching subscription
	case next.value == last.value+1 || next.value == 0 && last.value == 255:
	case next.value > last.value && next.value-last.value <= maxSequenceStep:
		// A node's birth restarts the count, so it is hardly among the lost.
		// Keep reading, and have that confirmed.
		r.wantsBirth = r.wantsBirth || r.binding.alias.set
	default:
		r.wantsBirth = r.wantsBirth || r.binding.alias.set
		r.binding, r.session = sparkplugBinding{}, optionalUint{}
	}
}

// nodeDeath ignores the last will of an earlier connection, which a broker may
// deliver after the node is back. Any other death counts, readable or not.
func (r *sparkplugReader) nodeDeath(payload sparkplugPayload) finding {
	if session := payload.session(); session.set && r.session.set && session != r.session {
		return foundNothing("")
	}
	r.session, r.sequence = optionalUint{}, optionalUint{}
	return r.die(causeNodeDeath)
}

func (r *sparkplugReader) die(cause string) finding {
	r.binding, r.death, r.wantsBirth = sparkplugBinding{}, cause, false
	return finding{outcome: Offline, cause: cause}
}

func (r *sparkplugReader) bind(birth sparkplugPayload) {
	binding := sparkplugBinding{born: true}
	for _, metric := range birth.metrics {
		if metric.name == r.metric {
			binding.listed, binding.alias, binding.datatype = true, metric.alias, metric.datatype
		}
	}
	binding.sharedAlias = binding.alias.set && slices.ContainsFunc(birth.metrics, func(other sparkplugMetric) bool {
		return other.name != r.metric && other.alias == binding.alias
	})
	r.binding, r.death, r.wantsBirth = binding, "", false
}

// value reads the newest present sample of the metric in a message.
func (r *sparkplugReader) value(payload sparkplugPayload, retained bool) finding {
	metric, cause := r.pick(payload, retained)
	switch {
	case cause == causeNoBirth || metric != nil && !r.binding.born && metric.needsDatatype():
		r.wantsBirth = true
		return foundNothing(causeNoBirth)
	case cause == causeSharedAlias:
		return foundUnreadable(cause)
	case metric == nil:
		return foundNothing(cause)
	}
	found := foundValue(metric.number(r.binding.datatype, r.notation))
	if r.ownTime {
		found.stampCause = causeNoTime
		if metric.millis.set {
			found.stamp, found.stampCause = unixStamp(float64(metric.millis.value) / 1000)
		}
	}
	return found
}

// pick returns the sample to read or, if there is none, perhaps a cause.
func (r *sparkplugReader) pick(payload sparkplugPayload, retained bool) (newest *sparkplugMetric, cause string) {
	if r.binding.born && !r.binding.listed {
		cause = causeNoMetric
	}
	for i := range payload.metrics {
		metric := &payload.metrics[i]
		byAlias := metric.name == "" && metric.alias.set
		switch {
		case byAlias && retained && !r.retained:
			// Its aliases may be those of an earlier birth.
			cause = causeRetained
		case byAlias && !r.binding.born:
			cause = causeNoBirth
		case byAlias && metric.alias != r.binding.alias, !byAlias && metric.name != r.metric:
		case byAlias && r.binding.sharedAlias:
			return nil, causeSharedAlias
		case metric.historical:
			cause = causeHistorical
		case newest == nil || metric.millis.value >= newest.millis.value:
			newest = metric
		}
	}
	if newest != nil {
		return newest, ""
	}
	return nil, cause
}

// rebirthDue reports whether to ask for a birth now, and counts that as done.
// Only further data calls for another request, so a node that has gone silent is left alone.
func (r *sparkplugReader) rebirthDue(now time.Time) bool {
	recently := !r.askedAt.IsZero() && now.Sub(r.askedAt).Abs() < rebirthInterval
	if !r.wantsBirth || recently {
		return false
	}
	r.wantsBirth, r.askedAt = false, now
	return true
}

const sparkplugNamespace = "spBv1.0"

// sparkplugSource is a node or, if device is set, one of its devices.
type sparkplugSource struct{ group, node, device string }

// splitSparkplugTopic takes apart spBv1.0/GROUP/KIND/NODE[/DEVICE].
func splitSparkplugTopic(topic string) (source sparkplugSource, kind string, ok bool) {
	levels := strings.SplitN(topic, "/", 6)
	if len(levels) < 4 || len(levels) > 5 || levels[0] != sparkplugNamespace {
		return source, "", false
	}
	source = sparkplugSource{group: levels[1], node: levels[3]}
	if len(levels) == 5 {
		source.device = levels[4]
	}
	return source, levels[2], source.group != "" && levels[len(levels)-1] != "" && source.node != ""
}

// role says what a kind of message is for this source: BIRTH, DATA, DEATH or
// CMD. It is empty for a node's kind on a device's topic, and the reverse.
func (s sparkplugSource) role(kind string) string {
	prefix := "N"
	if s.device != "" {
		prefix = "D"
	}
	role, ok := strings.CutPrefix(kind, prefix)
	if ok && (role == "BIRTH" || role == "DATA" || role == "DEATH" || role == "CMD") {
		return role
	}
	return ""
}

func configuredSource(topic string) (sparkplugSource, error) {
	source, kind, ok := splitSparkplugTopic(topic)
	switch {
	case !ok:
		return source, badFormat("topic",
			"metric needs a Sparkplug topic; write spBv1.0/GROUP/NDATA/NODE or spBv1.0/GROUP/DDATA/NODE/DEVICE")
	case strings.ContainsAny(source.group+source.node+source.device, "+#"):
		return source, badFormat("topic",
			"aliases belong to one node or device; name the group, node and device without wildcards")
	case kind != "+" && source.role(kind) == "":
		return source, badFormat("topic",
			"%q does not fit here; write NDATA for a node, DDATA for a device named after its node, or +", kind)
	}
	return source, nil
}

func (s sparkplugSource) nodeTopic(kind string) string {
	return sparkplugNamespace + "/" + s.group + "/" + kind + "/" + s.node
}

// filters cover the node and all its devices. They share one sequence number,
// and a break in it is the only sign of a missed birth.
func (s sparkplugSource) filters() []string {
	return []string{s.nodeTopic("+"), s.nodeTopic("+") + "/+"}
}
