package sensors

import (
	"strings"

	"github.com/tidwall/gjson"
)

// Availability names the topic on which a device, or its last will, says
// whether it is there. From an offline message until an online one the sensor
// has no reading. Retained messages count.
type Availability struct {
	Topic string
	// Path is the gjson path of the word. Without it the word is the whole
	// payload or, in a JSON object, its state, status or online member.
	Path string
	// Online and Offline are compared without regard to case. Empty means the
	// usual spellings.
	Online, Offline string
}

// presence follows an availability topic. A device counts as online until it
// says otherwise, since many never announce themselves.
type presence struct {
	Availability
	path jsonPath
	// besideValue is set if the word travels in the same messages as the value.
	besideValue bool
	offline     bool
}

func newPresence(f Format) (*presence, error) {
	if f.Availability == (Availability{}) {
		return nil, nil
	}
	p := &presence{Availability: f.Availability, besideValue: MatchTopic(f.Availability.Topic, f.Topic)}
	p.Online, p.Offline = trimPadding(p.Online), trimPadding(p.Offline)
	problem := filterProblem(p.Topic)
	if problem == "" {
		p.path, problem = compilePath(p.Path)
	}
	switch {
	case problem != "":
		return nil, badFormat("availability", "%s", problem)
	case p.Online != "" && strings.EqualFold(p.Online, p.Offline):
		return nil, badFormat("availability", "online and offline are both %q; give each its own word", p.Online)
	case f.Metric != "" && strings.HasPrefix(p.Topic, sparkplugNamespace+"/"):
		return nil, badFormat("availability", "Sparkplug births and deaths are followed already; remove availability")
	case p.besideValue && (p.Path == "" || f.Path == ""):
		return nil, badFormat("availability",
			"its topic also carries the value; give both a path, or remove availability, as a word in place of the value is no reading anyway")
	}
	return p, nil
}

func (p *presence) read(m Message) finding {
	wasOffline := p.offline
	if len(m.Payload) == 0 && !p.besideValue {
		// This deletes a retained message, so whatever that said is withdrawn.
		p.offline = false
	} else if offline, known := p.meaning(p.word(m.Payload)); known {
		p.offline = offline
	} else {
		return foundNothing(causeBadAvailability)
	}
	switch {
	case p.offline:
		return finding{outcome: Offline, cause: causeOffline}
	case wasOffline:
		return foundNothing(causeBackOnline)
	}
	return foundNothing("")
}

// word returns what the payload says, or nothing if it cannot be read.
func (p *presence) word(payload []byte) string {
	text, cause := payloadText(payload)
	if cause != "" {
		return ""
	}
	if p.path == nil && (text[0] != '{' || strings.EqualFold(text, p.Online) || strings.EqualFold(text, p.Offline)) {
		return trimPadding(trimQuotes(text))
	}
	document, cause := parseDocument(text)
	if cause != "" {
		return ""
	}
	var word gjson.Result
	if p.path == nil {
		word = document.Get("[state,status,online].0")
	} else if word, cause = p.path.find(document); cause != "" {
		return ""
	}
	return trimPadding(word.String())
}

func (p *presence) meaning(word string) (offline, known bool) {
	switch {
	case word == "":
		return false, false
	case strings.EqualFold(word, p.Offline):
		return true, true
	case strings.EqualFold(word, p.Online):
		return false, true
	}
	// ready, sleeping, lost, init and alert are Homie's states.
	switch strings.ToLower(word) {
	case "offline", "false", "0", "off", "down", "dead", "disconnected", "unavailable", "lost", "init", "alert":
		return true, p.Offline == ""
	case "online", "true", "1", "on", "up", "alive", "connected", "available", "ready", "sleeping":
		return false, p.Online == ""
	}
	return false, false
}
