package sensors

import "strings"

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
