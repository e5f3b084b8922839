package sensors

import (
	"errors"
	"math"
	"strings"
	"testing"
)

func TestBadFormatNamesItsKeyAndFix(t *testing.T) {
	const node = "spBv1.0/g/NDATA/n"
	for key, formats := range map[string][]Format{
		"topic": {
			{}, {Topic: "a/#/b"}, {Topic: "a#"}, {Topic: "a/b+"}, {Topic: "a\x00"}, {Topic: "\xff"}, {Topic: "$share/g/a"},
			{Topic: strings.Repeat("a", 65536)},
			{Topic: "a", Metric: "m"}, {Topic: "spBv1.0/g/NDATA/+", Metric: "m"}, {Topic: node + "/#", Metric: "m"},
			{Topic: node + "/d", Metric: "m"}, {Topic: "spBv1.0/g/DDATA/n", Metric: "m"}, {Topic: node + "/", Metric: "m"},
		},
		"senml":     {{Topic: "a", Path: "t", SenML: "t"}},
		"metric":    {{Topic: node}, {Topic: node, Metric: "m", Path: "t"}},
		"scale":     {{Topic: "a", Scale: math.NaN()}},
		"offset":    {{Topic: "a", Offset: math.Inf(1)}},
		"unit":      {{Topic: "a", Unit: " "}, {Topic: "a", Unit: "10"}},
		"sentinels": {{Topic: "a", Sentinels: []float64{math.NaN()}}},
		"range":     {{Topic: "a", Range: []float64{1}}, {Topic: "a", Range: []float64{2, 1}}, {Topic: "a", Range: []float64{0, math.NaN()}}},
		"time_path": {{Topic: "a", TimePath: "at"}, {Topic: "a", SenML: "t", TimePath: "at"}, {Topic: "a", Path: "t", TimePath: "$.at"}},
		"time_zone": {{Topic: "a", TimeZone: "UTC"}, {Topic: "a", Path: "t", TimePath: "at", TimeZone: "Berlin"}},
		"own_time":  {{Topic: "a", Path: "t", OwnTime: true}},
		"availability": {
			{Topic: "a", Availability: Availability{Offline: "gone"}},
			{Topic: "a", Availability: Availability{Topic: "a"}},
			{Topic: "a", Availability: Availability{Topic: "b", Path: "s["}},
			{Topic: "a", Availability: Availability{Topic: "b", Online: "x", Offline: "X"}},
			{Topic: node, Metric: "m", Availability: Availability{Topic: "spBv1.0/g/NDEATH/n"}},
		},
	} {
		for _, f := range formats {
			expectFormatError(t, f, key)
		}
	}
	for _, path := range []string{
		"$.a", "a[0].b", "{{ value_json.a }}", "a.", ".a", "a..b", " a", `a\`, "#(n==1", `#(n=="a)`, "a)", "!21", "[a.@fromstr].0",
	} {
		expectFormatError(t, Format{Topic: "a", Path: path}, "path")
	}
}

func expectFormatError(t *testing.T, f Format, key string) {
	t.Helper()
	d, err := NewDecoder(f)
	var problem *FormatError
	if d != nil || !errors.As(err, &problem) || problem.Key != key || !strings.Contains(problem.Problem, "; ") {
		t.Errorf("%.80v: got %v, want the cause and fix for %s", f, err, key)
	}
}
