package sensors

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// arrival is when test messages come in, and the time that most of them carry.
var arrival = time.Date(2025, 3, 4, 10, 15, 0, 0, time.UTC)

func mustDecoder(t testing.TB, f Format) *Decoder {
	t.Helper()
	if f.Topic == "" {
		f.Topic = "oven/t"
	}
	d, err := NewDecoder(f)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func liveOn(topic, payload string) Message {
	return Message{Topic: topic, Payload: []byte(payload), At: arrival}
}

func liveMessage(payload string) Message { return liveOn("oven/t", payload) }

func replayed(m Message) Message {
	m.Retained = true
	return m
}

func reads(value float64) Result { return readsAged(value, 0) }

func readsAged(value float64, age time.Duration) Result {
	return Result{Outcome: Read, Value: value, At: arrival.Add(-age)}
}

func refuses(cause string) Result { return Result{Outcome: Unreadable, At: arrival, Cause: cause} }
func ignores(cause string) Result { return Result{Outcome: Ignored, At: arrival, Cause: cause} }
func voids(cause string) Result   { return Result{Outcome: Offline, At: arrival, Cause: cause} }

func expectResult(t *testing.T, d *Decoder, m Message, want Result) {
	t.Helper()
	got := d.Decode(m)
	if got.Outcome != want.Outcome || got.Value != want.Value || got.Cause != want.Cause || !got.At.Equal(want.At) {
		t.Errorf("%s %.80q\n got %+v\nwant %+v", m.Topic, m.Payload, got, want)
	}
}

// expectEach gives every payload to a decoder of its own.
func expectEach(t *testing.T, f Format, want Result, payloads ...string) {
	t.Helper()
	for _, payload := range payloads {
		expectResult(t, mustDecoder(t, f), liveMessage(payload), want)
	}
}

// devicePayload is a line of testdata/payloads.jsonl.
type devicePayload struct {
	Name, Topic, Payload, Path, Needs, Metric string

	Binary    []byte `json:"payload_base64"`
	Want, Raw *float64
}

func loadDevicePayloads(t testing.TB) []devicePayload {
	t.Helper()
	file, err := os.ReadFile("testdata/payloads.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var cases []devicePayload
	for line := range bytes.Lines(file) {
		var c devicePayload
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		c.Payload += string(c.Binary)
		cases = append(cases, c)
	}
	return cases
}

func (c devicePayload) format() Format {
	f := Format{Topic: c.Topic, Path: c.Path, Metric: c.Metric}
	switch c.Needs {
	case "availability":
		f = Format{Availability: Availability{Topic: c.Topic, Path: c.Path}}
	case "range":
		f.Range = []float64{-50, 150}
	case "sentinel":
		f.Sentinels = []float64{*c.Raw}
	case "senml":
		f.Path, f.SenML = "", "temp"
	case "decimal-comma":
		f.DecimalComma = true
	case "unit":
		f.Unit = "°C"
	}
	return f
}

func (c devicePayload) outcome() Outcome {
	switch {
	case c.Want != nil:
		return Read
	case c.Needs == "availability" || c.Name == "spb-death":
		return Offline
	case c.Needs == "ignore" || c.Name == "spb-historical" || c.Name == "tasmota-renumbered":
		return Ignored
	}
	return Unreadable
}

func TestDevicePayloads(t *testing.T) {
	cases := loadDevicePayloads(t)
	if len(cases) == 0 {
		t.Fatal("no cases")
	}
	for i, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			d := mustDecoder(t, c.format())
			for _, earlier := range cases[:i] {
				if c.Metric != "" {
					d.Decode(liveOn(earlier.Topic, earlier.Payload))
				}
			}
			got := d.Decode(liveOn(c.Topic, c.Payload))
			if got.Outcome != c.outcome() || c.Want != nil && got.Value != *c.Want || c.Want == nil && got.Cause == "" {
				t.Errorf("got %+v, want %v", got, c.outcome())
			}
			if c.Raw != nil {
				expectResult(t, mustDecoder(t, Format{Topic: c.Topic, Path: c.Path}), liveOn(c.Topic, c.Payload), reads(*c.Raw))
			}
		})
	}
}

func TestSentinelsAreRawAndRangeIsScaled(t *testing.T) {
	f := Format{Scale: 0.5, Offset: -40, Sentinels: []float64{255, 327.67}, Range: []float64{-40, 300}}
	expectEach(t, f, reads(-40), "0")
	expectEach(t, f, reads(255), "590")
	expectEach(t, f, reads(300), "680")
	expectEach(t, f, refuses(causeSentinel), "255", "255.00", "327.67", "327.6700134277344")
	expectEach(t, f, refuses(causeBelowRange), "-0.1")
	expectEach(t, f, refuses(causeAboveRange), "680.1")
	expectEach(t, Format{Scale: 1e300}, refuses(causeOverflow), "1e300")
}

func TestScalingRoundsTheProductFirst(t *testing.T) {
	// A fused multiply and add would leave 5.55e-17.
	expectEach(t, Format{Scale: 0.1, Offset: -1}, reads(0), "10")
}

func TestRetainedMessageIsNotFreshUnlessAllowed(t *testing.T) {
	expectResult(t, mustDecoder(t, Format{}), replayed(liveMessage("21")), ignores(causeRetained))
	expectResult(t, mustDecoder(t, Format{}), replayed(liveMessage("nan")), ignores(causeRetained))
	expectResult(t, mustDecoder(t, Format{Retained: true}), replayed(liveMessage("21")), reads(21))

	dated := mustDecoder(t, Format{Path: "t", TimePath: "at"})
	expectResult(t, dated, replayed(liveMessage(`{"t":21}`)), ignores(causeRetained))
	expectResult(t, dated, replayed(liveMessage(`{"t":21,"at":"2025-03-04T09:15:00Z"}`)), readsAged(21, time.Hour))
}

func TestDecoderReadsOnlyItsTopics(t *testing.T) {
	d := mustDecoder(t, Format{Topic: "tele/+/t", Availability: Availability{Topic: "tele/oven/LWT"}})
	if got := d.Topics(); !slices.Equal(got, []string{"tele/+/t", "tele/oven/LWT"}) {
		t.Errorf("topics are %q", got)
	}
	expectResult(t, d, liveOn("tele/oven/t", "21"), reads(21))
	expectResult(t, d, liveOn("tele/oven/u", "21"), ignores(""))
}

func TestPayloadLimits(t *testing.T) {
	largest := "21" + strings.Repeat(" ", MaxPayload-2)
	expectEach(t, Format{}, reads(21), largest)
	for _, f := range []Format{{}, {Path: "t"}, {SenML: "t"}} {
		expectEach(t, f, refuses(causeTooLarge), largest+" ")
	}
	nested := func(depth int) string {
		return `{"t":21,"x":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	expectEach(t, Format{Path: "t"}, reads(21), nested(32), `{"t":21,"x":"`+strings.Repeat("[", 99)+`"}`)
	expectEach(t, Format{Path: "t"}, refuses(causeTooDeep), nested(33), strings.Repeat("[", MaxPayload))
}

func ExampleDecoder() {
	decoder, err := NewDecoder(Format{Topic: "tele/oven/SENSOR", Path: "DS18B20.Temperature", Sentinels: []float64{85}})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, payload := range []string{
		`{"DS18B20":{"Temperature":41.3}}`,
		`{"DS18B20":{"Temperature":85.0}}`,
		`{"DS18B20":{"Temperature":4`,
	} {
		result := decoder.Decode(Message{Topic: "tele/oven/SENSOR", Payload: []byte(payload), At: time.Now()})
		if result.Outcome == Read {
			fmt.Println(result.Value)
		} else {
			fmt.Printf("%v: %s\n", result.Outcome, result.Cause)
		}
	}
	// Output:
	// 41.3
	// unreadable: value is a sentinel
	// unreadable: JSON is malformed or cut off
}
