package sensors

import (
	"cmp"
	"slices"
	"time"
)

// MaxPayload is the size in bytes of the largest payload that is parsed.
const MaxPayload = 256 << 10

// Message is one MQTT delivery.
type Message struct {
	Topic   string
	Payload []byte
	// Retained marks the broker's replay on subscribing.
	Retained bool
	// At is the time of arrival.
	At time.Time
}

// Outcome is what a message means for a sensor.
type Outcome uint8

const (
	// Ignored messages are about something else. The last reading ages.
	Ignored Outcome = iota
	// Read messages hold a reading.
	Read
	// Unreadable messages are about this sensor, but hold no usable number.
	Unreadable
	// Offline means that the device is gone. The last reading is void at once.
	Offline
)

func (o Outcome) String() string {
	if names := [...]string{Ignored: "ignored", Read: "read", Unreadable: "unreadable", Offline: "offline"}; int(o) < len(names) {
		return names[o]
	}
	return "unknown"
}

// Result is what a Decoder makes of one message.
type Result struct {
	Outcome Outcome
	// Value is finite, and meaningful only if Outcome is Read.
	Value float64
	// At is when the reading was taken: the payload's own time if the Format
	// asks for it, else the arrival. It is never after Message.At.
	At time.Time
	// Cause says why there is no reading, in words that stay the same for the
	// same kind of trouble. It is empty for Read, and may be for Ignored.
	Cause string
}

// BackOnline reports whether the message says that a device that was offline has returned, without a reading.
func (r Result) BackOnline() bool { return r.Cause == causeBackOnline }

// finding is what a payload says of the sensor, before scaling and before its
// time is judged.
type finding struct {
	outcome Outcome
	cause   string
	raw     float64

	// stamp is the payload's own time. It is zero if the Format does not ask
	// for it, or if stampCause says why there is none.
	stamp      time.Time
	stampCause string
	// relative marks a stamp counted from the arrival, which therefore says
	// nothing of how long the broker kept the message.
	relative bool
}

func foundNothing(cause string) finding { return finding{outcome: Ignored, cause: cause} }

func foundUnreadable(cause string) finding { return finding{outcome: Unreadable, cause: cause} }

// foundValue takes the two results of a number parser.
func foundValue(raw float64, cause string) finding {
	if cause != "" {
		return foundUnreadable(cause)
	}
	return finding{outcome: Read, raw: raw}
}

// payloadReader finds one sensor in one kind of payload.
type payloadReader interface {
	read(Message) finding
}

// Decoder turns one sensor's messages into readings. It remembers births,
// availability and the newest timestamp, so the caller must pass it every
// message on its Topics, in order of arrival, from one goroutine at a time.
type Decoder struct {
	format   Format
	filters  []string
	reader   payloadReader
	presence *presence // nil without an availability topic
	newest   time.Time
	// early is the last state that a binary sensor sent while it counted as offline, and earlyAt when.
	early   finding
	earlyAt time.Time
}

// A device that comes back may send its state this long before it says that it is online.
const announceWithin = 5 * time.Second

// NewDecoder checks f and returns its decoder. Any error is a *FormatError.
func NewDecoder(f Format) (*Decoder, error) {
	if problem := filterProblem(f.Topic); problem != "" {
		return nil, badFormat("topic", "%s", problem)
	}
	if err := cmp.Or(f.checkSelectors(), f.checkNumbers(), f.checkBinary()); err != nil {
		return nil, err
	}
	f.Sentinels, f.Range = slices.Clone(f.Sentinels), slices.Clone(f.Range)
	reader, filters, err := newPayloadReader(f)
	if err != nil {
		return nil, err
	}
	presence, err := newPresence(f)
	if err != nil {
		return nil, err
	}
	return &Decoder{format: f, filters: filters, reader: reader, presence: presence}, nil
}

func newPayloadReader(f Format) (reader payloadReader, filters []string, err error) {
	notation := notation{unit: canonicalUnit(f.Unit), decimalComma: f.DecimalComma, binary: f.Binary}
	switch {
	case f.Metric != "":
		source, err := configuredSource(f.Topic)
		return &sparkplugReader{source: source, metric: f.Metric, ownTime: f.OwnTime, retained: f.Retained, notation: notation}, source.filters(), err
	case f.SenML != "":
		reader = senmlReader{name: f.SenML, ownTime: f.OwnTime, notation: notation}
	case f.Path != "":
		reader, err = newJSONReader(f, notation)
	default:
		reader = bareReader{notation}
	}
	return reader, []string{f.Topic}, err
}

// Topics returns the MQTT filters to subscribe to.
func (d *Decoder) Topics() []string {
	topics := slices.Clone(d.filters)
	if d.presence != nil && !slices.Contains(topics, d.presence.Topic) {
		topics = append(topics, d.presence.Topic)
	}
	return topics
}

// Decode says what m means for the sensor. It ignores a message whose topic
// matches none of Topics, and keeps no reference to the payload.
func (d *Decoder) Decode(m Message) Result {
	if d.presence != nil && MatchTopic(d.presence.Topic, m.Topic) {
		found := d.presence.read(m)
		if found.cause == causeBackOnline && !d.presence.besideValue && !d.earlyAt.IsZero() && m.At.Sub(d.earlyAt) <= announceWithin {
			d.earlyAt = time.Time{}
			return d.judge(d.early, m)
		}
		if found.outcome == Offline || !d.presence.besideValue {
			return found.withoutValue(m)
		}
	}
	if !slices.ContainsFunc(d.filters, func(filter string) bool { return MatchTopic(filter, m.Topic) }) {
		return Result{At: m.At}
	}
	found := d.reader.read(m)
	switch {
	case found.outcome == Ignored || found.outcome == Offline:
		return found.withoutValue(m)
	case d.presence != nil && d.presence.offline:
		// Gateways go on repeating the last value of a device they have lost.
		if d.format.Binary != nil && !m.Retained {
			d.early, d.earlyAt = found, m.At
		}
		return Result{Outcome: Offline, At: m.At, Cause: causeOffline}
	case m.Retained && !d.format.Retained && (found.stamp.IsZero() || found.relative):
		return Result{At: m.At, Cause: causeRetained}
	}
	return d.judge(found, m)
}

func (f finding) withoutValue(m Message) Result {
	return Result{Outcome: f.outcome, At: m.At, Cause: f.cause}
}

// judge dates and scales a finding that is about this sensor. Order comes
// first: a late message must neither void a newer reading nor revive a sensor
// that has since failed.
func (d *Decoder) judge(found finding, m Message) Result {
	at := m.At
	if !found.stamp.IsZero() {
		at, found.stampCause = d.date(found.stamp, m.At)
	}
	switch {
	case found.stampCause == causeOutOfOrder:
		return Result{At: m.At, Cause: causeOutOfOrder}
	case found.outcome == Unreadable:
		return found.withoutValue(m)
	case found.stampCause != "":
		return foundUnreadable(found.stampCause).withoutValue(m)
	}
	value, cause := d.format.convert(found.raw)
	if cause != "" {
		return foundUnreadable(cause).withoutValue(m)
	}
	return Result{Outcome: Read, Value: value, At: at}
}

// date returns the time at which a reading with that stamp counts as taken.
func (d *Decoder) date(stamp, arrival time.Time) (at time.Time, cause string) {
	horizon := arrival.Add(maxClockLead)
	if d.newest.After(horizon) {
		// Our own clock was set back. Waiting for it would block every reading.
		d.newest = time.Time{}
	}
	switch {
	case stamp.After(horizon):
		return arrival, causeFuture
	case stamp.Before(d.newest):
		return arrival, causeOutOfOrder
	}
	d.newest = stamp
	// Counting back from the arrival keeps its monotonic clock reading.
	return arrival.Add(min(stamp.Sub(arrival), 0)), ""
}

// Rebirth returns the command that asks a Sparkplug node to repeat its births.
// It is ok once data has arrived that needs a birth this decoder has not seen,
// and then at most once in 10 s. The caller publishes it at QoS 0, not retained.
func (d *Decoder) Rebirth(now time.Time) (topic string, payload []byte, ok bool) {
	sparkplug, isSparkplug := d.reader.(*sparkplugReader)
	if !isSparkplug || !sparkplug.rebirthDue(now) {
		return "", nil, false
	}
	return sparkplug.source.nodeTopic("NCMD"), encodeRebirth(now), true
}
