package sizing

import (
	"math"
	"strings"
	"testing"
)

func TestTimesAndRatesAreRead(t *testing.T) {
	for _, c := range []struct {
		parse func(string) (float64, error)
		want  map[string]float64
	}{
		{ParseTime, map[string]float64{
			"0": 0, "8760h": Year, "1y": Year, "30d": 2_592_000, "2w": 14 * day, "1h30m": 5400, "1d 12h": 1.5 * day,
			"500us": 5e-4, "500µs": 5e-4, ".5s": 0.5, "1e6h": 3.6e9, "3 years": 3 * Year, "1000y": 1000 * Year,
		}},
		{ParseSeconds, map[string]float64{"1.5": 1.5, "1e3": 1000, "20ms": 0.02}},
		{ParseRate, map[string]float64{"2/y": Year / 2, "1e-4/h": 3.6e7, "1/30d": 30 * day, "3 / day": 8 * hour}},
	} {
		for text, want := range c.want {
			if got, err := c.parse(text); err != nil || math.Abs(got-want) > 1e-12*want {
				t.Errorf("%q is %g, %v; want %g", text, got, err, want)
			}
		}
	}
}

func TestNonsenseIsRefused(t *testing.T) {
	for _, c := range []struct {
		parse func(string) (float64, error)
		want  map[string]string
	}{
		{ParseTime, map[string]string{
			"": "with its unit", "8760": "with its unit", "1e6": "with its unit", "1h30": "with its unit", "NaN": "finite",
			"Inf": "finite", "-1h": "negative", "1h-5m": "with its unit", "1M": "no unit", "1e999h": "range", "1e308y": "range",
		}},
		{ParseSeconds, map[string]string{"nan": "finite", "+Inf": "finite", "-2": "negative", "1e999": "range"}},
		{ParseRate, map[string]string{
			"0.001": "count per time", "0/h": "above zero", "1/0": "above zero", "-1/h": "negative", "NaN/h": "finite",
			"1/": "with its unit", "1e-320/y": "range", "1e999/h": "range",
		}},
	} {
		for text, want := range c.want {
			if got, err := c.parse(text); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q is %g, %v; want %q", text, got, err, want)
			}
		}
	}
}

func TestFormatPicksAUnitAndReadsBack(t *testing.T) {
	for seconds, want := range map[float64]string{
		0: "0 s", 0.5: "500 ms", 0.99999: "1 s", 90: "1.5 min", 8 * hour: "8 h", 1234 * Year: "1230 y", 2.5e9 * Year: "2.5e+09 y",
	} {
		got := formatTime(seconds)
		if back, err := ParseTime(got); got != want || err != nil || math.Abs(back-seconds) > 0.005*seconds {
			t.Errorf("%g is %q, which reads as %g, %v; want %q", seconds, got, back, err, want)
		}
	}
}
