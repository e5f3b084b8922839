package sensors

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxTopicBytes is MQTT's own limit.
const maxTopicBytes = 65535

// MatchTopic reports whether an MQTT filter matches a topic: + stands for one
// level, a final # for any number including none, and neither for a first level
// that begins with $.
func MatchTopic(filter, topic string) bool {
	if filter == "" || topic == "" {
		return false
	}
	if topic[0] == '$' && (filter[0] == '+' || filter[0] == '#') {
		return false
	}
	for filter != "#" {
		want, filterRest, filterGoesOn := strings.Cut(filter, "/")
		level, topicRest, topicGoesOn := strings.Cut(topic, "/")
		if want != "+" && want != level {
			return false
		}
		if !filterGoesOn || !topicGoesOn {
			return filterGoesOn == topicGoesOn || filterRest == "#"
		}
		filter, topic = filterRest, topicRest
	}
	return true
}

// filterProblem says why a sensor cannot subscribe to filter, if it cannot.
func filterProblem(filter string) string {
	switch {
	case filter == "":
		return "the topic is missing; give the one that the device publishes on"
	case len(filter) > maxTopicBytes:
		return "the topic is longer than MQTT's 65535 bytes; shorten it"
	case !utf8.ValidString(filter) || strings.ContainsFunc(filter, unicode.IsControl):
		return "the topic holds a control character or is not UTF-8; type it again"
	case strings.HasPrefix(filter, "$share/"):
		return "a shared subscription gives each message to one replica only; remove $share and the group name"
	}
	levels := strings.Split(filter, "/")
	for i, level := range levels {
		if strings.Contains(level, "#") && (level != "#" || i != len(levels)-1) {
			return "# must be the whole last level; write it as in oven/#"
		}
		if strings.Contains(level, "+") && level != "+" {
			return "+ must be a whole level; write it as in tele/+/SENSOR"
		}
	}
	return ""
}
