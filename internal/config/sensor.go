package config

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

const (
	defaultStaleAfter = 30 * time.Second
	maxSensors        = 16
	// neverStale is for a sensor that reports only when it changes.
	neverStale = 100 * 365 * 24 * time.Hour
)

// sensorKeys are those of a sensor, other than its name.
var sensorKeys = []string{"topic", "path", "senml", "metric", "unit", "decimal_comma", "sentinels", "scale", "offset",
	"range", "max_rate", "stale_after", "time_path", "time_zone", "own_time", "retained", "availability", "replicas", "binary"}

// Sensor says where a sensor publishes, and how.
type Sensor struct {
	// Loop names its loop or input.
	Loop, Name string
	Format     sensors.Format
}

// Label names the sensor within the group.
func (s Sensor) Label() string { return s.Loop + "/" + s.Name }

// readMeasurement reads the sensors of one quantity, which is binary if there are words for it.
func (r *loopReader) readMeasurement(m mapping, owner string, seen names, words *sensors.Binary) (measurement controller.Measurement, all []Sensor) {
	choices := []string{sensors.Mean: "mean", sensors.High: "high", sensors.Low: "low"}
	if words != nil {
		m.forbid("a binary input takes the majority, so this has no effect", "max_deviation")
		choices = []string{sensors.Mean: "unknown", sensors.High: "on", sensors.Low: "off"}
	}
	measurement.MaxDeviation = m.get("max_deviation").amount(0)
	measurement.Choice = sensors.Choice(slices.Index(choices, m.get("on_disagreement").choice(choices[sensors.Mean], choices...)))
	sources := map[[4]string]string{}
	list := m.need("sensors", "[{name: t1, topic: oven/t1}]")
	for _, item := range list.nonEmptyList("[{name: t1, topic: oven/t1}]") {
		keys := item.mapping(append([]string{"name"}, sensorKeys...)...)
		spec, format := r.readSensor(keys, words, words != nil)
		spec.Name = seen.claim(keys.need("name", "t1"), "sensor")
		source := [4]string{format.Topic, format.Path, format.SenML, format.Metric}
		if first, taken := sources[source]; taken {
			item.warn("this reads the same as %s, so one probe has two votes; check the topic", first)
		}
		if spec.OnChange && !keys.has("availability") && format.Metric == "" && r.config.Plant == nil {
			item.warn("its last state counts for good, even if the device dies; give it an availability topic, or stale_after if it reports regularly")
		}
		sources[source], measurement.Sensors = spec.Name, append(measurement.Sensors, spec)
		all = append(all, Sensor{Loop: owner, Name: spec.Name, Format: format})
	}
	switch count := len(measurement.Sensors); {
	case count > maxSensors:
		list.fail("%d sensors of one quantity are too many; keep at most %d", count, maxSensors)
	case count > 1 && measurement.MaxDeviation == 0 && words == nil:
		list.warn("without max_deviation, a sensor that drifts from its peers is never flagged")
	}
	r.checkExposure(list, measurement.Sensors)
	return measurement, all
}

// ReadableRange returns the span that some sensor of a measurement can read.
func ReadableRange(m controller.Measurement) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, sensor := range m.Sensors {
		if r := sensor.Checks.Range; len(r) == 2 {
			low, high = min(low, r[0]), max(high, r[1])
		}
	}
	return min(low, high), max(low, high)
}

// readSensor reads all but the name. A sensor of a state is taken to report only its changes,
// unless it has stale_after. Its reading then never goes stale, and a retained one counts.
func (r *loopReader) readSensor(m mapping, words *sensors.Binary, ofState bool) (controller.Sensor, sensors.Format) {
	if words == nil {
		m.forbid("this sensor reads a number, and only those of a binary input or a switch's read-back have words", "binary")
	} else {
		m.forbid("the sensor is on or off, so this has no effect", "max_rate")
		words = cmp.Or(readBinary(m.get("binary"), words), words)
	}
	before, period := len(m.doc.problems), r.config.Group.Period
	staleAfter := max(defaultStaleAfter, 3*period)
	if ofState && !m.has("stale_after") {
		staleAfter = neverStale
	}
	topic := m.need("topic", "oven/t1")
	presence := m.get("availability").mapping("topic", "path", "online", "offline")
	format := sensors.Format{
		Topic: r.topic(topic), Path: m.get("path").text(""), SenML: m.get("senml").text(""), Metric: m.get("metric").text(""),
		Scale: m.get("scale").number(1), Offset: m.get("offset").number(0), Unit: m.get("unit").unit(),
		DecimalComma: m.get("decimal_comma").flag(false), Sentinels: m.get("sentinels").numbers("[85, -127]"),
		Range:    m.get("range").interval(),
		TimePath: m.get("time_path").text(""), TimeZone: m.get("time_zone").text(""),
		OwnTime: m.get("own_time").flag(false), Retained: m.get("retained").flag(staleAfter == neverStale), Binary: words,
		Availability: sensors.Availability{
			Topic: r.topic(presence.need("topic", "tele/oven/LWT")), Path: presence.get("path").text(""),
			Online: presence.get("online").text(""), Offline: presence.get("offline").text(""),
		},
	}
	if format.Scale == 0 {
		m.get("scale").mismatch("a factor other than 0")
	}
	var bad *sensors.FormatError
	if _, err := sensors.NewDecoder(format); errors.As(err, &bad) && m.given() && len(m.doc.problems) == before {
		m.get(bad.Key).fail("%s", bad.Problem)
	}
	r.topics = append(r.topics, topic)

	checks := sensors.Checks{
		Range: format.Range, MaxRate: m.get("max_rate").amount(0),
		StaleAfter: r.duration(m.get("stale_after"), staleAfter),
	}
	if checks.StaleAfter < period && r.speedUp == 1 {
		m.get("stale_after").fail("a reading is up to a period old when it is first used; write at least %v", period)
	}
	return controller.Sensor{Checks: checks, OnChange: staleAfter == neverStale, Readers: r.readReaders(m.get("replicas"))}, format
}

// unit reads a payload's unit. The degree sign is accepted even if the file's code page
// had to be guessed, since it is the same byte in every Windows code page.
func (v value) unit() string {
	if unit := v.label(); !strings.ContainsFunc(unit, func(r rune) bool { return r > unicode.MaxASCII && r != '°' }) {
		return unit
	}
	return v.text("")
}

func hasWildcard(topic string) bool { return strings.ContainsAny(topic, "+#") }

// topic reads an MQTT topic or filter.
func (r *loopReader) topic(v value) string {
	topic := v.text("")
	switch {
	case strings.ContainsFunc(topic, unicode.IsControl) || len(topic) > 1024:
		v.fail("a topic holds at most 1024 bytes and no control characters; correct it")
	case strings.Contains(topic, " ") && r.config.MQTT.Embedded():
		v.fail("the embedded broker refuses a topic with a space in it; rename the device, or set mqtt.url to an outside broker such as Mosquitto")
	}
	return topic
}

func (r *loopReader) readReaders(v value) spares.Set {
	var primaries []string
	for _, slot := range r.config.Group.Slots {
		primaries = append(primaries, slot[0])
	}
	var readers spares.Set
	for _, item := range v.nonEmptyList("[r1, r2, r3]") {
		id := item.name()
		switch slot := slices.Index(primaries, id); {
		case slot < 0 && r.config.Group.Kernel:
			item.fail("%q is not in the kernel, and a bystander reads what the member that it backs does; %s", id, suggest(id, primaries))
		case slot < 0:
			item.fail("%q is not a replica, and spares read what their replica does; %s", id, suggest(id, primaries))
		case readers.Has(slot):
			item.fail("%s is listed twice; keep one", id)
		default:
			readers = readers.With(slot)
		}
	}
	return readers
}

// checkExposure warns if some t replicas are at least half of the readers of at
// least half of the sensors, since they could then choose the median.
func (r *loopReader) checkExposure(place value, all []controller.Sensor) {
	group := r.config.Group
	if len(group.Slots) > controller.MaxSlots || !r.config.Plan().Covers.Covers(faultmodel.Wrong) ||
		!slices.ContainsFunc(all, func(s controller.Sensor) bool { return s.Readers != 0 }) {
		return
	}
	var findCoalition func(from int, faulty spares.Set, ids []string) []string
	findCoalition = func(from int, faulty spares.Set, ids []string) []string {
		falsified := 0
		for _, sensor := range all {
			if sensor.Readers != 0 && 2*(sensor.Readers&faulty).Len() >= sensor.Readers.Len() {
				falsified++
			}
		}
		if 2*falsified >= len(all) {
			return ids
		}
		for slot := from; slot < len(group.Slots) && len(ids) < group.Tolerate; slot++ {
			if found := findCoalition(slot+1, faulty.With(slot), append(ids, group.Slots[slot][0])); found != nil {
				return found
			}
		}
		return nil
	}
	if ids := findCoalition(0, 0, nil); ids != nil {
		place.warn("a fault in %s could falsify this loop's median; have each sensor read by at least %d replicas",
			strings.Join(ids, " and "), 2*group.Tolerate+1)
	}
}
