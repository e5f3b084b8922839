// Package intake routes MQTT messages to the decoders of the sensors that they
// may be about. A replica and `ballast probe` share it, so both read alike.
package intake

import (
	"context"
	"encoding/hex"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/ballast-control/ballast/sensors"
)

// Intake decodes the messages of some sensors. It is safe for concurrent use.
type Intake struct {
	take func(sensor int, m sensors.Message, result sensors.Result)
	// exact and wide hold the sensors' numbers by filter, without and with wildcards.
	exact, wide map[string][]int
	rebirths    chan rebirth

	mu       sync.Mutex
	decoders map[int]*sensors.Decoder
	asked    map[string]time.Time // by topic
}

type rebirth struct {
	topic   string
	payload []byte
}

// New returns an intake for sensors given by number. It calls take with the result
// of each message that matches one of a sensor's topics.
func New(formats map[int]sensors.Format, take func(sensor int, m sensors.Message, result sensors.Result)) (*Intake, error) {
	in := &Intake{
		take: take, exact: map[string][]int{}, wide: map[string][]int{}, rebirths: make(chan rebirth, 64),
		decoders: map[int]*sensors.Decoder{}, asked: map[string]time.Time{},
	}
	for sensor, format := range formats {
		decoder, err := sensors.NewDecoder(format)
		if err != nil {
			return nil, err
		}
		in.decoders[sensor] = decoder
		for _, filter := range decoder.Topics() {
			index := in.exact
			if strings.ContainsAny(filter, "+#") {
				index = in.wide
			}
			index[filter] = append(index[filter], sensor)
		}
	}
	return in, nil
}

// Filters returns what to subscribe to.
func (in *Intake) Filters() []string {
	return slices.AppendSeq(slices.Collect(maps.Keys(in.exact)), maps.Keys(in.wide))
}

// Handle takes a message from the broker.
func (in *Intake) Handle(m sensors.Message) {
	var buffer [8]int
	matches := append(buffer[:0], in.exact[m.Topic]...)
	for filter, numbers := range in.wide {
		if sensors.MatchTopic(filter, m.Topic) {
			matches = append(matches, numbers...)
		}
	}
	slices.Sort(matches)
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, sensor := range slices.Compact(matches) {
		in.take(sensor, m, in.decoders[sensor].Decode(m))
		// Sensors of one Sparkplug node all miss the same birth, and one request serves.
		if topic, payload, ok := in.decoders[sensor].Rebirth(m.At); ok && m.At.Sub(in.asked[topic]) > time.Second {
			select {
			case in.rebirths <- rebirth{topic, payload}:
				in.asked[topic] = m.At
			default: // the decoder asks again
			}
		}
	}
}

// RequestRebirths publishes the requests that Sparkplug sensors need, until the
// context ends. Handle cannot, since it must not wait for the broker.
func (in *Intake) RequestRebirths(ctx context.Context, publish func(topic string, payload []byte) bool) {
	for {
		select {
		case <-ctx.Done():
			return
		case request := <-in.rebirths:
			publish(request.topic, request.payload)
		}
	}
}

// Excerpt returns the start of a payload in a form that is safe on a terminal.
func Excerpt(payload []byte) string {
	const most = 200
	if !utf8.Valid(payload) {
		return strconv.Itoa(len(payload)) + " bytes, 0x" + hex.EncodeToString(payload[:min(len(payload), 16)]) + "…"
	}
	text := strings.ToValidUTF8(string(payload[:min(len(payload), most)]), "")
	if text == "" || strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		text = strconv.Quote(text)
	}
	if len(payload) > most {
		text += "…"
	}
	return text
}
