package sensors

import (
	"errors"
	"testing"
)

func checkResult(t *testing.T, got Result) {
	t.Helper()
	switch {
	case got.At.After(arrival), !isFiniteNumber(got.Value):
	case got.Outcome == Read && got.Cause != "":
	case got.Outcome != Read && got.Value != 0:
	case got.Outcome != Read && got.Outcome != Ignored && got.Cause == "":
	default:
		return
	}
	t.Errorf("impossible result %+v", got)
}

// FuzzDecode gives a payload to every kind of reader, and a path to the JSON one.
func FuzzDecode(f *testing.F) {
	for _, c := range loadDevicePayloads(f) {
		f.Add([]byte(c.Payload), c.Path)
	}
	f.Add([]byte(`{"body":"{\"t\":2}","Time":1741083300}`), "body.@fromstr.t")
	f.Fuzz(func(t *testing.T, payload []byte, path string) {
		// Chained modifiers can double their input at every step.
		path = path[:min(len(path), 60)]
		for _, format := range []Format{
			{Topic: "oven/t", Unit: "°C", DecimalComma: true, Scale: 1e10},
			{Topic: "oven/t", Path: path},
			{Topic: "oven/t", Path: "DS18B20.Temperature", TimePath: "Time", TimeZone: "UTC"},
			{Topic: "oven/t", SenML: "temp", OwnTime: true},
			{Topic: "oven/u", Availability: Availability{Topic: "oven/t", Path: path}},
		} {
			d, err := NewDecoder(format)
			if problem := new(FormatError); errors.As(err, &problem) {
				continue
			}
			checkResult(t, d.Decode(liveMessage(string(payload))))
		}
		d := mustDecoder(t, Format{Topic: "spBv1.0/site/+/edge", Metric: "Tank/Level", OwnTime: len(path)%2 == 1})
		d.Decode(spb("NBIRTH", spbDeclare("Tank/Level", 7, 1)))
		for _, kind := range []string{"NDATA", "NBIRTH", "DDATA/pump", "NDATA", "NDEATH"} {
			checkResult(t, d.Decode(spb(kind, payload)))
		}
	})
}
