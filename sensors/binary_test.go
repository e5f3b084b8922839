package sensors

import (
	"strings"
	"testing"
	"time"
)

func TestBinaryPayloads(t *testing.T) {
	usual, door := &Binary{}, &Binary{On: []string{"OPEN", "tilted"}, Off: []string{"CLOSED"}}
	for _, c := range []struct {
		format  Format
		payload string
		want    float64
		cause   string
	}{
		{Format{Binary: usual}, "ON", 1, ""}, {Format{Binary: usual}, "off\r\n", 0, ""}, {Format{Binary: usual}, `"True"`, 1, ""},
		{Format{Binary: usual}, "0", 0, ""}, {Format{Binary: usual}, "1.0", 1, ""}, {Format{Binary: door}, "Tilted", 1, ""},
		{Format{Binary: usual}, "2", 0, causeOtherWord}, {Format{Binary: usual}, "OPEN", 0, causeOtherWord}, {Format{Binary: door}, "OFF", 0, causeOtherWord},
		{Format{Binary: usual}, "unavailable", 0, causeNoValue}, {Format{Binary: usual}, "", 0, causeEmpty},
		{Format{Binary: usual, Path: "contact"}, `{"contact": false}`, 0, ""}, {Format{Binary: usual, Path: "POWER"}, `{"POWER": "ON"}`, 1, ""},
		{Format{Binary: usual, Path: "in"}, `{"in": 1}`, 1, ""}, {Format{Binary: usual, Path: "contact"}, `{"contact": null}`, 0, causeNoValue},
		// Zigbee2MQTT's contact is true while the window is shut.
		{Format{Binary: &Binary{On: []string{"false"}, Off: []string{"true"}}, Path: "contact"}, `{"contact": false}`, 1, ""},
		{Format{Binary: usual, SenML: "open"}, `[{"n": "open", "vb": true}]`, 1, ""}, {Format{Binary: door, SenML: "open"}, `[{"n": "open", "vs": "closed"}]`, 0, ""},
		{Format{Binary: usual, SenML: "open"}, `[{"n": "open", "v": 1}]`, 1, ""},
	} {
		c.format.Topic = "t"
		decoder, err := NewDecoder(c.format)
		if err != nil {
			t.Fatal(err)
		}
		if got := decoder.Decode(Message{Topic: "t", Payload: []byte(c.payload)}); got.Value != c.want || got.Cause != c.cause || (got.Outcome == Read) != (c.cause == "") {
			t.Errorf("%q reads as %+v", c.payload, got)
		}
	}
}

func TestBinarySparkplugMetrics(t *testing.T) {
	for want, metric := range map[float64]sparkplugMetric{
		1: {datatype: datatypeBoolean, value: protoField{number: metricBoolean, bits: 1}},
		0: {datatype: datatypeUInt8, value: protoField{number: metricInt}},
	} {
		if got, cause := metric.number(0, notation{binary: &Binary{}}); got != want || cause != "" {
			t.Errorf("%+v reads as %v, %q", metric, got, cause)
		}
	}
}

func TestBinaryWordsThatCannotWorkAreRefused(t *testing.T) {
	for want, format := range map[string]Format{
		"both on and off": {Binary: &Binary{On: []string{"1"}, Off: []string{"1.0"}}},
		"words for both":  {Binary: &Binary{On: []string{"OPEN"}}},
		"empty payload":   {Binary: &Binary{On: []string{"OPEN"}, Off: []string{" "}}},
		"has no scale":    {Binary: &Binary{}, Scale: 10},
	} {
		format.Topic = "t"
		if _, err := NewDecoder(format); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAStateThatComesJustBeforeItsDeviceIsOnlineCounts(t *testing.T) {
	for wait, want := range map[time.Duration]Outcome{time.Second: Read, time.Minute: Ignored} {
		decoder, _ := NewDecoder(Format{Topic: "door", Binary: &Binary{}, Availability: Availability{Topic: "lwt"}})
		now := time.Unix(1e9, 0)
		decoder.Decode(Message{Topic: "lwt", Payload: []byte("offline"), At: now})
		early := decoder.Decode(Message{Topic: "door", Payload: []byte("ON"), At: now})
		if back := decoder.Decode(Message{Topic: "lwt", Payload: []byte("online"), At: now.Add(wait)}); early.Outcome != Offline || back.Outcome != want {
			t.Errorf("%+v, and %v later %+v", early, wait, back)
		}
	}
}
