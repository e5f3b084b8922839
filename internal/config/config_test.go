package config

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/plant"
	"github.com/ballast-control/ballast/sensors"
)

var laws = Laws{"mine": controller.OnOff{}}

func sample(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func parseText(text string) (*Config, error) {
	return Parse("b.yaml", files.Text{Content: text}, laws)
}

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := parseText(text)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := controller.NewGroup(c.Group); err != nil {
		t.Fatal(err)
	}
	return c
}

func wantEqual(t *testing.T, pairs ...any) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if !reflect.DeepEqual(pairs[i], pairs[i+1]) {
			t.Errorf("got %#v, want %#v", pairs[i], pairs[i+1])
		}
	}
}

func TestVersion1Minimal(t *testing.T) {
	c := mustParse(t, sample(t, "v1-minimal.yaml"))
	loop := c.Group.Loops[0]
	wantEqual(t,
		c.Group.Slots, [][]string{{"r1", "r1-s1"}, {"r2"}, {"r3"}, {"r4"}}, c.DataDir, filepath.Join(filepath.Dir(c.Path), "data"),
		loop.Gains.Get("ti"), 120.0, loop.Output, controller.Output{Max: 100, Hold: 2 * time.Second},
		loop.Measurement.Sensors[0].Checks, sensors.Checks{Range: []float64{-50, 300}, StaleAfter: 30 * time.Second},
		c.Loops[0].Actuator.Payload(31.5), "31.5", len(c.Warnings), 0)
}

func TestVersion1Full(t *testing.T) {
	c := mustParse(t, sample(t, "v1-full.yaml"))
	room, flow, cellar := c.Group.Loops[0], c.Group.Loops[1], c.Group.Loops[2]
	wantEqual(t,
		c.Dashboard.Listen, "127.0.0.1:8080", c.Voters, 2, c.CheckpointMaxAge, 2*time.Hour,
		room.Setpoint.At(24*time.Hour+15*time.Minute), 19.0, room.Measurement.Choice, sensors.High, room.Output.Hold, time.Minute,
		c.Loops[0].Sensors[1].Format.Path, "DS18B20.Temperature", c.Loops[0].Sensors[1].Format.Topic, "tele/hall/SENSOR",
		int(room.Measurement.Sensors[1].Readers), 0b111, room.Feedforward.Gain, -1.2, flow.SetpointFrom, "room",
		c.Loops[1].Actuator.Payload(41.6), `{"position": 42}`, cellar.Direct, true, cellar.Output.Switch.MinOff, 5*time.Minute,
		c.Loops[2].Actuator.Payload(100), "on", c.Group.Loops[3].Gains.Get("reach"), 2.5)
}

func wantProblem(t *testing.T, err error, line int, words string) {
	t.Helper()
	for _, problem := range strings.Split(fmt.Sprint(err), "\n") {
		if strings.Contains(problem, fmt.Sprintf(".yaml:%d: ", line)) && strings.Contains(problem, words) {
			return
		}
	}
	t.Errorf("want line %d and %q, got:\n%v", line, words, err)
}

func TestEachMistakeNamesItsLineAndFix(t *testing.T) {
	for _, c := range []struct {
		from, to string
		line     int
		words    string
	}{
		{"period:", "perod:", 2, `unknown key "perod"; did you mean "period"?`},
		{"td: 0s", "kd: 1", 16, "write td, a time"},
		{"kp: 4", "kp:4", 16, "put a space after the colon"},
		{"kp: 4", "kp: 4,5", 16, "write a decimal point"},
		{"setpoint: 60", "setpoint: 60,5", 15, "decimal point"},
		{"setpoint: 60", `setpoint: "60"`, 15, "without quotes"},
		{"setpoint: 60", "setpoint: .nan", 15, "write a number"},
		{"setpoint: 60", "setpoint:", 15, "found nothing"},
		{"setpoint: 60", "setpoint: [{at: 5s, value: 1}, {at: 1s, value: 2}]", 15, "in order"},
		{"setpoint: 60", "setpoint: {from: oven}", 15, "drives an actuator"},
		{"    setpoint: 60\n", "", 14, `"setpoint" is missing`},
		{"period: 100ms", "period: 100", 2, "with its unit"},
		{"tolerate: 1", "tolerate: two", 3, "a whole number from 1 to 3"},
		{"tolerate: 1", "tolerate: 2", 3, "at least 7 replicas (3t+1), and line 5 gives 4, spares not counted; add 3 more, or set tolerate to 1"},
		{"tolerate: 1", "tolerate: 1\ntolerate: 1", 4, "already set on line 3"},
		{"{id: r3}", "{id: R1-s1}", 7, "already names the process on line 5"},
		{"{id: r3}", "{id: voter}", 7, "reserved"},
		{"{id: r3}", "{id: ../r3}", 7, "is not a name"},
		{"{id: r3}", "r3", 7, "{id: …}"},
		{"name: t3", "name: t2", 21, "duplicate name"},
		{"    actuator:", "     actuator:", 22, "check the indentation"},
		{"version: 1", "version: 2\nnovelty: 1", 1, "upgrade Ballast"},
		{"  - {id: r2}", "\t- {id: r2}", 6, "spaces, not tabs"},
		{"tcp://127.0.0.1:1883", "127.0.0.1:1883", 10, "tcp://"},
		{"tcp://127.0.0.1:1883", "tcp://me:secret@127.0.0.1", 10, "username and password keys"},
		{`1883"}`, `1883", tls: {ca: ca.pem}}`, 10, "ssl://"},
		{"[-50, 300]", "[300, -50]", 19, "low below high"},
		{"topic: oven/t2", "topic: oven/t2, replicas: [r1-s1]", 20, "choose from r1, r2, r3, r4"},
		{"topic: oven/t2", "topic: oven/t2, time_path: Time", 20, "set path too"},
		{"topic: oven/t2", "topic: cmnd/#", 20, "would read the commands"},
		{"min: 0", "min: 100", 22, "must be below max"},
		{"hold: 2s", "template: 'ON'", 22, "{{value}}"},
		{"hold: 2s", "switch: {}", 22, `"cycle" is missing`},
		{"heater/Dimmer", "heater/+", 22, "without + or #"},
		{"pid: {kp: 4, ti: 120s, td: 0s}", "law: {name: mein}", 16, "choose from mine"},
		{"actuator: {topic: cmnd/heater/Dimmer, min: 0, max: 100, safe: 0, hold: 2s}", "output: {}", 22, "reaches no actuator"},
		{"hold: 2s}", "hold: 2s}\n---\nperiod: 1s", 23, "second document"},
	} {
		text := sample(t, "v1-minimal.yaml")
		if !strings.Contains(text, c.from) {
			t.Fatalf("the sample has no %q", c.from)
		}
		_, err := parseText(strings.Replace(text, c.from, c.to, 1))
		if wantProblem(t, err, c.line, c.words); strings.Contains(fmt.Sprint(err), "secret") {
			t.Errorf("a password is in the message: %v", err)
		}
	}
}

func TestASpaceInATopicNeedsAnOutsideBroker(t *testing.T) {
	text := strings.Replace(sample(t, "v1-minimal.yaml"), "oven/t2", "zigbee2mqtt/Boiler Room", 1)
	mustParse(t, text)
	_, err := parseText(strings.Replace(text, "mqtt: {", "# {", 1))
	wantProblem(t, err, 20, "outside broker")
}

func TestAWarningWhenTReplicasCouldCarryAMedian(t *testing.T) {
	for readers, exposed := range map[[3]string]bool{
		{"r1", "r2", "r3"}: false, {"r1", "r1, r2", "r3"}: true, {"r1, r2, r3", "r1, r2, r4", "r1"}: false,
	} {
		text := sample(t, "v1-minimal.yaml")
		for i, list := range readers {
			text = strings.Replace(text, fmt.Sprintf("name: t%d,", i+1), fmt.Sprintf("name: t%d, replicas: [%s],", i+1, list), 1)
		}
		if warnings := strings.Join(mustParse(t, text).Warnings, ""); strings.Contains(warnings, "a fault in r1 could falsify") != exposed {
			t.Errorf("%v: %q", readers, warnings)
		}
	}
}

func TestWarningsForWhatIsLegalButLikelyASlip(t *testing.T) {
	for _, c := range [][3]string{
		{"kp: 4", "kp: -4", "16: loops[0].pid.kp: a negative kp"}, {"setpoint: 60", "setpoint: 600", "can never be reached"},
		{"oven/t3", "oven/t2", "reads the same as t2"}, {"hold: 2s", "hold: 10ms", "less than two periods"}, {"safe: 0, ", "", "no safe value"},
	} {
		if got := mustParse(t, strings.Replace(sample(t, "v1-minimal.yaml"), c[0], c[1], 1)).Warnings; len(got) != 1 || !strings.Contains(got[0], c[2]) {
			t.Errorf("%s: %q", c[1], got)
		}
	}
}

func TestTheStartersOptionsWorkOnceTheirMarkIsRemoved(t *testing.T) {
	text, err := Starter{Actuator: "a", Setpoint: 60}.Text("b.yaml")
	if err != nil {
		t.Fatal(err)
	}
	c := mustParse(t, regexp.MustCompile(`(?m)^( *)#([a-z]|  )`).ReplaceAllString(text, "$1$2"))
	if c.Group.Loops[0].Output.Switch == nil || c.Loops[0].Actuator.Interval == 0 || c.MQTT.Password.env == "" {
		t.Errorf("%+v", c)
	}
}

func loadBytes(t *testing.T, content []byte) (*Config, error) {
	path := filepath.Join(t.TempDir(), "b.yaml")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path, laws)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	text := sample(t, "v1-full.yaml")
	clean := mustParse(t, text)
	wide, _ := binary.Append([]byte{0xff, 0xfe}, binary.LittleEndian, utf16.Encode([]rune(text)))
	legacy := strings.ReplaceAll("# K\xfcche\n"+text, "°", "\xb0")
	for name, content := range map[string]string{
		"a byte-order mark": "\ufeff" + text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "UTF-16": string(wide),
		"a legacy code page": legacy, "empty rows": strings.ReplaceAll(text, "\n", "\n\n"),
	} {
		if c, err := loadBytes(t, []byte(content)); err != nil || !reflect.DeepEqual(c.Group, clean.Group) || !reflect.DeepEqual(c.Loops, clean.Loops) {
			t.Errorf("with %s the result differs: %v", name, err)
		}
	}
	if _, err := parseText(strings.Replace(text, "period: ", "period:\u00a0", 1)); !strings.Contains(fmt.Sprint(err), "no-break space") {
		t.Error(err)
	}
	_, err := loadBytes(t, []byte(strings.Replace(sample(t, "v1-minimal.yaml"), "oven/t2", "k\xfcche/t2", 1)))
	wantProblem(t, err, 20, "save the file as UTF-8")
}

func TestLimits(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds to read files that reach the limits")
	}
	bomb := "replicas:\n  - &r {id: r, spares: [" + strings.Repeat("s,", 3000) + "]}\n" + strings.Repeat("  - *r\n", 3000)
	for content, words := range map[string]string{
		"":                                       "the file is empty",
		"loops: " + strings.Repeat("[", 100_000): "nested more than 32 deep",
		"loops: " + strings.Repeat("[", 40) + strings.Repeat("]", 40): "nested more than 32 deep",
		strings.Repeat("# padding\n", 1<<20):                          "8 MiB",
		bomb:                                                          "expands to more than",
	} {
		if _, err := loadBytes(t, []byte(content)); !strings.Contains(fmt.Sprint(err), words) {
			t.Errorf("want %q, got %.500v", words, err)
		}
	}
}

func TestSecretsComeFromTheEnvironmentOrAFile(t *testing.T) {
	t.Setenv("BALLAST_TEST_SECRET", "from the environment")
	file := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(file, []byte("from a file\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for written, want := range map[string]string{
		"'plain'": "plain", "{env: BALLAST_TEST_SECRET}": "from the environment", "'${BALLAST_TEST_SECRET}'": "from the environment",
		"{file: " + file + "}": "from a file", "{env: BALLAST_TEST_UNSET}": "b.yaml:10: mqtt.password: the environment variable BALLAST_TEST_UNSET is not set; export it first",
	} {
		c := mustParse(t, strings.Replace(sample(t, "v1-minimal.yaml"), `1883"}`, `1883", username: me, password: `+written+"}", 1))
		got, err := c.MQTT.Password.Reveal()
		if err != nil {
			got = err.Error()
		}
		wantEqual(t, got, want)
	}
}

func TestScenarios(t *testing.T) {
	text := sample(t, "v1-scenario.yaml")
	s, err := ParseScenario("s.yaml", files.Text{Content: text}, nil)
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, len(s.IDs()), 14, s.IDs()[1], "r1-s1", s.Faults[2].Until, int64(1000), s.Faults[3].Processes.Len(), 14, s.Group.Loops[0].Gains.Get("ti"), 1.5)
	for _, c := range []struct {
		from, to string
		line     int
		words    string
	}{
		{"plant: tank", "plant: boiler", 1, "one of cstr, heater, tank"},
		{"replicas: 7", "replicas: 6", 3, "line 2 gives 6"},
		{"spares: 1", "spares: 10", 2, "too many"},
		{"target: r3", "target: r8", 7, "choose from r1, r1-s1"},
		{"target: r3, kind: split", "target: r3, kind: stuck", 7, "choose from sensor:a1"},
		{"kind: crash", "kind: explode", 9, "one of crash, omit"},
		{"until: 1000", "until: 900", 9, "end it later"},
		{"at: 2000", "at: 3000", 10, "would never strike"},
		{"at: 2000", "at: 2000, until: 2001", 10, "strikes once"},
	} {
		_, err := ParseScenario("s.yaml", files.Text{Content: strings.Replace(text, c.from, c.to, 1)}, nil)
		wantProblem(t, err, c.line, c.words)
	}
}

// FuzzConfig checks that whatever is accepted can run, and that nothing panics.
func FuzzConfig(f *testing.F) {
	for _, name := range []string{"v1-minimal.yaml", "v1-full.yaml", "v1-scenario.yaml"} {
		f.Add(sample(f, name))
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := parseText(text)
		if s, scenarioErr := ParseScenario("s.yaml", files.Text{Content: text}, laws); scenarioErr == nil {
			c, err = s.Config, nil
		}
		if err == nil {
			if _, err := controller.NewGroup(c.Group); err != nil {
				t.Errorf("accepted, but it cannot run: %v", err)
			}
		}
	})
}

func TestThePlantsThatAFileMayNameAreThoseThatExist(t *testing.T) {
	if !slices.Equal(plantNames(), plant.Names()) {
		t.Fatalf("a file may name %v, and there are %v", plantNames(), plant.Names())
	}
	for name, outputs := range plantOutputs {
		if p, err := plant.New(name, plant.Options{}); err != nil || p.Outputs() != outputs {
			t.Errorf("%s does not have %d outputs: %v", name, outputs, err)
		}
	}
}
