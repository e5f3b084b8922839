package tune

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	header = "Time (s),Heater (%),Temperature (°C)\n"
	body   = "0,0,-1.5\n30,42.5,20.25\n60,42.5,1021.125\n"
)

// timed is the clean file with other times.
func timed(name string, times ...string) string {
	return fmt.Sprintf("%s;heater;temp\n%s;0;-1.5\n%s;42.5;20.25\n%s;42.5;1021.125\n", name, times[0], times[1], times[2])
}

func swap(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func checkClean(t *testing.T, name, text string, options Options) {
	t.Helper()
	got, err := readRecording(text, options)
	if err != nil {
		t.Errorf("%s: %v", name, err)
		return
	}
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-4 }
	moves := got.inputs[0].moves
	if !slices.EqualFunc(got.times, []float64{0, 30, 60}, near) || !slices.Equal(got.readings, []float64{-1.5, 20.25, 1021.125}) ||
		len(moves) != 1 || !near(moves[0].at, 30) || moves[0].level != 42.5 {
		t.Errorf("%s: got %+v", name, got)
	}
}

func TestEveryLayoutGivesTheCleanResult(t *testing.T) {
	for name, text := range map[string]string{
		"clean":            header + body,
		"semicolons":       swap(header+body, ",", ";"),
		"tabs":             swap(header+body, ",", "\t"),
		"bars":             swap(header+body, ",", "|"),
		"spaces":           "# time heater temp\n" + swap(body, ",", "   "),
		"sep line":         "sep=;\n" + swap(header+body, ",", ";"),
		"decimal commas":   swap(header+body, ",", ";", ".", ","),
		"quoted commas":    header + `0,0,"-1,5"` + "\n" + `30,"42,5","20,25"` + "\n" + `60,"42,5","1.021,125"`,
		"quoted":           `"` + strings.TrimSuffix(swap(header+body, ",", `", "`, "\n", "\"\n\""), `"`),
		"thousands":        header + swap(body, "1021.125", `"1,021.125"`),
		"typography":       header + swap(body, "-", "\u2212", "1021", "1\u202F021"),
		"units in cells":   header + swap(body, "42.5", "42.5%", "20.25", "20.25 °C"),
		"title":            "Oven, 5\" probe, first try\nInterval,30,s\n\n" + header + body,
		"units row":        "time,heater,temp\ns,%,°C\n" + body,
		"units but time's": "time,heater,temp\n,W,K\n" + body,
		"empty rows":       "\n" + swap(header+body, "\n", ",,\n,,,\n\n"),
		"comments":         header + "# door shut\n" + body + "# end\n",
		"repeated header":  header + swap(body, "60,", header+"60,"),
		"gaps":             header + "0,0,-1.5\n10,0,nan\n20\n30,42.5,20.25\n60,,1021.125\n",
		"newest first":     header + "60,42.5,1021.125\n30,42.5,20.25\n0,0,-1.5\n",
		"remarks":          header + swap(body, "20.25", "20.25,\"two\nlines\""),
		"index column":     "," + header + "0,0,0,-1.5\n1,30,42.5,20.25\n2,60,42.5,1021.125\n",
	} {
		checkClean(t, name, text, Options{})
	}
}

func TestEveryTimeFormGivesTheCleanResult(t *testing.T) {
	for _, text := range []string{
		timed("Time [min]", "0", "0.5", "1"),
		timed("time_ms", "5000", "35000", "65000"),
		timed("t", "0s", "30s", "60s"),
		timed("epoch", "1741000000", "1741000030", "1741000060"),
		timed("time", "23:59:30", "00:00:00", "00:00:30"),
		timed("time", "11:59:30 AM", "12:00:00 PM", "12:00:30 PM"),
		timed("time", "59:30.5", "00:00.5", "00:30.5"),
		timed("time (mm:ss)", "0:00", "0:30", "1:00"),
		timed("when", "2025-03-30T01:59:30+01:00", "2025-03-30T03:00:00+02:00", "2025-03-30T01:00:30.000Z"),
		timed("time", "2025-12-31 23:59:30", "2026-01-01", "2026-01-01 00:00:30"),
		timed("time", "04.03.2025 23:59:30", "05.03.2025 00:00:00", "05.03.2025 00:00:30"),
		timed("time", "3/4/2025 9:00:00", "3/4/2025 9:00:30", "3/4/2025 9:01:00"),
		timed("time", "3/12/25 23:59:30", "3/13/25 0:00:00", "3/13/25 0:00:30"),
		timed("date;time", "4 Mar 2025;23:59:30", "5 Mar 2025;00:00:00", "5 Mar 2025;00:00:30"),
	} {
		checkClean(t, text, text, Options{})
	}
}

func TestEveryEncodingGivesTheCleanResult(t *testing.T) {
	text := swap(experiment{heater: oven, duration: 600, interval: 10}.csv(), "temperature", "Kühler (°C)")
	want := mustTune(t, text, Options{})
	for _, codec := range []encoding.Encoding{unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), charmap.Windows1252} {
		encoded, err := codec.NewEncoder().String(swap(text, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		if got := mustTune(t, encoded, Options{}); !reflect.DeepEqual(got, want) {
			t.Errorf("%v: got %+v", codec, got)
		}
	}
}

func checkRefused(t *testing.T, text string, options Options, wants ...string) {
	t.Helper()
	_, err := tuneText(t, text, options)
	for _, want := range wants {
		if err == nil || errors.Is(err, ErrNoResponse) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnAmbiguousFileNamesTheFlagThatSettlesIt(t *testing.T) {
	for _, c := range []struct {
		text    string
		message []string
		options Options
	}{
		{timed("time", "0:00", "0:30", "1:00"), []string{"line 2", `"0:00"`, "--time-unit"}, Options{TimeUnit: "s"}},
		{timed("time (m)", "0", "0.5", "1"), []string{"line 2", "--time-unit"}, Options{TimeUnit: "min"}},
		{timed("time", "1741000000000", "1741000030000", "1741000060000"), []string{"--time-unit"}, Options{TimeUnit: "ms"}},
		{timed("time", "45720.5", "45720.5003472222", "45720.5006944444"), []string{"--time-unit"}, Options{TimeUnit: "d"}},
		{
			timed("time", "3/4/2025 23:59:30", "3/5/2025 0:00:00", "3/5/2025 0:00:30"),
			[]string{"line 3", "3/5/2025", "--date-order"}, Options{DateOrder: "mdy"},
		},
		{body, []string{"--input", "--output"}, Options{Input: "2"}},
	} {
		checkRefused(t, c.text, Options{}, c.message...)
		checkClean(t, c.text, c.text, c.options)
	}

	const eitherWay = "time;heater;temp\n0;0;20,125\n1;50;21,250\n"
	checkRefused(t, eitherWay, Options{}, "line 2", `"20,125"`, "--decimal")
	for mark, want := range map[string]float64{"comma": 20.125, "point": 20125} {
		if got, err := readRecording(eitherWay, Options{Decimal: mark}); err != nil || got.readings[0] != want {
			t.Errorf("decimal %s: got %+v, %v", mark, got, err)
		}
	}
}

func TestABadFileNamesTheLineAndTheValue(t *testing.T) {
	for text, wants := range map[string][]string{
		"":                                             {"is empty"},
		"time,temp\n0,1\n1,2\n":                        {"three columns"},
		header + swap(body, "20.25", "warm"):           {"line 3", `"warm"`, "not a number"},
		header + swap(body, "20.25", "inf"):            {"line 3", `"inf"`},
		header + swap(body, "20.25", "1e999"):          {"line 3", "too large"},
		header + swap(body, "20.25", "20,25"):          {"line 3", "4 cells", "semicolons"},
		header + swap(body, "20.25", `"20,25"`):        {"line 3", "decimal mark"},
		header + swap(body, "20.25", `20,"x`):          {"line 3", "quote"},
		header + swap(body, "60,", "10,"):              {"line 4", `"10"`, "earlier"},
		header + body + "90,1,20°C\n99,1,70°F":         {"line 6", "one unit"},
		timed("time", "9:00:00", "9:00:61", "9:02:00"): {"line 3", "not a time"},
		timed("time", "2025-02-28 9:00", "2025-02-30 9:00", "2025-03-01 9:00"): {"line 3", "no valid date"},
	} {
		checkRefused(t, text, Options{}, append(wants, "step.csv: ")...)
	}
}

func TestLimitsAreEnforced(t *testing.T) {
	checkRefused(t, header+strings.Repeat("0,0,0\n", maxRows+1), Options{}, "limit of 100000 rows")
	checkRefused(t, strings.Repeat("0,", maxColumns+1), Options{}, "limit of 100 columns")
	checkRefused(t, strings.Repeat("0", maxLineBytes+1), Options{}, "limit of 16 KiB")
	checkRefused(t, strings.Repeat("\n", maxFileBytes+1), Options{}, "limit of 32 MiB")
	checkRefused(t, "t,u1,u2,u3,u4,u5,y\n0,0,0,0,0,0,0\n1,1,1,1,1,1,1\n", Options{}, "limit of 3 disturbances")
}

func TestBadOptionsAreRefused(t *testing.T) {
	nan := math.NaN()
	for want, options := range map[string]Options{
		"--time-unit":       {TimeUnit: "weeks"},
		"--decimal":         {Decimal: "dot"},
		"--date-order":      {DateOrder: "ydm"},
		"--input-before":    {InputBefore: &nan},
		"matches no column": {Input: "9"},
		"give its number":   {Input: "t"},
		"another flag":      {Input: "2", Output: "heater"},
	} {
		checkRefused(t, header+body, options, want)
	}
}

func TestColumnsAreDetectedWhenPlain(t *testing.T) {
	for _, c := range []struct {
		header  string
		options Options
		want    [3]int // All zero where the header leaves the choice open.
	}{
		{"time,input,output", Options{}, [3]int{1, 2, 3}},
		{"time,temp,output", Options{}, [3]int{1, 3, 2}},
		{"SP,PV,OP,t", Options{}, [3]int{4, 3, 2}},
		{"Zeit,Heizung,Kessel", Options{}, [3]int{1, 2, 3}},
		{"time,heaterTemp,heaterPower", Options{}, [3]int{1, 3, 2}},
		{"Time,Q1,Q2,T1,T2", Options{}, [3]int{1, 2, 4}},
		{"Time,Q1,Q2,T1,T2", Options{Input: "q2"}, [3]int{1, 3, 5}},
		{"Time,Q1,Q2,T1,T2", Options{Output: "5"}, [3]int{1, 3, 5}},
		{"time,heater,temp,humidity", Options{}, [3]int{}},
		{"time,heater,fan,temp", Options{}, [3]int{}},
		{"time,heater,temp,temp", Options{}, [3]int{}},
	} {
		width := strings.Count(c.header, ",") + 1
		text := c.header + "\n" + strings.Repeat("0,", width) + "\n" + strings.Repeat("1,", width)
		var got [3]int
		test, err := readRecording(text, c.options)
		if err == nil {
			got = [3]int{test.columns.time.Number, test.columns.input.Number, test.columns.output.Number}
		}
		if got != c.want {
			t.Errorf("%s with %+v: got %v, %v", c.header, c.options, got, err)
		}
	}
}

func TestWithoutAHeaderTheColumnThatStepsIsTheInput(t *testing.T) {
	var text strings.Builder
	for at := 0.0; at < 600; at += 5 {
		fmt.Fprintf(&text, "%g,%g,%g\n", at, oven.effect(at), oven.value(at))
	}
	checkResponse(t, mustTune(t, text.String(), Options{}).Model, oven, 0.001)
}
