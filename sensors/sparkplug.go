package sensors

import "time"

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

func newSparkplugReader(f Format, n notation) (*sparkplugReader, error) {
	source, err := configuredSource(f.Topic)
	if err != nil {
		return nil, err
	}
	return &sparkplugReader{source: source, metric: f.Metric, ownTime: f.OwnTime, retained: f.Retained, notation: n}, nil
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
	for _, metric := range birth.metrics {
		if metric.name != r.metric && metric.alias.set && metric.alias == binding.alias {
			binding.sharedAlias = true
		}
	}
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
